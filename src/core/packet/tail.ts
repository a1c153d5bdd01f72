import { CLOSED, PRESENT, SLOT_NOTE, slotAt, TAIL } from './layout.js';
import type { Storage } from './storage.js';
import { TurnTaking } from './turn-taking.js';

/** Not a cursor, since cursors are even. */
export const NO_CURSOR = -1;

/** Notes are swept each time the tail has gone through a quarter of its range. */
const SWEEP_MASK: number = 2 ** 30 - 1;

/**
 * One producer's way to move the tail. It guesses the tail and lets the swap correct the guess, and it
 * works within a grant: room that was free when the head was last read, and so still is.
 *
 * A grant would be wrong after the tail had gone through its whole range while this producer idled.
 * Long before that, a sweep clears the producer's note, and the exchange that writes the next one tells
 * it so. Hence an idle producer is safe without reading the head on every call.
 */
export class TailWriter {
  readonly #storage: Storage;
  readonly #control: Int32Array;
  readonly #note: number;
  readonly #turns: TurnTaking;
  #guess = 0;
  /** Where the grant ends, in the lap in which it starts. Equal to `#guess` when there is none. */
  #limit = 0;
  /** 1 until the grant is first used: the note does not vouch for it yet, and need not. */
  #fresh = 0;

  constructor(storage: Storage, slot: number) {
    this.#storage = storage;
    this.#control = storage.control;
    this.#note = slotAt(slot) + SLOT_NOTE;
    this.#turns = new TurnTaking(storage.control);
  }

  /** The words that `reserve` can give without a new grant, if no rival takes them. */
  get granted(): number {
    return (this.#limit - this.#guess) | 0;
  }

  /** The caller has just seen that the words from `tail` to `limit` are free, and reserves next. */
  grant(tail: number, limit: number): void {
    const storage = this.#storage;
    const reachesLapEnd = (tail & storage.indexMask) + ((limit - tail) | 0) === storage.capacityWords;
    // Before the swap, not after it: a death must not skip the sweep.
    if (reachesLapEnd && (storage.nextLap(tail) & SWEEP_MASK) === 0) this.#sweepNotes(tail);
    this.#guess = tail;
    this.#limit = limit;
    this.#fresh = 1;
  }

  revoke(): void {
    this.#limit = this.#guess;
  }

  /** The hot path. Returns the cursor of the reserved words, or `NO_CURSOR` when it needs a new grant. */
  reserve(words: number, timeoutMs = 0): number {
    const start = this.#guess;
    if (((this.#limit - start) | 0) < words) return NO_CURSOR;
    // Pairs with the reads in `gapBound`: the note is there before the tail moves.
    if ((Atomics.exchange(this.#control, this.#note, start | PRESENT) | this.#fresh) === 0) return this.withdraw();
    this.#fresh = 0;
    const end = this.#storage.advance(start, words);
    const tail = Atomics.compareExchange(this.#control, TAIL, start, end);
    if (tail !== start) return this.#contend(tail, words, timeoutMs);
    this.#guess = end;
    return start;
  }

  #contend(seen: number, words: number, timeoutMs: number): number {
    let start = this.#turns.collided(this.#guess, seen, words, timeoutMs >= 1);
    while ((start & CLOSED) === 0 && this.#isGranted(start, words)) {
      Atomics.store(this.#control, this.#note, start | PRESENT);
      const end = this.#storage.advance(start, words);
      const tail = Atomics.compareExchange(this.#control, TAIL, start, end);
      if (tail === start) {
        this.#guess = end;
        // The losing note may have put off the repair of a gap.
        this.#storage.dataBell.ring();
        return start;
      }
      start = tail;
    }
    return this.withdraw();
  }

  /** The first test fails only for a damaged tail, which must not lead a write outside the grant. */
  #isGranted(start: number, words: number): boolean {
    return (start - this.#guess) >>> 0 <= this.granted && ((this.#limit - start) | 0) >= words;
  }

  /** Gives up the grant and the note, and wakes whoever the note may have held back. */
  withdraw(): number {
    this.revoke();
    Atomics.store(this.#control, this.#note, 0);
    this.#storage.dataBell.ring();
    return NO_CURSOR;
  }

  /** A note more than a lap behind the tail belongs to no unmarked span, and to no swap that can succeed. */
  #sweepNotes(tail: number): void {
    const { lap, maxProducers } = this.#storage;
    for (let slot = 0; slot < maxProducers; slot++) {
      const field = slotAt(slot) + SLOT_NOTE;
      const note = Atomics.load(this.#control, field);
      if (note !== 0 && ((tail - note) | 0) > lap) Atomics.compareExchange(this.#control, field, note, 0);
    }
  }
}
