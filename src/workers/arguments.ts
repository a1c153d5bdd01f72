import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { wrongType } from '../core/errors.js';
import type { ByteRing, ItemRing, PacketBuffer, RingQueue } from '../core/index.js';

/** What a thread can hold a part of when it dies. */
export type Reclaimable = PacketBuffer | ByteRing | ItemRing | RingQueue;

/** By shape, so that a buffer from a second copy of the package will do. */
export function checkBuffer(name: string, value: PacketBuffer): void {
  if (typeof value?.consumer !== 'function') throw wrongType(name, 'a PacketBuffer', value);
}

export function checkReclaimable(name: string, value: Reclaimable): void {
  if (typeof value?.reclaim !== 'function') throw wrongType(name, 'a PacketBuffer or a ring', value);
}

/** A relative path starts at the working directory, as it does for `new Worker`. */
export function moduleUrl(filename: string | URL): URL {
  if (filename instanceof URL) return filename;
  if (typeof filename !== 'string') throw wrongType('filename', 'a path or a URL', filename);
  return /^(file|data):/.test(filename) ? new URL(filename) : pathToFileURL(resolve(filename));
}
