import { clearTimeout, setTimeout } from 'node:timers';
import type { Packet, WesterlyError } from '../../core/index.js';
import { hasPassed, positionOf, salvage } from '../../core/packet/internal.js';
import { createDispatcher, type Dispatcher } from '../../workers/dispatcher.js';
import type { Subscription } from '../../workers/subscription.js';
import { RECORD_PACKET, THREAD_AT } from '../record/layout.js';
import type { SharedLog } from '../shared.js';
import { requireStack } from '../stack.js';
import type { LogBackendOptions, LogStream } from '../types.js';
import type { DescriptorSink } from './descriptor-sink.js';
import type { Drain } from './drain.js';
import { LineWriter, type WriterSettings } from './line-writer.js';

/** Losses are gathered for this long, so that a flood of them makes few lines. */
const LOSS_DELAY_MS = 50;
/**
 * A consumer on the producers' heels would take their cache lines, and make a system call for each record.
 * So it rests after a small turn, and looks by itself a few times before it makes a producer wake it.
 */
const REST_MS = 1;
const MOST_IDLE_RESTS = 8;
const SMALL_TURN_BYTES = 64 * 1024;
/** A smaller buffer could fill up during a rest. */
const LEAST_RESTING_CAPACITY = 512 * 1024;
/** An aborted or reclaimed reservation brings no packet, so a flush also looks by itself. */
const FLUSH_RECHECK_MS = 5;

export interface PumpOptions {
  readonly destination: number | LogStream;
  readonly settings: WriterSettings;
  readonly dispatcher?: Dispatcher | undefined;
  /** Leaves the records in the buffer, except during a flush. */
  readonly holds?: boolean | undefined;
  onFailure(error: WesterlyError): void;
  readonly onRecord?: LogBackendOptions['onRecord'];
  readonly onLine?: LogBackendOptions['onLine'];
  /** There is new room in the buffer. */
  onRoom?(): void;
}

interface Flush {
  readonly position: number;
  resolve(): void;
}

/** Moves records from the buffer to the destination on this thread's event loop, which it never holds open. */
export class Pump implements Drain {
  readonly isOnOwnThread = false;
  readonly #shared: SharedLog;
  readonly #options: PumpOptions;
  readonly #writer: LineWriter;
  readonly #subscription: Subscription;
  readonly #flushes = new Set<Flush>();
  /** A turn that drains less than this is followed by a rest. */
  readonly #restingBelow: number;
  #turnBytes = 0;
  #idleRests = 0;
  #restTimer: NodeJS.Timeout | undefined;
  #lossTimer: NodeJS.Timeout | undefined;
  #flushTimer: NodeJS.Timeout | undefined;
  #watchingLosses = false;
  #stopped = false;

