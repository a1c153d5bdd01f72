import { writeSync } from 'node:fs';
import { clearInterval, setInterval } from 'node:timers';
import { LONGEST_TIMER_MS } from '../core/doorbell.js';
import { WesterlyError } from '../core/errors.js';
import type { PacketBuffer } from '../core/index.js';
import { callReporting } from '../workers/errors.js';
import { type Channel, channelOf, forgetClosedChannels } from './channel.js';
import { closeDestination, type Destination, openDestination, wantsColors } from './destination.js';
import type { Drain } from './drain/drain.js';
import type { WriterSettings } from './drain/line-writer.js';
import { LogThread } from './drain/log-thread.js';
import { Pump } from './drain/pump.js';
import { stalled } from './drain/sink.js';
import { Spill } from './drain/spill.js';
import { addExitHooks, type ExitHooks, removeExitHooks } from './exit-hooks.js';
import { levelName, levelValue } from './levels.js';
import { type ResolvedOptions, resolveOptions } from './options.js';
import { createHandle, type SharedLog } from './shared.js';
import type { LogBackend, LogBackendOptions, LogHandle, LogStats } from './types.js';

/** A stall is counted in ticks and not read off the clock, so that a busy event loop does not pass for one. */
const STALL_TICKS = 10;

type FlushOptions = Parameters<LogBackend['flush']>[0];

function printFailure(error: Error): void {
  try {
    writeSync(2, `westerly/log: ${error.message}\n`);
  } catch {
    // Standard error may be the very destination that failed.
  }
}

class Backend implements LogBackend {
  readonly handle: LogHandle;
  readonly #options: ResolvedOptions;
  readonly #channel: Channel;
  readonly #shared: SharedLog;
  readonly #drain: Drain;
  readonly #spill: Spill;
  /** The drain again, if it keeps its records until asked. */
  readonly #recorder: Pump | undefined;
  #destination: Destination;
  #failure: Error | undefined;
  #reopening: Promise<unknown> = Promise.resolve();
  #writing: Promise<void> = Promise.resolve();
  #closing: Promise<void> | undefined;
  #progressAtLastIdle: number | undefined;

  constructor(options: ResolvedOptions, destination: Destination) {
    const { capacity, level, onFull, blockTimeoutMs, redact, stallTimeoutMs, flightRecorder } = options;
    this.#options = options;
    this.#destination = destination;
    this.handle = createHandle(capacity, levelValue(level), { onFull, blockTimeoutMs, redact });
    this.#channel = channelOf(this.handle);
    this.#shared = this.#channel.shared;

    const { target, name } = destination;
    const colors = options.colors ?? wantsColors(destination);
    const settings: WriterSettings = { name, pretty: options.format === 'pretty', colors, stallTimeoutMs };
    const onFailure = (error: Error): void => this.#onFailure(error);
    if (options.thread) {
      this.#drain = new LogThread(this.#shared, target as number, settings, onFailure);
    } else {
      const pump = new Pump(this.#shared, {
        destination: target,
        settings,
        dispatcher: options.dispatcher,
        holds: flightRecorder,
        onFailure,
        onRecord: options.onRecord,
        onLine: options.onLine,
        onRoom: (): void => this.#spill.move(),
      });
      this.#drain = pump;
      if (flightRecorder) this.#recorder = pump;
    }
    this.#spill = new Spill(this.#channel, this.#drain, options);
    if (onFull === 'block') this.#channel.route = this.#spill;
    this.#channel.onWorkerCrash = this.#hooks.uncaughtException;
    addExitHooks(this.#hooks);
  }

  get buffer(): PacketBuffer {
    return this.#shared.buffer;
  }

