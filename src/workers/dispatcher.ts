/// <reference lib="esnext.disposable" preserve="true" />
import { checkFunction, checkOptions, outOfRange, WesterlyError } from '../core/errors.js';
import type { PacketBuffer } from '../core/index.js';
import { throwUncaught } from './errors.js';
import { type Scheduler, Source } from './source.js';
import type { PacketHandler, Routes, Subscription, SubscriptionOptions } from './subscription.js';

/** The options of `createDispatcher`. */
export interface DispatcherOptions {
  /** How long handlers run before timers and I/O get a turn: 2 by default, 1,000 at most. */
  sliceMs?: number | undefined;
  /** How long it polls after the last packet before it sleeps: 0.05 by default, 1,000 at most. */
  spinMs?: number | undefined;
  /** Gets what a handler throws, and faults of a buffer. By default they are uncaught exceptions. */
  onError?: ((error: unknown) => void) | undefined;
}

/** Drains any number of buffers on this thread's event loop, in turn, and sleeps while all are empty. */
export interface Dispatcher extends Disposable {
  /** Becomes the buffer's consumer. No handler is called before this returns. `ECLOSED` after `close()`. */
  add(buffer: PacketBuffer, routes?: Routes | PacketHandler, options?: SubscriptionOptions): Subscription;
  /** Flushes every subscription. */
  flush(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** Closes every subscription. */
  close(): void;
}

const LONGEST_SETTING_MS = 1000;

/** Dispatchers that have a subscription. One listener serves them all. */
const active = new Set<Loop>();

/** A wake-up may still be on its way when nothing else holds the event loop open. */
function lastLook(): void {
  for (const loop of active) loop.turn();
}

function checkDuration(name: string, value: number): void {
  if (typeof value !== 'number' || !(value >= 0 && value <= LONGEST_SETTING_MS)) {
    throw outOfRange(name, `from 0 to ${LONGEST_SETTING_MS}`, value);
  }
}

class Loop implements Dispatcher, Scheduler {
  readonly onError: (error: unknown) => void;
  readonly #sliceMs: number;
  readonly #spinMs: number;
  /** Replaced, never changed, since handlers may add and close subscriptions during a turn. */
  #sources: readonly Source[] = [];
  /** Whose batch is next. It carries over between turns, so that a slow handler cannot starve those after it. */
  #next = 0;
  #pollUntil = 0;
  #scheduled = false;
  #closed = false;

  constructor({ sliceMs = 2, spinMs = 0.05, onError = throwUncaught }: DispatcherOptions) {
    checkDuration('sliceMs', sliceMs);
    checkDuration('spinMs', spinMs);
    checkFunction('onError', onError);
    this.#sliceMs = sliceMs;
    this.#spinMs = spinMs;
    this.onError = onError;
  }

  add(buffer: PacketBuffer, routes: Routes | PacketHandler = {}, options: SubscriptionOptions = {}): Subscription {
    if (this.#closed) throw new WesterlyError('ECLOSED', 'The dispatcher is closed');
    const source = new Source(buffer, routes, options, this);
    this.#sources = [...this.#sources, source];
    if (active.size === 0) process.on('beforeExit', lastLook);
    active.add(this);
    this.wake();
    return source;
  }

  async flush(options?: { signal?: AbortSignal | undefined }): Promise<void> {
    await Promise.all(this.#sources.map((source: Source): Promise<void> => source.flush(options)));
  }

  close(): void {
    this.#closed = true;
    for (const source of this.#sources) source.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Every turn is an immediate, so that promises, timers and I/O run between any two. */
  wake(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(this.turn);
  }

  remove(source: Source): void {
    this.#sources = this.#sources.filter((other: Source): boolean => other !== source);
    if (this.#sources.length === 0) active.delete(this);
    if (active.size === 0) process.off('beforeExit', lastLook);
  }

  /** Gives each buffer a batch in rotation, until all are empty or the slice is over. */
  readonly turn = (): void => {
    this.#scheduled = false;
    let now = performance.now();
    const sliceEnd = now + this.#sliceMs;
    let busy = false;
    for (let emptyInARow = 0; emptyInARow < this.#sources.length; ) {
      if (this.#next >= this.#sources.length) this.#next = 0;
      const batchEnd = this.#sources[this.#next++]?.runBatch(now);
      if (batchEnd === undefined) {
        emptyInARow++;
        continue;
      }
      emptyInARow = 0;
      busy = true;
      now = batchEnd;
      if (now >= sliceEnd) break;
    }
    for (const source of this.#sources) source.endTurn();

    if (busy) this.#pollUntil = now + this.#spinMs;
    if (busy || now < this.#pollUntil) this.wake();
    else for (const source of this.#sources) source.watch();
  };
}

/** Makes a dispatcher for this thread. One with no subscription holds nothing, and needs no closing. */
export function createDispatcher(options: DispatcherOptions = {}): Dispatcher {
  checkOptions(options, '{ onError }');
  return new Loop(options);
}