  constructor(shared: SharedLog, options: PumpOptions) {
    this.#shared = shared;
    this.#options = options;
    this.#restingBelow = shared.buffer.capacity >= LEAST_RESTING_CAPACITY ? SMALL_TURN_BYTES : 0;
    this.#writer = new LineWriter(shared, options.destination, options.settings, {
      onReady: (): void => this.#regulate(),
      onFailure: options.onFailure,
      onLine: options.onLine,
    });
    const dispatcher = options.dispatcher ?? createDispatcher({ spinMs: 0 });
    this.#subscription = dispatcher.add(shared.buffer, this.#onPacket, {
      afterBatch: this.#afterBatch,
      onError: this.#onFault,
    });
    this.#subscription.unref();
    this.#regulate();
    this.#reportLosses();
  }

  makeRoom(): boolean {
    if (this.#writer.writing || !this.#writer.ready || this.#stopped) return false;
    // This runs inside a log call, at any depth, and an overflow would pass for a failure of the destination.
    requireStack();
    this.#subscription.resume();
    return this.#subscription.drain() > 0;
  }

  waitBriefly(): boolean {
    if (this.#writer.writing || this.#stopped) return false;
    if (!this.#writer.ready) return this.#writer.sink.waitBriefly();
    // The oldest record is still being written by its thread.
    this.#subscription.consumer.wait(FLUSH_RECHECK_MS);
    return true;
  }

  async flush(): Promise<void> {
    if (this.#stopped) return;
    if (this.#options.holds) this.#writer.addLosses();
    await new Promise<void>((resolve: () => void): void => {
      this.#flushes.add({ position: positionOf(this.#shared.buffer), resolve });
      this.#checkFlushes();
    });
    if (this.#stopped) return;
    this.#writer.addLosses();
    this.#writer.write();
    await this.#writer.sink.flush();
  }

  async switchTo(descriptor: number): Promise<void> {
    const sink = this.#writer.sink as DescriptorSink;
    if (!this.#options.holds) await this.flush();
    // No line may have its start in one file and its end in the next.
    while (!sink.ready) await sink.flush();
    sink.switchTo(descriptor);
  }

  /** Writes out a flight recorder at once, since the process may be about to end. */
  dumpNow(): void {
    if (this.#stopped || this.#writer.writing) return;
    const position = positionOf(this.#shared.buffer);
    this.#writer.addLosses();
    while (!hasPassed(this.#shared.buffer, position) && this.#subscription.consumer.drain(this.#addNow) > 0);
    this.settle();
  }

  finish(stallTimeoutMs: number): void {
    if (this.#stopped) return;
    this.#stop();
    const writer = this.#writer;
    // A stream's write may be what called process.exit().
    writer.writing = false;
    const add = ({ type, view, offset, length }: Packet): void => {
      if (writer.add(type, view, offset, length)) writer.writeNow(stallTimeoutMs);
    };
    try {
      if (this.#options.holds) writer.addLosses();
      if (this.#shared.buffer.stats().used > 0) salvage(this.#subscription.consumer, add);
    } catch (error) {
      this.#onFault(error);
    }
    writer.addLosses();
    writer.writeNow(stallTimeoutMs);
  }

  addLate(packet: Uint8Array, type: number): void {
    if (this.#writer.add(type, new DataView(packet.buffer), packet.byteOffset, packet.length)) this.settle();
  }

  settle(): void {
    this.#writer.addLosses();
    this.#writer.writeNow(this.#options.settings.stallTimeoutMs);
  }

  async release(): Promise<void> {
    this.#stop();
    this.#subscription.close();
    this.#writer.sink.release();
  }

  #stop(): void {
    this.#stopped = true;
    for (const timer of [this.#restTimer, this.#lossTimer, this.#flushTimer]) clearTimeout(timer);
    this.#shared.lossBell.wakeAll();
    this.#checkFlushes();
  }

  readonly #onPacket = (packet: Packet): void => {
    const { type, view, offset, length } = packet;
    this.#turnBytes += length;
    if (type === RECORD_PACKET) this.#options.onRecord?.(view.getUint32(offset + THREAD_AT, true), length);
    if (!this.#writer.add(type, view, offset, length)) return;
    this.#writer.write();
    if (!this.#writer.ready) this.#subscription.pause();
  };

  readonly #addNow = ({ type, view, offset, length }: Packet): void => {
    if (this.#writer.add(type, view, offset, length)) this.settle();
  };

  readonly #afterBatch = (): void => {
    if (this.#stopped) return;
    this.#writer.write();
    this.#shared.noteProgress();
    if (this.#turnBytes < this.#restingBelow && this.#restTimer === undefined) {
      this.#restTimer = setTimeout(this.#endRest, REST_MS).unref();
    }
    this.#turnBytes = 0;
    this.#idleRests = 0;
    this.#reportLossesSoon();
    this.#options.onRoom?.();
    this.#checkFlushes();
  };

  readonly #endRest = (): void => {
    if (this.#shared.buffer.stats().used === 0 && ++this.#idleRests < MOST_IDLE_RESTS) {
      this.#restTimer?.refresh();
      return;
    }
    this.#restTimer = undefined;
    this.#regulate();
  };

  readonly #onFault = (error: unknown): void => this.#writer.fail(error);

  /** The one place that decides whether packets flow. */
  #regulate(): void {
    const isWanted = this.#flushes.size > 0 || (!this.#options.holds && this.#restTimer === undefined);
    if (isWanted && this.#writer.ready && !this.#stopped) this.#subscription.resume();
    else this.#subscription.pause();
  }

  readonly #checkFlushes = (): void => {
    for (const flush of this.#flushes) {
      if (!this.#stopped && !hasPassed(this.#shared.buffer, flush.position)) continue;
      this.#flushes.delete(flush);
      flush.resolve();
    }
    if (this.#flushes.size > 0) {
      this.#flushTimer ??= setTimeout(this.#checkFlushes, FLUSH_RECHECK_MS).unref();
      this.#flushTimer.refresh();
    }
    this.#regulate();
  };

  #reportLossesSoon(): void {
    if (this.#stopped || this.#options.holds) return;
    this.#lossTimer ??= setTimeout(this.#reportLosses, LOSS_DELAY_MS).unref();
  }

  /** Listens before it counts, so that a later loss rings. */
  readonly #reportLosses = (): void => {
    this.#lossTimer = undefined;
    if (this.#options.holds) return;
    if (!this.#writer.ready) {
      this.#reportLossesSoon();
      return;
    }
    if (!this.#watchingLosses) void this.#watchLosses();
    this.#writer.addLosses();
    this.#writer.write();
    this.#regulate();
  };

  async #watchLosses(): Promise<void> {
    const { lossBell } = this.#shared;
    this.#watchingLosses = true;
    await lossBell.sleepAsync(lossBell.arm(), Number.POSITIVE_INFINITY, undefined, false);
    this.#watchingLosses = false;
    this.#reportLossesSoon();
  }
}
