/*
 * A span is a packet or padding: a header, then the payload, filled up to 8 bytes. None wraps.
 *
 *   word 0   length of the payload in bytes
 *   word 1   31: CHAINED │ 30..16: seal │ 15..0: type
 *
 * The seal is a hash of the length and type, XORed with the writer (its slot plus one if the span came
 * from `alloc` or from C, else 0). So it names the producer of an open reservation, and shows most damage.
 *
 * Whether a span may be read is never said in the data, where users' stale bytes could say it too. It
 * is said by the mark of the span's first 8 bytes:
 *
 *   7: WAITED │ 6..3: lap │ 2..0: state
 *
 *   UNMARKED ──put──────────────────▶ READY        UNMARKED ──putMany──▶ FOLLOWER
 *      ├─────alloc──▶ OPEN ──commit──▶ READY
 *      │               └──abort, reclaim──▶ PADDING
 *      └─────wrap, repair─────────────────▶ PADDING
 *
 * A mark of another lap reads as UNMARKED. Whoever reserves a span clears the marks inside it, so every
 * mark is rewritten on every lap, and four bits of lap never come round again.
 */

export const HEADER_BYTES = 8;
export const HEADER_WORDS = 2;
export const MAX_TYPE = 0xffff;
/** The next span was committed together with this one, so a reader need not load its mark. */
export const CHAINED: number = 1 << 31;

export const UNMARKED = 0;
export const OPEN = 1;
export const PADDING = 2;
export const READY = 3;
/** A later packet of a `putMany` run. It counts only when reached through the run's first packet. */
export const FOLLOWER = 4;

export const STATE_MASK = 0x07;
export const LAP_SHIFT = 3;
export const LAP_MASK = 0x78;
/** The consumer sleeps until this mark changes. */
export const WAITED = 0x80;

const SEAL_MASK = 0x7fff;
const SEAL_MULTIPLIER: number = 0x9e3779b1 | 0;

export function spanWords(length: number): number {
  return ((length + HEADER_BYTES + 7) >>> 3) << 1;
}

function hash(length: number, type: number): number {
  return Math.imul(length + type + 1, SEAL_MULTIPLIER) >>> 17;
}

/** Word 1 of a header. */
export function describeSpan(length: number, type: number, writer: number): number {
  return type | ((hash(length, type) ^ writer) << 16);
}

export function writerOf(length: number, description: number): number {
  return ((description >>> 16) & SEAL_MASK) ^ hash(length, description & MAX_TYPE);
}