  get level(): string {
    return levelName(Atomics.load(this.#shared.threshold, 0));
  }

  set level(name: string) {
    Atomics.store(this.#shared.threshold, 0, levelValue(name));
  }

  async flush(options?: FlushOptions): Promise<void> {
    if (this.#recorder === undefined) await this.dump(options);
    else if (this.#failure !== undefined) throw this.#failure;
  }

  async dump({ signal }: FlushOptions = {}): Promise<void> {
    signal?.throwIfAborted();
    if (this.#closing === undefined) this.#writing = this.#writeAll();
    await this.#guard(this.#closing ?? this.#writing, signal);
  }

  reopen(): Promise<void> {
    const reopened = this.#reopening.then((): Promise<void> => this.#guard(this.#switchFile(), undefined));
    this.#reopening = reopened.catch((): void => {});
    return reopened;
  }

  stats(): LogStats {
    const { used, peak } = this.#shared.buffer.stats();
    return { lost: this.#shared.losses(), used, peak };
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #writeAll(): Promise<void> {
    if (!this.#spill.isEmpty) await this.#spill.moved();
    await this.#drain.flush();
  }

  async #switchFile(): Promise<void> {
    const old = this.#destination;
    if (old.path === undefined) throw new WesterlyError('EINVAL', 'Only a destination that is a path can be reopened');
    if (!this.#spill.isEmpty) await this.#spill.moved();
    if (this.#failure !== undefined) throw this.#failure;
    if (this.#shared.buffer.closed) throw new WesterlyError('ECLOSED', 'The log backend is closed');
    this.#destination = openDestination(old.path);
    await this.#drain.switchTo(this.#destination.target as number);
    closeDestination(old);
  }

  async #close(): Promise<void> {
    const writeLast = async (): Promise<void> => {
      await this.#reopening;
      await this.#spill.moved();
      this.#shared.buffer.close();
      // A flight recorder only completes a dump that is under way.
      await (this.#recorder === undefined ? this.#drain.flush() : this.#writing);
    };
    try {
      await this.#guard(writeLast(), undefined);
    } catch (error) {
      // What is left is written if the destination takes it at once, and else counted.
      if (this.#recorder === undefined) this.#finish(0);
      throw error;
    } finally {
      this.#shared.buffer.close();
      this.#channel.route = undefined;
      removeExitHooks(this.#hooks);
      forgetClosedChannels();
      await this.#drain.release();
      closeDestination(this.#destination);
    }
  }

  /** Holds the event loop open for `work`, and rejects on a failure, an abort or a stall. */
  async #guard(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
    const { stallTimeoutMs } = this.#options;
    let giveUp: (reason: unknown) => void = (): void => {};
    let { progress } = this.#shared;
    let idleTicks = 0;
    const onTick = (): void => {
      idleTicks = progress === this.#shared.progress ? idleTicks + 1 : 0;
      progress = this.#shared.progress;
      if (idleTicks >= STALL_TICKS) giveUp(stalled(stallTimeoutMs));
    };
    const onAbort = (): void => giveUp(signal?.reason);
    const watchdog = setInterval(onTick, Math.min(stallTimeoutMs / STALL_TICKS, LONGEST_TIMER_MS));
    signal?.addEventListener('abort', onAbort);
    try {
      await new Promise<void>((resolve: () => void, reject: (reason: unknown) => void): void => {
        giveUp = reject;
        work.then(resolve, reject);
      });
    } finally {
      clearInterval(watchdog);
      signal?.removeEventListener('abort', onAbort);
    }
    if (this.#failure !== undefined) throw this.#failure;
  }

  #onFailure(error: Error): void {
    if (this.#failure !== undefined) return;
    this.#failure = error;
    callReporting(this.#options.onError ?? printFailure, error);
  }

  #finish(stallTimeoutMs: number): void {
    const drain = this.#drain;
    this.#shared.buffer.close();
    drain.finish(stallTimeoutMs);
    this.#spill.takeWhile((packet: Uint8Array, type: number): boolean => {
      drain.addLate(packet, type);
      return true;
    });
    drain.settle();
  }

  readonly #hooks: ExitHooks = {
    // A stream may need the event loop for its last lines. Asking again only after progress lets the process end.
    beforeExit: (): void => {
      const { progress, buffer } = this.#shared;
      const isOwed = buffer.stats().used > 0 || !this.#spill.isEmpty;
      if (typeof this.#destination.target === 'number' || !isOwed || progress === this.#progressAtLastIdle) return;
      this.#progressAtLastIdle = progress;
      this.flush().catch((error: Error): void => this.#onFailure(error));
    },
    uncaughtException: (): void => this.#recorder?.dumpNow(),
    exit: (code: number): void => {
      if (this.#recorder !== undefined && code === 0) return;
      const drain = this.#drain;
      this.#finish(this.#options.stallTimeoutMs);
      // Other exit listeners may still log, and no later chance will come.
      this.#channel.route = {
        isEmpty: false,
        send(packet: Uint8Array, type: number): void {
          drain.addLate(packet, type);
          drain.settle();
        },
      };
    },
  };
}

/**
 * Starts a backend, to which any thread can log through its `handle`. An idle one lets the process exit. If the
 * path cannot be opened, it throws with the system's `code`.
 */
export function createLogBackend(options: LogBackendOptions = {}): LogBackend {
  const resolved = resolveOptions(options);
  const destination = openDestination(resolved.destination);
  try {
    return new Backend(resolved, destination);
  } catch (error) {
    closeDestination(destination);
    throw error;
  }
}
