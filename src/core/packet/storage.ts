import { Doorbell } from '../doorbell.js';
import { damaged, type WesterlyError } from '../errors.js';
import { Counter } from './counter.js';
import * as layout from './layout.js';
import { CLOSED, HEAD, PEAK, TAIL } from './layout.js';
import { MarkEraser } from './mark-eraser.js';
import { Payloads } from './payloads.js';
import {
  describeSpan,
  FOLLOWER,
  HEADER_BYTES,
  LAP_MASK,
  LAP_SHIFT,
  PADDING,
  STATE_MASK,
  spanWords,
  WAITED,
  writerOf,
} from './span.js';

export interface Geometry {
  readonly capacity: number;
  readonly overwrite: boolean;
  readonly maxProducers: number;
}

/** A consumer with a longer backlog than this, or than an eighth of the capacity, never holds back. */
const CLOSE_WORDS = 32_768;

/** Orders two cursors that are less than half of their range apart. */
export function isBefore(cursor: number, other: number): boolean {
  return ((cursor - other) | 0) < 0;
}

/** One thread's views of a buffer's memory, and the arithmetic of cursors, marks and headers on them. */
export class Storage {
  readonly capacity: number;
  readonly capacityWords: number;
  readonly maxPayload: number;
  readonly maxProducers: number;
  readonly overwrite: boolean;
  /** What a cursor gains in one lap: the capacity in words, rounded up to a power of two. */
  readonly lap: number;
  readonly indexMask: number;

  /** The control words and the slots. */
  readonly control: Int32Array;
  readonly marks: Uint8Array;
  readonly eraser: MarkEraser;
  readonly data: Int32Array;
  readonly payloads: Payloads;

  readonly dataBell: Doorbell;
  readonly roomBell: Doorbell;
  readonly delivered: Counter;
  readonly dropped: Counter;
  readonly refused: Counter;
  readonly abandoned: Counter;

  readonly #lapBits: number;
  /** Never above the shared peak, so that most samples need no atomic operation. */
  #knownPeak = 0;

  constructor(memory: SharedArrayBuffer, byteOffset: number, { capacity, overwrite, maxProducers }: Geometry) {
    this.capacity = capacity;
    this.capacityWords = capacity >> 2;
    this.maxPayload = ((capacity >> 4) << 3) - HEADER_BYTES;
    this.maxProducers = maxProducers;
    this.overwrite = overwrite;
    this.#lapBits = 32 - Math.clz32(this.capacityWords - 1);
    this.lap = 1 << this.#lapBits;
    this.indexMask = this.lap - 1;

    const marksAt = byteOffset + layout.marksOffset(maxProducers);
    const dataAt = byteOffset + layout.dataOffset(capacity, maxProducers);
    this.control = new Int32Array(memory, byteOffset, layout.slotAt(maxProducers));
    this.marks = new Uint8Array(memory, marksAt, capacity >> 3);
    this.eraser = new MarkEraser(this.marks);
    this.data = new Int32Array(memory, dataAt, this.capacityWords);
    this.payloads = new Payloads(memory, dataAt, capacity);

    this.dataBell = new Doorbell(this.control, layout.DATA_BELL);
    this.roomBell = overwrite ? this.dataBell : new Doorbell(this.control, layout.ROOM_BELL);
    this.delivered = new Counter(this.control, layout.DELIVERED);
    this.dropped = new Counter(this.control, layout.DROPPED);
    this.refused = new Counter(this.control, layout.REFUSED);
    this.abandoned = new Counter(this.control, layout.ABANDONED);
  }

  head(): number {
    return this.checkCursor(Atomics.load(this.control, HEAD));
  }

  tail(): number {
    return this.checkCursor(Atomics.load(this.control, TAIL) & ~CLOSED);
  }

  isClosed(): boolean {
    return (Atomics.load(this.control, TAIL) & CLOSED) !== 0;
  }

  close(): void {
    Atomics.or(this.control, TAIL, CLOSED);
    this.wakeAll();
  }

  wakeAll(): void {
    this.dataBell.wakeAll();
    if (!this.overwrite) this.roomBell.wakeAll();
  }

  checkCursor(cursor: number): number {
    if ((cursor & 1) !== 0 || (cursor & this.indexMask) >= this.capacityWords) {
      throw damaged('a cursor points outside the packet buffer');
    }
    return cursor;
  }

  /** The cursor after a span, which ends at the end of the data at the latest. */
  advance(cursor: number, words: number): number {
    return (cursor & this.indexMask) + words === this.capacityWords ? this.nextLap(cursor) : (cursor + words) | 0;
  }

