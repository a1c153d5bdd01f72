import { checkOptions, outOfRange, WesterlyError, wrongType } from './errors.js';

/** For calls that return a promise. On an abort, the promise rejects with the signal's reason. */
export interface WaitOptions {
  /** No limit by default. */
  timeoutMs?: number | undefined;
  /** Ends the wait. */
  signal?: AbortSignal | undefined;
  /** @internal False leaves the event loop free to end while a reader waits. */
  keepAlive?: boolean | undefined;
}

const SLEEPING = 1;
export const LONGEST_TIMER_MS: number = 2 ** 31 - 1;

/**
 * One shared word on which threads sleep. Bit 0 says that someone may be asleep; the rest counts rings.
 *
 * A waiter arms, checks its condition again, and sleeps. A waker changes the condition, and rings.
 * Either the waiter's check sees the change, or the ring sees the bit. The count makes a ticket stale
 * after a ring, even if another waiter has set the bit again since.
 */
export class Doorbell {
  readonly #words: Int32Array;
  readonly #index: number;

  constructor(words: Int32Array, index: number) {
    this.#words = words;
    this.#index = index;
  }

  /** Announces a sleeper. The caller checks its condition after this, and then sleeps on the ticket. */
  arm(): number {
    return Atomics.or(this.#words, this.#index, SLEEPING) | SLEEPING;
  }

  /** Wakes all sleepers. Costs one load while there is none. */
  ring(): void {
    const seen = Atomics.load(this.#words, this.#index);
    if ((seen & SLEEPING) !== 0) this.#wake(seen);
  }

  /** Rings even if the bit is clear: a waker may have died between clearing it and notifying. */
  wakeAll(): void {
    this.#wake(this.arm());
  }

  #wake(seen: number): void {
    // Adding one clears the bit and counts the ring. If the swap fails, another waker has done both.
    Atomics.compareExchange(this.#words, this.#index, seen, (seen + 1) | 0);
    Atomics.notify(this.#words, this.#index);
  }

  /** Blocks until a ring or the timeout. `promiseForm` is the call to suggest where blocking is forbidden. */
  sleep(ticket: number, timeoutMs: number, promiseForm: string): void {
    try {
      Atomics.wait(this.#words, this.#index, ticket, timeoutMs);
    } catch (cause) {
      throw new WesterlyError('EPERM', `This thread may not block: use ${promiseForm}`, { cause });
    }
  }

  /** Resolves on a ring, the timeout or an abort. */
  async sleepAsync(
    ticket: number,
    timeoutMs: number,
    signal: AbortSignal | undefined,
    keepAlive = true,
  ): Promise<void> {
    if (signal?.aborted) return;
    const wait = Atomics.waitAsync(this.#words, this.#index, ticket, timeoutMs);
    if (!wait.async) return;
    // A pending waitAsync does not hold Node's event loop open. A timer does.
    const timer = keepAlive ? setInterval((): void => {}, LONGEST_TIMER_MS) : undefined;
    // Only a notify takes a wait off the engine's list, so without one aborted waits would pile up.
    const onAbort = (): void => this.wakeAll();
    signal?.addEventListener('abort', onAbort);
    await wait.value;
    signal?.removeEventListener('abort', onAbort);
    clearInterval(timer);
  }

  /** Blocks until `attempt` succeeds. False if the time ran out. */
  waitUntil(attempt: () => boolean, timeoutMs: number, promiseForm: string): boolean {
    const deadline = deadlineAfter(timeoutMs);
    while (!attempt()) {
      const remaining = timeUntil(deadline);
      if (remaining <= 0) return false;
      const ticket = this.arm();
      if (attempt()) break;
      this.sleep(ticket, remaining, promiseForm);
    }
    return true;
  }

  /** The promise form of `waitUntil`. The first attempt is made before it returns, and none after an abort. */
  async waitUntilAsync(attempt: () => boolean, options: WaitOptions = {}): Promise<boolean> {
    const { timeoutMs = Number.POSITIVE_INFINITY, signal, keepAlive } = options;
    const deadline = deadlineAfter(timeoutMs);
    for (;;) {
      signal?.throwIfAborted();
      if (attempt()) return true;
      const remaining = timeUntil(deadline);
      if (remaining <= 0) return false;
      const ticket = this.arm();
      if (attempt()) return true;
      await this.sleepAsync(ticket, remaining, signal, keepAlive);
    }
  }
}

export function checkTimeout(timeoutMs: number): void {
  if (typeof timeoutMs !== 'number' || !(timeoutMs >= 0)) throw outOfRange('timeoutMs', '0 or more', timeoutMs);
}

/** Throws the signal's reason if it has aborted already. */
export function checkSignal(signal: AbortSignal | undefined): void {
  // `fetch` takes null for no signal, so programs pass it on.
  if (signal === undefined || signal === null) return;
  if (typeof signal.throwIfAborted !== 'function') throw wrongType('signal', 'an AbortSignal', signal);
  signal.throwIfAborted();
}

/** The checks that a promise form makes before it moves anything. */
export function checkWaitOptions(options: WaitOptions | undefined): void {
  if (options === undefined) return;
  checkOptions(options, '{ timeoutMs, signal }');
  if (options.timeoutMs !== undefined) checkTimeout(options.timeoutMs);
  checkSignal(options.signal);
}

/** The most promise calls of one producer, or one side of a ring, that can wait at a time. */
const MOST_WAITING: number = 2 ** 20;

/** Refuses one more promise call where `waiting` of them wait already. */
export function checkWaiting(waiting: number): void {
  if (waiting >= MOST_WAITING) {
    throw new WesterlyError('ENOBUFS', `${MOST_WAITING} promise calls are waiting already: await some of them`);
  }
}

/** Reads the clock only for a timeout that is neither 0 nor unlimited. */
export function deadlineAfter(timeoutMs: number): number {
  checkTimeout(timeoutMs);
  return timeoutMs === 0 || timeoutMs === Number.POSITIVE_INFINITY ? timeoutMs : performance.now() + timeoutMs;
}

export function timeUntil(deadline: number): number {
  return deadline === 0 || deadline === Number.POSITIVE_INFINITY ? deadline : deadline - performance.now();
}
