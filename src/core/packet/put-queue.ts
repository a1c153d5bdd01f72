import { checkWaiting, type Doorbell, LONGEST_TIMER_MS, type WaitOptions } from '../doorbell.js';

/** A link of a doubly linked list, so that a timeout or an abort takes its entry out at once. */
interface WaitingPut {
  readonly payload: Uint8Array;
  readonly type: number;
  readonly resolve: (written: boolean) => void;
  readonly reject: (reason: unknown) => void;
  /** Stops its timer and its listener. Undefined once it has left the list. */
  release: (() => void) | undefined;
  previous: WaitingPut | undefined;
  next: WaitingPut | undefined;
}

interface QueueOutlet {
  readonly bell: Doorbell;
  /** Writes if there is room, and counts no refusal. */
  write(payload: Uint8Array, type: number): boolean;
  refuse(): void;
}

/** The `putAsync` calls of one producer that wait for room, in call order. They share one sleep. */
export class PutQueue {
  readonly #outlet: QueueOutlet;
  #first: WaitingPut | undefined;
  #last: WaitingPut | undefined;
  #length = 0;
  #isFlushing = false;
  /** Ends the sleep. Set while there is one. */
  #sleep: AbortController | undefined;

  constructor(outlet: QueueOutlet) {
    this.#outlet = outlet;
  }

  get isEmpty(): boolean {
    return this.#length === 0;
  }

  /** Keeps a copy of the payload, so that the caller may reuse its own at once. */
  add(payload: Uint8Array, type: number, { timeoutMs, signal }: WaitOptions): Promise<boolean> {
    checkWaiting(this.#length);
    return new Promise((resolve: (written: boolean) => void, reject: (reason: unknown) => void): void => {
      const copy = new Uint8Array(payload);
      const onAbort = (): void => this.#giveUp(entry, (): void => reject(signal?.reason));
      const onTimeout = (): void =>
        this.#giveUp(entry, (): void => {
          this.#outlet.refuse();
          resolve(false);
        });
      const stopTimer = startTimer(timeoutMs, onTimeout);
      signal?.addEventListener('abort', onAbort);
      const release = (): void => {
        stopTimer();
        signal?.removeEventListener('abort', onAbort);
      };
      const entry: WaitingPut = {
        payload: copy,
        type,
        resolve,
        reject,
        release,
        previous: this.#last,
        next: undefined,
      };
      if (this.#last === undefined) this.#first = entry;
      else this.#last.next = entry;
      this.#last = entry;
      this.#length++;
      if (this.#sleep === undefined) void this.#flushUntilEmpty();
    });
  }

  /** Writes as many as fit, and says whether a new write may go next. */
  flush(): boolean {
    // A write from `onDrop` goes ahead: the packet that is being flushed is what drops others.
    if (this.#isFlushing) return true;
    this.#isFlushing = true;
    for (let entry = this.#first; entry !== undefined; entry = this.#first) {
      try {
        if (!this.#outlet.write(entry.payload, entry.type)) break;
        entry.resolve(true);
      } catch (error) {
        entry.reject(error);
      }
      this.#remove(entry);
    }
    this.#isFlushing = false;
    return this.isEmpty;
  }

  rejectAll(reason: unknown): void {
    for (let entry = this.#first; entry !== undefined; entry = this.#first) {
      entry.reject(reason);
      this.#remove(entry);
    }
  }

  async #flushUntilEmpty(): Promise<void> {
    const sleep = new AbortController();
    this.#sleep = sleep;
    // Start from a clean stack: `add` may have been called inside a write, by `onDrop`.
    await undefined;
    while (!sleep.signal.aborted) {
      const ticket = this.#outlet.bell.arm();
      if (!this.flush()) await this.#outlet.bell.sleepAsync(ticket, Number.POSITIVE_INFINITY, sleep.signal);
    }
  }

  #giveUp(entry: WaitingPut, settle: () => void): void {
    const wasFirst = entry === this.#first;
    settle();
    this.#remove(entry);
    // The next one may be smaller, and fit.
    if (wasFirst && !this.isEmpty) queueMicrotask((): void => void this.flush());
  }

  #remove(entry: WaitingPut): void {
    if (entry.release === undefined) return;
    entry.release();
    entry.release = undefined;
    if (entry.previous === undefined) this.#first = entry.next;
    else entry.previous.next = entry.next;
    if (entry.next === undefined) this.#last = entry.previous;
    else entry.next.previous = entry.previous;
    if (--this.#length !== 0) return;
    this.#sleep?.abort(null);
    this.#sleep = undefined;
  }
}

/** A timer that never fires early, for any delay. Returns the function that stops it. */
function startTimer(delayMs: number | undefined, onTimeout: () => void): () => void {
  if (delayMs === undefined || delayMs === Number.POSITIVE_INFINITY) return (): void => {};
  const deadline = performance.now() + delayMs;
  const check = (): void => {
    const remaining = deadline - performance.now();
    if (remaining <= 0) onTimeout();
    else timer = setTimeout(check, Math.min(remaining, LONGEST_TIMER_MS));
  };
  let timer = setTimeout(check, Math.min(delayMs, LONGEST_TIMER_MS));
  return (): void => clearTimeout(timer);
}
