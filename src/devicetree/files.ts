// Reads files however they were saved: with a byte-order mark, in UTF-16, with any line ends.
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { formatSize, systemCause } from '../text/index.js';
import { fail } from './diagnostics.js';
import { MAX_FILE_BYTES } from './limits.js';
import type { Place } from './location.js';

/** Stands in for bytes that are not UTF-8. No valid text holds a lone surrogate, so strings can refuse it. */
const UNDECODABLE = '\udc80';
const scratch = Buffer.allocUnsafeSlow(256 * 1024);

/** Reads to the end, but not far past `limit`, since a pipe has no size. The result lasts until the next call. */
function readBorrowed(path: string, limit: number, place: Place | undefined): Buffer {
  let buffer = scratch;
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    while (length <= limit) {
      if (length === buffer.length) buffer = Buffer.concat([buffer], Math.min(4 * length, limit + 1));
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) return buffer.subarray(0, length);
      length += count;
    }
  } catch (error) {
    fail(`cannot read '${path}': ${systemCause(error)}`, place);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return fail(`'${path}' is larger than the limit of ${formatSize(limit)}`, place);
}

export const readBytes = (path: string, place: Place): Uint8Array =>
  new Uint8Array(readBorrowed(path, MAX_FILE_BYTES, place));

function decode(bytes: Buffer, path: string, place: Place | undefined): string {
  const head = bytes.length < 4 ? 0x20202020 : bytes.readUInt32BE(0);
  if (head === 0xd00dfeed) fail(`'${path}' is a compiled devicetree blob, not a source`, place);
  if (head === 0x7f454c46) fail(`'${path}' is an ELF file, not text`, place);
  if (head === 0xfffe0000 || head === 0xfeff) fail(`'${path}' is in UTF-32; save it as UTF-8`, place);
  // With no byte-order mark, UTF-16 shows by the zero half of its first character, which is ASCII.
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return bytes.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return bytes
      .subarray(0, bytes.length & ~1)
      .swap16()
      .toString('utf16le');
  }
  return isUtf8(bytes) ? bytes.toString() : bytes.toString().replaceAll('\ufffd', UNDECODABLE);
}

/** Drops a byte-order mark and the end mark of DOS, and ends every line with a line feed. */
export function normalizeText(text: string): string {
  const body = text.slice(text.startsWith('\ufeff') ? 1 : 0, text.endsWith('\x1a') ? -1 : undefined);
  return body.includes('\r') ? body.replace(/\r\n?/g, '\n') : body;
}

/** The same as `readText`, for bytes that have been read. It may change them. */
export const decodeText = (bytes: Buffer, name: string): string => normalizeText(decode(bytes, name, undefined));

export const readText = (path: string, place?: Place, limit: number = MAX_FILE_BYTES): string =>
  normalizeText(decode(readBorrowed(path, limit, place), path, place));

function kindOf(path: string): 'file' | 'folder' | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) return 'file';
    return stats?.isDirectory() ? 'folder' : undefined;
  } catch {
    // A name that the system refuses (too long, or through a file) names nothing.
    return undefined;
  }
}

export const isFile = (path: string): boolean => kindOf(path) === 'file';
export const isFolder = (path: string): boolean => kindOf(path) === 'folder';
