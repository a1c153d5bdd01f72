import { availableParallelism } from 'node:os';
import { Doorbell } from '../../core/doorbell.js';

/** Above the time that a sleeping thread takes to wake, so that two threads in conversation both end up awake. */
const SPIN_MS = availableParallelism() > 1 ? 0.1 : 0;
const LOOKS_PER_CLOCK_READING = 32;
/** With fewer, spins in vain cost more than the sleeps. With more, a conversation takes long to become fast again. */
const MOST_SKIPS = 63;

const KNOCKS = 0;
const BELL = 1;

/**
 * The one place where a host or a master waits, however many sources of work it has.
 *
 * The waiter reads `knocks`, looks for work, and then waits for `knocks` to change. Whoever gives it work knocks
 * afterwards. So work that the look missed has a knock that the wait sees.
 */
export class Wakeup {
  readonly memory: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #bell: Doorbell;
  /** How many spins the next one in vain will cancel. */
  #skips = 0;
  #skipsLeft = 0;

  constructor(memory: SharedArrayBuffer = new SharedArrayBuffer(64)) {
    this.memory = memory;
    this.#words = new Int32Array(memory);
    this.#bell = new Doorbell(this.#words, BELL);
  }

  get knocks(): number {
    return Atomics.load(this.#words, KNOCKS);
  }

  knock(): void {
    Atomics.add(this.#words, KNOCKS, 1);
    this.#bell.ring();
  }

  /** For after a death: the dead thread may have been halfway through a knock. */
  knockHard(): void {
    Atomics.add(this.#words, KNOCKS, 1);
    this.#bell.wakeAll();
  }

  /**
   * Watches for a knock for a moment, without sleeping. True if one came.
   *
   * When the other side waits for this very core, a spin only delays the knock, so spins in vain cancel ever more of
   * the next ones. Only a knock that comes during the spin, and in time, shows that the other side has a core: one that
   * is there already, or is seen late, is what a thread finds after it has been pre-empted.
   */
  spin(seen: number, limitMs: number = SPIN_MS): boolean {
    if (this.knocks !== seen) return true;
    if (this.#skipsLeft > 0) {
      this.#skipsLeft--;
      return false;
    }
    const deadline = performance.now() + Math.min(limitMs, SPIN_MS);
    for (;;) {
      let came = false;
      for (let look = 0; look < LOOKS_PER_CLOCK_READING && !came; look++) came = this.knocks !== seen;
      if (performance.now() >= deadline) {
        this.#skipsLeft = this.#skips;
        this.#skips = Math.min(MOST_SKIPS, this.#skips * 2 + 1);
        return came;
      }
      if (came) {
        this.#skips >>= 1;
        return true;
      }
    }
  }

  /** Blocks until a knock or the timeout. */
  sleep(seen: number, timeoutMs: number): void {
    const ticket = this.#bell.arm();
    if (this.knocks === seen) this.#bell.sleep(ticket, timeoutMs, 'the promise calls of BusMaster');
  }

  async sleepAsync(seen: number, timeoutMs: number): Promise<void> {
    const ticket = this.#bell.arm();
    if (this.knocks === seen) await this.#bell.sleepAsync(ticket, timeoutMs, undefined);
  }
}
