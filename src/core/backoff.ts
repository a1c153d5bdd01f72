// Short waits that touch no shared memory and read no clock. A sleep and its wake-up cost tens of
// microseconds, and a thread that polls without a pause takes cache lines from the thread that it waits for.

/** A dependent multiplication takes about a nanosecond. */
const STEPS_PER_MICROSECOND = 1000;

/** Keeps the compiler from removing the loop. */
const sink: { value: number } = { value: 0 };

export function pause(microseconds: number): void {
  let value = sink.value;
  for (let step = microseconds * STEPS_PER_MICROSECOND; step > 0; step--) value = (Math.imul(value, value) + 1) | 0;
  sink.value = value & 1;
}

let neverSignalled: Int32Array | undefined;

/** Blocks the thread, without using the processor. */
export function nap(milliseconds: number): void {
  neverSignalled ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(neverSignalled, 0, 0, milliseconds);
}

/** False where blocking is forbidden, as on a page's main thread. */
export function tryNap(milliseconds: number): boolean {
  try {
    nap(milliseconds);
    return true;
  } catch {
    return false;
  }
}

const POLL_MICROSECONDS = 2;
const MOST_POLLS = 8;

/** Polls before a sleep: more often while that pays, and hardly at all while it does not. */
export class Polling {
  #budget = 1;
  #used = 0;

  /** Pauses and returns true, or returns false when it is time to sleep. */
  again(): boolean {
    if (this.#used < this.#budget) {
      this.#used++;
      pause(POLL_MICROSECONDS);
      return true;
    }
    this.#budget = (this.#budget >> 1) | 1;
    this.#used = 0;
    return false;
  }

  succeeded(): void {
    if (this.#used !== 0) this.#budget = Math.min(MOST_POLLS, this.#budget * 2 + 1);
    this.#used = 0;
  }
}
const CHASE_MICROSECONDS = 25;
/** A pause has paid if this many packets are ready after it. */
const PAYING_PACKETS = 8;
const MOST_SKIPS = 255;

/**
 * Reading just behind a busy producer takes its cache lines away, and halves its rate, so the consumer lets it get
 * ahead. A producer that waits for an answer gains nothing by that: then pauses are skipped, ever more of them.
 */
export class HangingBack {
  #skips = 0;
  #skipsLeft = 0;

  /** Before a drain that follows a close chase. True if it has paused. */
  pause(): boolean {
    if (this.#skipsLeft !== 0) {
      this.#skipsLeft--;
      return false;
    }
    pause(CHASE_MICROSECONDS);
    return true;
  }

  /** After the drain that followed a pause. */
  observed(packets: number): void {
    this.#skips = packets >= PAYING_PACKETS ? 0 : Math.min(MOST_SKIPS, this.#skips * 2 + 1);
    this.#skipsLeft = this.#skips;
  }
}
