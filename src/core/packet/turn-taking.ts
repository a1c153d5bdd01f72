import { pause, tryNap } from '../backoff.js';
import { TAIL } from './layout.js';

/** A rival that is this few packets ahead after each write goes at our own pace. */
const IN_STEP_PACKETS = 4;
/** Collisions in a row before a turn. The rate of their second half is what the turn has to beat. */
const LEAST_PATIENCE = 8;
const MOST_PATIENCE = 16_384;
/** Slower rivals spend their time on work of their own, which a turn would only hold up. */
const BUSY_PACKETS_PER_MS = 1600;
const SPIN_MICROSECONDS = 20;
const NAP_MS = 0.1;

/**
 * Two producers that write flat out in step pass every cache line back and forth, and are slower than one.
 * So one stands back for a turn, and measures whether the tail then moves faster. If so, its next turn is a
 * nap, which leaves its core to the consumer. If not, it waits much longer before the next.
 */
export class TurnTaking {
  readonly #control: Int32Array;
  #patience: number = LEAST_PATIENCE;
  #collisions = 0;
  #hasPaid = false;
  #sampledAt = 0;
  #sampledTail = 0;

  constructor(control: Int32Array) {
    this.#control = control;
  }

  /** After a swap for `words` at `guess` has found the tail at `seen`. Returns the tail to try next. */
  collided(guess: number, seen: number, words: number, mayBlock: boolean): number {
    const isInStep = (seen - guess) >>> 0 <= IN_STEP_PACKETS * words;
    this.#collisions = isInStep ? this.#collisions + 1 : 0;
    if (this.#collisions === this.#patience >> 1) {
      this.#sampledAt = performance.now();
      this.#sampledTail = seen;
    }
    return this.#collisions < this.#patience ? seen : this.#standBack(seen, words, mayBlock);
  }

  #standBack(seen: number, words: number, mayBlock: boolean): number {
    const start = performance.now();
    const rateInStep = ((seen - this.#sampledTail) >>> 0) / (start - this.#sampledAt);
    if (!(this.#hasPaid && mayBlock && tryNap(NAP_MS))) pause(SPIN_MICROSECONDS);
    const tail = Atomics.load(this.#control, TAIL);
    const rateWithout = ((tail - seen) >>> 0) / (performance.now() - start);
    this.#hasPaid = rateWithout >= Math.max(rateInStep, BUSY_PACKETS_PER_MS * words);
    this.#patience = this.#hasPaid ? LEAST_PATIENCE : Math.min(MOST_PATIENCE, this.#patience * 4);
    this.#collisions = 0;
    return tail;
  }
}
