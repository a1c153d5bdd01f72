import { checkSignal, LONGEST_TIMER_MS } from '../core/doorbell.js';
import { checkFunction, checkInteger, checkOptions, WesterlyError, wrongType } from '../core/errors.js';
import { type Consumer, type Packet, PacketBuffer } from '../core/index.js';
import { hasPassed, positionOf } from '../core/packet/internal.js';
import { MAX_TYPE } from '../core/packet/span.js';
import { checkBuffer } from './arguments.js';
import { callReporting } from './errors.js';
import type { PacketHandler, Routes, Subscription, SubscriptionOptions } from './subscription.js';

/** What a subscription needs from its dispatcher. */
export interface Scheduler {
  readonly onError: (error: unknown) => void;
  wake(): void;
  remove(source: Source): void;
}

interface Flush {
  /** The place after all that was reserved at the call. */
  readonly position: number;
  settle(error?: unknown): void;
}

/** A batch is sized to take about this long, so that buffers share time and not packet counts. */
const BATCH_MS = 0.1;
/** Bounds the overrun when handlers suddenly turn slow. */
const LARGEST_BATCH = 64;
/** An aborted reservation brings no packet and so no wake-up. A flush that waits behind one looks again. */
const FLUSH_RECHECK_MS = 2;
/** Thrown through `Consumer.drain`, to leave it after the packet in hand. */
const INTERRUPT = Symbol('interrupt');

/** A subscription, with the side that its dispatcher sees. */
export class Source implements Subscription {
  readonly done: Promise<void>;
  readonly consumer: Consumer;
  readonly #buffer: PacketBuffer;
  readonly #scheduler: Scheduler;
  readonly #routes: (PacketHandler | undefined)[] = [];
  readonly #fallback: PacketHandler;
  readonly #afterBatch: (() => void) | undefined;
  readonly #onError: (error: unknown) => void;
  readonly #flushes = new Set<Flush>();
  readonly #closing = new AbortController();
  readonly #keepAlive: NodeJS.Timeout;
  #settleDone: (error?: unknown) => void = (): void => {};
  #recheck: NodeJS.Timeout | undefined;
  #state: 'flowing' | 'paused' | 'closed' = 'flowing';
  #wantsRef = true;
  #draining = false;
  /** A `waitAsync` is pending. There is never more than one. */
  #watching = false;
  #batchLimit = 1;
  #batchPackets = 0;
  /** Packets were handled since `afterBatch` was last called. */
  #unreported = false;
  /** Until the first read, a packet that an earlier consumer claimed may still lie behind the head. */
  #hasRead = false;

  constructor(
    buffer: PacketBuffer,
    routes: Routes | PacketHandler,
    options: SubscriptionOptions,
    scheduler: Scheduler,
  ) {
    checkBuffer('buffer', buffer);
    const table = typeof routes === 'function' ? { default: routes } : routes;
    if (typeof table !== 'object' || table === null) throw wrongType('routes', 'a function or an object', routes);
    const { default: fallback = refuseUnrouted, ...byType } = table;
    checkFunction('routes.default', fallback);
    checkOptions(options, '{ afterBatch }');
    const { afterBatch, onError = scheduler.onError } = options;
    if (afterBatch !== undefined) checkFunction('afterBatch', afterBatch);
    checkFunction('onError', onError);
    for (const [key, handler] of Object.entries(byType)) {
      if (!/^\d+$/.test(key)) throw wrongType('a key of routes', 'a packet type or "default"', key);
      this.on(Number(key), handler as PacketHandler);
    }
    // A handle of our own, since the caller's may come from a second copy of the package.
    this.#buffer = PacketBuffer.attach(buffer.memory, buffer.byteOffset);
    this.#scheduler = scheduler;
    this.#fallback = fallback;
    this.#afterBatch = afterBatch;
    this.#onError = onError;
    this.consumer = buffer.consumer();
    this.#keepAlive = setInterval((): void => {}, LONGEST_TIMER_MS);
    this.done = new Promise((resolve: () => void, reject: (error: unknown) => void): void => {
      this.#settleDone = (error?: unknown): void => (error === undefined ? resolve() : reject(error));
    });
    // Damage goes to `onError` too, so nobody has to await this.
    this.done.catch((): void => {});
  }

