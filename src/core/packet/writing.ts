// Fills reserved words and commits them.
import { CHAINED, describeSpan, FOLLOWER, HEADER_BYTES, READY, spanWords } from './span.js';
import { Stage } from './stage.js';
import type { Storage } from './storage.js';

/** A run is staged from this size on, and if its spans have this mean size. Longer spans go straight in. */
const STAGED_RUN_WORDS = 512;
const STAGED_MEAN_WORDS = 24;
const LONGEST_STAGED_WORDS = 768;

export function writePacket(
  storage: Storage,
  cursor: number,
  source: Uint8Array | string,
  length: number,
  type: number,
): void {
  const offset = storage.beginSpan(cursor, length, type, 0);
  if (typeof source === 'string') storage.payloads.writeText(offset, source, length);
  else storage.payloads.write(offset, source, length);
  storage.publish(cursor, READY);
}

export function writeWords(storage: Storage, cursor: number, words: Int32Array, length: number, type: number): void {
  const { data } = storage;
  const start = storage.beginSpan(cursor, length, type, 0) >> 2;
  for (let at = (length - 1) >> 2; at >= 0; at--) data[start + at] = words[at] as number;
  storage.publish(cursor, READY);
}

/** Writes `payloads[from]` up to `payloads[to]`, which take exactly `words`, and commits them with one mark. */
export function writeRun(
  storage: Storage,
  cursor: number,
  words: number,
  payloads: readonly Uint8Array[],
  from: number,
  to: number,
  type: number,
): void {
  const { data, marks, payloads: target } = storage;
  const follower = storage.markFor(cursor, FOLLOWER);
  const isStaged = words >= STAGED_RUN_WORDS && words >= (to - from) * STAGED_MEAN_WORDS && target.isNative;
  let index = cursor & storage.indexMask;
  const staging = isStaged ? Stage.ofThisThread() : undefined;
  staging?.begin(index);
  storage.eraser.clearInside(index, words);
  for (let at = from; at < to; at++) {
    const payload = payloads[at] as Uint8Array;
    const length = payload.length;
    const description = describeSpan(length, type, 0) | (at + 1 < to ? CHAINED : 0);
    const end = index + spanWords(length);
    if (at !== from) marks[index >> 1] = follower;
    if (staging !== undefined && end - index <= LONGEST_STAGED_WORDS) {
      if (!staging.hasRoomUpTo(end)) staging.flush(target, index);
      staging.write(index, description, payload, length);
    } else {
      staging?.flush(target, index);
      staging?.begin(end);
      data[index] = length;
      data[index + 1] = description;
      target.write((index << 2) + HEADER_BYTES, payload, length);
    }
    index = end;
  }
  staging?.flush(target, index);
  storage.publish(cursor, READY);
}
