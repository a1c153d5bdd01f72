/*
 * A signed file, version 1. Numbers are little-endian.
 *
 *   byte  0  "WESTSIGN"
 *   byte  8  u16 version
 *   byte 10  u16 scheme: 1 is RSA-PSS with SHA-384, MGF1 and a salt of 32 bytes
 *   byte 12  u32 length of the ELF file
 *   byte 16  u32 length of the signature
 *   byte 20  SHA-256 of the signer's public key, as DER SubjectPublicKeyInfo
 *   byte 52  the ELF file, and then the signature of all bytes before it
 */

import { constants, createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import { WesterlyError } from '../core/errors.js';
import { keyIdOf, type RsaKey, readPrivateKey } from './keys.js';
import { ObjectFile } from './link/object-file.js';
import { checkBuildInfo, hasManifests, readManifests } from './modules/manifest.js';
import { checkOptionNames } from './options.js';
import { type ExtensionSource, pathOf, readSource } from './source.js';

const MAGIC = 'WESTSIGN';
const [VERSION, SCHEME, HEADER_BYTES] = [1, 1, 52];
const HASH = 'sha384';
const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };

export interface Envelope {
  readonly elf: Buffer;
  readonly signature: { readonly keyId: string; readonly signed: Buffer; readonly bytes: Buffer } | undefined;
}

function takeApart(file: Buffer, label: string): Envelope {
  if (file.toString('latin1', 0, MAGIC.length) !== MAGIC) return { elf: file, signature: undefined };
  const refuse = (code: string, reason: string): Error => new WesterlyError(code, `Cannot load ${label}: ${reason}`);
  if (file.length < HEADER_BYTES) throw refuse('EBADMSG', 'the header of its signature is cut short');
  const [version, scheme] = [file.readUInt16LE(8), file.readUInt16LE(10)];
  if (version !== VERSION || scheme !== SCHEME) {
    throw refuse('EPROTO', `its signature has version ${version} and scheme ${scheme}, and this release reads 1 and 1`);
  }
  const end = HEADER_BYTES + file.readUInt32LE(12);
  const length = end + file.readUInt32LE(16);
  if (length !== file.length) throw refuse('EBADMSG', `it has ${file.length} bytes, and was signed with ${length}`);
  const keyId = file.toString('hex', 20, HEADER_BYTES);
  return {
    elf: file.subarray(HEADER_BYTES, end),
    signature: { keyId, signed: file.subarray(0, end), bytes: file.subarray(end) },
  };
}

/** Throws unless one of the keys has signed these very bytes. */
function checkSignature({ signature }: Envelope, keys: readonly KeyObject[], label: string): void {
  if (signature === undefined) throw new WesterlyError('ENOKEY', `Cannot load ${label}: it is not signed`);
  const key = keys.find((candidate: KeyObject): boolean => keyIdOf(candidate) === signature.keyId);
  if (key === undefined) {
    throw new WesterlyError('EKEYREJECTED', `Cannot load ${label}: it is signed with another key (${signature.keyId})`);
  }
  if (!verify(HASH, signature.signed, { key, ...PSS }, signature.bytes)) {
    throw new WesterlyError('EBADMSG', `Cannot load ${label}: it has been altered since it was signed`);
  }
}

/** Takes a file apart, signed or not. If there are any `keys`, one of them must have signed it. */
export function unwrap(file: Buffer, label: string, keys: readonly KeyObject[]): Envelope {
  const envelope = takeApart(file, label);
  if (keys.length > 0) checkSignature(envelope, keys, label);
  return envelope;
}

/**
 * Resolves to the signed file (RSA-PSS with SHA-384), and writes nothing. An earlier signature is replaced.
 * `passphrase` opens an encrypted key.
 */
export async function signExtension(
  source: ExtensionSource,
  privateKey: RsaKey,
  options: { readonly passphrase?: string | undefined } = {},
): Promise<Uint8Array> {
  checkOptionNames(options, ['passphrase']);
  const key = readPrivateKey(privateKey, options.passphrase);
  const label = pathOf(source) ?? 'the extension';
  const { elf } = takeApart(await readSource(source, label), label);
  const file = new ObjectFile(elf, label);
  if (hasManifests(file.elf)) {
    checkBuildInfo(file.elf);
    readManifests(file.elf);
  }
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC, 'latin1');
  header.writeUInt16LE(VERSION, 8);
  header.writeUInt16LE(SCHEME, 10);
  header.writeUInt32LE(elf.length, 12);
  header.writeUInt32LE(Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8), 16);
  header.write(keyIdOf(createPublicKey(key)), 20, 'hex');
  const signed = Buffer.concat([header, elf]);
  return Buffer.concat([signed, sign(HASH, signed, { key, ...PSS })]);
}
