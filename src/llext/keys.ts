// RSA keys as people keep them, with the remedy for each form that cannot be used.
import { createHash, createPrivateKey, createPublicKey, KeyObject } from 'node:crypto';
import { outOfRange, WesterlyError, wrongType } from '../core/errors.js';
import { decodeText } from '../devicetree/files.js';

const FEWEST_KEY_BITS = 2048;
const PUBLIC_KEY_BLOCK = /^-----BEGIN (?:RSA )?PUBLIC KEY-----[^-]*-----END [A-Z ]+-----/gm;
/** A SEQUENCE with a length of two bytes, as every RSA key of a usable size starts. */
const DER_START = 0x3082;

/**
 * An RSA key of 2048 bits or more: PEM text, the bytes of a PEM file, or a `KeyObject`. Where a public key is asked
 * for, each `PUBLIC KEY` block of the text counts.
 */
export type RsaKey = string | Uint8Array | KeyObject;
type KeyType = 'public' | 'private';

const unusable = (reason: string, options?: ErrorOptions): Error =>
  new WesterlyError('EINVAL', `Cannot use the key: ${reason}`, options);

function textOf(key: string | Uint8Array): string {
  if (typeof key !== 'string' && !(key instanceof Uint8Array)) throw wrongType('key', 'PEM or a KeyObject', key);
  const bytes = Buffer.from(key);
  if (bytes.length > 2 && bytes.readUInt16BE(0) === DER_START) {
    throw unusable('it is in DER form; `openssl rsa -inform DER` converts it to PEM');
  }
  return decodeText(bytes, 'the key').replace(/^[ \t]+/gm, '');
}

function whyUnreadable(pem: string, type: KeyType): string {
  if (pem.trim() === '') return 'it is empty';
  if (/BEGIN OPENSSH|^ssh-/m.test(pem))
    return "it is in OpenSSH's form; `ssh-keygen -m PEM` converts it, with -p or -e";
  if (type === 'private' && /BEGIN (?:(?:RSA )?PUBLIC KEY|CERTIFICATE)/.test(pem) && !pem.includes('PRIVATE KEY')) {
    return 'it is public, and signing takes the private key';
  }
  if (!pem.includes('ENCRYPTED')) return `it is no ${type} key in PEM form`;
  return type === 'private'
    ? 'its passphrase is missing or wrong'
    : 'it is an encrypted private key; give the public one';
}

function parse(pem: string, type: KeyType, passphrase = ''): KeyObject {
  try {
    return type === 'public' ? createPublicKey(pem) : createPrivateKey({ key: pem, passphrase });
  } catch (cause) {
    throw unusable(whyUnreadable(pem, type), { cause });
  }
}

function checked(key: KeyObject, type: KeyType): KeyObject {
  const bits = key.asymmetricKeyDetails?.modulusLength ?? 0;
  if (key.type !== type || !key.asymmetricKeyType?.startsWith('rsa') || bits < FEWEST_KEY_BITS) {
    throw unusable(`it must be a ${type} RSA key of ${FEWEST_KEY_BITS} bits or more`);
  }
  return key;
}

export function readPrivateKey(key: RsaKey, passphrase: string | undefined): KeyObject {
  return checked(key instanceof KeyObject ? key : parse(textOf(key), 'private', passphrase), 'private');
}

function publicKeysIn(key: RsaKey): KeyObject[] {
  if (key instanceof KeyObject) return [key.type === 'private' ? createPublicKey(key) : key];
  const text = textOf(key);
  // Node would read the first block alone. Of a chain of certificates that is right: the others are not signers.
  return (text.match(PUBLIC_KEY_BLOCK) ?? [text]).map((pem: string): KeyObject => parse(pem, 'public'));
}

/** The keys of a `key` option. An empty list is refused, since it would let unsigned files through. */
export function readPublicKeys(option: RsaKey | readonly RsaKey[] | undefined): KeyObject[] {
  if (option === undefined) return [];
  const keys: readonly RsaKey[] = Array.isArray(option) ? option : [option];
  if (keys.length === 0) throw outOfRange('The number of keys', 'at least 1', 0);
  return keys.flatMap(publicKeysIn).map((key: KeyObject): KeyObject => checked(key, 'public'));
}

/** The SHA-256 of a public key, in hexadecimal. */
export function keyIdOf(publicKey: KeyObject): string {
  return createHash('sha256')
    .update(publicKey.export({ type: 'spki', format: 'der' }))
    .digest('hex');
}