  on(type: number, handler: PacketHandler): this {
    checkInteger('type', type, 0, MAX_TYPE);
    checkFunction(`The handler for type ${type}`, handler);
    if (this.#routes[type] !== undefined) throw new WesterlyError('EALREADY', `Type ${type} already has a handler`);
    this.#routes[type] = handler;
    return this;
  }

  off(type: number): this {
    checkInteger('type', type, 0, MAX_TYPE);
    this.#routes[type] = undefined;
    return this;
  }

  pause(): void {
    if (this.#state === 'flowing') this.#state = 'paused';
  }

  resume(): void {
    if (this.#state !== 'paused') return;
    this.#state = 'flowing';
    this.#scheduler.wake();
  }

  drain(): number {
    const count = this.#handle(undefined);
    this.endTurn();
    return count;
  }

  flush(options: { signal?: AbortSignal | undefined } = {}): Promise<void> {
    return new Promise((resolve: () => void, reject: (error: unknown) => void): void => {
      checkOptions(options, '{ signal }');
      const { signal } = options;
      checkSignal(signal);
      if (this.#buffer.stats().used === 0 && !this.#unreported) {
        resolve();
        return;
      }
      if (this.#state === 'closed') throw closedEarly();
      const onAbort = (): void => flush.settle(signal?.reason);
      const flush: Flush = {
        position: positionOf(this.#buffer),
        settle: (error?: unknown): void => {
          signal?.removeEventListener('abort', onAbort);
          this.#flushes.delete(flush);
          this.#updateRef();
          if (error === undefined) resolve();
          else reject(error);
        },
      };
      signal?.addEventListener('abort', onAbort);
      this.#flushes.add(flush);
      this.#updateRef();
      this.#scheduler.wake();
    });
  }

  ref(): this {
    this.#wantsRef = true;
    return this.#updateRef();
  }

  unref(): this {
    this.#wantsRef = false;
    return this.#updateRef();
  }

  close(): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    if (!this.#draining) this.#release();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Handles one batch that starts at `now`. Returns the time of its end, or undefined if nothing was ready. */
  runBatch(now: number): number | undefined {
    const count = this.#handle(this.#batchLimit);
    if (count === 0) return undefined;
    const end = performance.now();
    const fitting = Math.floor((count * BATCH_MS) / (end - now));
    this.#batchLimit = Math.max(1, Math.min(fitting, 2 * this.#batchLimit, LARGEST_BATCH));
    return end;
  }

  /** The dispatcher is about to give the thread back to the event loop. */
  endTurn(): void {
    if (this.#draining) return;
    if (this.#unreported) {
      this.#unreported = false;
      try {
        this.#afterBatch?.();
      } catch (error) {
        this.#report(error);
      }
    }
    // While other buffers keep the dispatcher awake, nothing else would notice the end of this one.
    if (this.#buffer.closed) this.watch();
    if (this.#flushes.size === 0 || !this.#hasRead) return;
    try {
      for (const flush of this.#flushes) {
        if (hasPassed(this.#buffer, flush.position)) flush.settle();
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Wakes the dispatcher when a packet is ready, and ends the subscription when none can come. */
  watch(): void {
    if (this.#state !== 'flowing') return;
    if (this.#flushes.size > 0) {
      this.#recheck ??= setTimeout((): void => this.#scheduler.wake(), FLUSH_RECHECK_MS);
      this.#recheck.refresh();
    }
    if (this.#watching) return;
    this.#watching = true;
    const { signal } = this.#closing;
    this.consumer.waitAsync({ signal, keepAlive: false }).then(
      (ready: boolean): void => {
        this.#watching = false;
        if (ready) this.#scheduler.wake();
        else this.close();
      },
      (error: unknown): void => this.#fail(error),
    );
  }

  #handle(limit: number | undefined): number {
    if (this.#state !== 'flowing' || this.#draining) return 0;
    this.#draining = true;
    this.#hasRead = true;
    let fault: unknown;
    try {
      this.consumer.drain(this.#route, limit);
    } catch (error) {
      if (error !== INTERRUPT) fault = error;
    }
    this.#draining = false;
    const count = this.#batchPackets;
    this.#batchPackets = 0;
    if (count > 0) this.#unreported = true;
    if (fault !== undefined) this.#fail(fault);
    else if ((this.#state as string) === 'closed') this.#release();
    return count;
  }

  readonly #route = (packet: Packet): void => {
    this.#batchPackets++;
    const handler = this.#routes[packet.type] ?? this.#fallback;
    try {
      handler(packet);
    } catch (error) {
      this.#report(error);
    }
    if (this.#state !== 'flowing') throw INTERRUPT;
  };

  #report(error: unknown): void {
    callReporting(this.#onError, error);
  }

  /** The buffer itself is at fault, and reading on would only repeat the error. */
  #fail(error: unknown): void {
    if (this.#closing.signal.aborted) return;
    this.#state = 'closed';
    this.#release(error);
    this.#report(error);
  }

  #release(error?: unknown): void {
    this.#closing.abort();
    this.#scheduler.remove(this);
    clearInterval(this.#keepAlive);
    clearTimeout(this.#recheck);
    this.consumer.close();
    this.endTurn();
    for (const flush of this.#flushes) flush.settle(error ?? closedEarly());
    this.#settleDone(error);
  }

  #updateRef(): this {
    if (this.#wantsRef || this.#flushes.size > 0) this.#keepAlive.ref();
    else this.#keepAlive.unref();
    return this;
  }
}

function refuseUnrouted({ type, length }: Packet): never {
  throw new WesterlyError(
    'ENOMSG',
    `A packet of type ${type} (${length} bytes) has no handler, and there is no default`,
  );
}

function closedEarly(): WesterlyError {
  return new WesterlyError('ECLOSED', 'The subscription was closed with packets still in the buffer');
}