  nextLap(cursor: number): number {
    return ((cursor | this.indexMask) + 1) | 0;
  }

  /** Whether `later` is at `cursor`, or at most one lap after it. */
  isWithinLap(cursor: number, later: number): boolean {
    return (later - cursor) >>> 0 <= this.lap;
  }

  /** The words from `head` up to `tail`; 0 if the head has overtaken this reading of the tail. */
  wordsBetween(head: number, tail: number): number {
    if (!this.isWithinLap(head, tail)) return 0;
    const skipped = (head ^ tail) >>> this.#lapBits === 0 ? 0 : this.lap - this.capacityWords;
    return ((tail - head) | 0) - skipped;
  }

  /** Whether the tail, which was at `earlier` when a drain began, has moved and is still close to the `head`. */
  isCloseChase(head: number, earlier: number, tail: number): boolean {
    return tail !== earlier && (tail - head) >>> 0 < Math.min(CLOSE_WORDS, this.capacityWords >> 3);
  }

  /** Use is highest just before the head moves, so sampling it then keeps the peak off the producers' path. */
  samplePeak(words: number): void {
    while (words > this.#knownPeak) {
      const seen = Atomics.compareExchange(this.control, PEAK, this.#knownPeak, words);
      this.#knownPeak = seen === this.#knownPeak ? words : seen;
    }
  }

  markFor(cursor: number, state: number): number {
    return (((cursor >>> this.#lapBits) << LAP_SHIFT) & LAP_MASK) | state;
  }

  #stateOf(cursor: number, mark: number): number {
    return (mark & LAP_MASK) === this.markFor(cursor, 0) ? mark & STATE_MASK : 0;
  }

  /** Pairs with `publish`: a span's header and payload may be read once its state says so. */
  stateAt(cursor: number): number {
    return this.#stateOf(cursor, Atomics.load(this.marks, (cursor & this.indexMask) >> 1));
  }

  /** Reject mode: asks whoever next changes this mark to ring the data bell. */
  flagWaited(cursor: number): void {
    Atomics.or(this.marks, (cursor & this.indexMask) >> 1, WAITED);
  }

  /** The one atomic step that commits a span. An exchange, so that it also learns of a sleeper. */
  publish(cursor: number, state: number): void {
    const before = Atomics.exchange(this.marks, (cursor & this.indexMask) >> 1, this.markFor(cursor, state));
    if (before >= WAITED || this.overwrite) this.dataBell.ring();
  }

  /** Writes the header of a reserved span, and returns the byte offset of its payload. */
  beginSpan(cursor: number, length: number, type: number, writer: number): number {
    const index = cursor & this.indexMask;
    this.eraser.clearInside(index, spanWords(length));
    this.data[index] = length;
    this.data[index + 1] = describeSpan(length, type, writer);
    return (index << 2) + HEADER_BYTES;
  }

  /** Turns reserved words into padding. Only the first 8 bytes are written, so it may cover a claimed payload. */
  pad(cursor: number, words: number): void {
    this.beginSpan(cursor, (words << 2) - HEADER_BYTES, 0, 0);
    this.publish(cursor, PADDING);
  }

  /** Whether a correct producer could have written this header, for a span in this state at this index. */
  isSound(index: number, state: number, length: number, description: number): boolean {
    return (
      state <= FOLLOWER &&
      length >>> 0 <= (state === PADDING ? this.capacity : this.maxPayload) &&
      index + spanWords(length) <= this.capacityWords &&
      writerOf(length, description) <= this.maxProducers
    );
  }

  /** The words of the marked span at `cursor`, or 0 if its header is not sound. */
  wordsAt(cursor: number, state: number): number {
    const index = cursor & this.indexMask;
    const length = this.data[index] as number;
    return this.isSound(index, state, length, this.data[index + 1] as number) ? spanWords(length) : 0;
  }

  /** The slot that reserved the `OPEN` span at `cursor`. */
  slotOf(cursor: number): number {
    const index = cursor & this.indexMask;
    return writerOf(this.data[index] as number, this.data[index + 1] as number) - 1;
  }

  /** Walks committed spans from `from`, and stops at the first other one, or once it has reached `to`. */
  skipCommitted(from: number, to: number): number {
    let cursor = from;
    while (isBefore(cursor, to)) {
      const state = this.stateAt(cursor);
      const words = state >= PADDING ? this.wordsAt(cursor, state) : 0;
      if (words === 0) break;
      cursor = this.advance(cursor, words);
    }
    return cursor;
  }

  damagedHeader(cursor: number): WesterlyError {
    return damaged(`the packet header at byte ${(cursor & this.indexMask) << 2} of the buffer's data is not valid`);
  }
}
