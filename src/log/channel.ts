import { errorMonitor } from 'node:events';
import { threadId, type Worker } from 'node:worker_threads';
import { nap } from '../core/backoff.js';
import { BufferClosedError, type Producer } from '../core/index.js';
import { supervise } from '../workers/supervise.js';
import { Encoder } from './record/encoder.js';
import { Interner } from './record/intern.js';
import { Redaction } from './record/redact.js';
import { type LossCause, readSettings, type Settings, SharedLog } from './shared.js';
import type { LogHandle } from './types.js';

/** A getter may log, and so may the getters of what it logs. This bounds a recursion that has no end. */
const DEEPEST_CALL = 4;

/** Several times less than the consumer needs for a full buffer, so that it never runs dry during a rest. */
const REST_MS_PER_BYTE = 1 / 2 ** 20;
const SHORTEST_REST_MS = 0.05;
const LONGEST_REST_MS = 4;

/** Not the integer 0: code that is optimized for an integer is thrown away at the first real wait. */
const NO_WAIT = -0;

/** Takes the place of the plain write, on the backend's own thread. */
export interface Route {
  send(packet: Uint8Array, type: number): void;
}

/** One thread's way into one backend. All of the thread's loggers share it, and so take one producer's place. */
export class Channel {
  readonly shared: SharedLog;
  readonly redaction: Redaction | undefined;
  route: Route | undefined;
  /** Told when a supervised worker ends with an uncaught exception. */
  onWorkerCrash: (() => void) | undefined;
  readonly #interner: Interner;
  readonly #encoders: Encoder[] = [];
  readonly #supervised = new WeakSet<Worker>();
  readonly #timeoutMs: number;
  readonly #refusal: LossCause;
  readonly #threadId = threadId;
  /** Undefined once the buffer is closed. */
  #producer: Producer | undefined;
  #depth = 0;

  constructor(handle: LogHandle, { onFull, blockTimeoutMs, redact }: Settings) {
    this.shared = new SharedLog(handle);
    this.redaction = Redaction.extend(undefined, redact);
    this.#interner = new Interner(this.shared.table);
    this.#timeoutMs = onFull === 'block' ? (blockTimeoutMs ?? Number.POSITIVE_INFINITY) : 0;
    this.#refusal = onFull === 'block' ? 'timedOut' : 'dropped';
    this.#openProducer();
  }

  /** False once a record could only be counted as lost. At exit, a route outlives the buffer. */
  get isOpen(): boolean {
    return !this.shared.failed && (this.route !== undefined || !this.shared.buffer.closed);
  }

  /** Starts a record. Undefined, and counted as a loss, if the call is nested too deep. Pair it with `release`. */
  begin(level: number, time: number): Encoder | undefined {
    if (this.#depth >= DEEPEST_CALL) {
      this.shared.lose('recursive');
      return undefined;
    }
    return this.borrow(level, time);
  }

  /** As `begin`, at any depth. */
  borrow(level: number, time: number): Encoder {
    const encoder = this.#encoders[this.#depth] ?? this.#addEncoder();
    encoder.begin(level, time, this.#threadId);
    this.#depth++;
    return encoder;
  }

  release(): void {
    this.#depth--;
  }

  /** When this returns, the packet is in the buffer or the spill queue, or is counted as lost. */
  send(packet: Uint8Array, type: number): void {
    if (this.route !== undefined) this.route.send(packet, type);
    else if (!this.put(packet, type, NO_WAIT) && !this.#putLater(packet, type)) this.shared.lose(this.#refusal);
  }

  /** False if there was no room in time. A packet for a closed buffer is counted here. */
  put(packet: Uint8Array, type: number, timeoutMs: number): boolean {
    if (this.#producer !== undefined) {
      try {
        return this.#producer.put(packet, type, timeoutMs);
      } catch (error) {
        if (!(error instanceof BufferClosedError)) throw error;
        this.#producer = undefined;
      }
    }
    this.shared.lose(this.shared.failed ? 'failed' : 'closed');
    return true;
  }

  supervise(worker: Worker): void {
    if (this.#supervised.has(worker)) return;
    supervise(worker, this.shared.buffer);
    this.#supervised.add(worker);
    this.shared.lossBell.ring();
    listenTo(worker);
  }

  isSupervising(worker: Worker): boolean {
    return this.#supervised.has(worker);
  }

  /**
   * Rests before it waits. Threads that wake for each bit of room put a few records and sleep again, and
   * those switches cost more than the records.
   */
  #putLater(packet: Uint8Array, type: number): boolean {
    if (this.#timeoutMs === 0) return false;
    const restMs = Math.min(this.shared.buffer.capacity * REST_MS_PER_BYTE, LONGEST_REST_MS, this.#timeoutMs);
    if (restMs >= SHORTEST_REST_MS) nap(restMs);
    return this.put(packet, type, this.#timeoutMs - restMs);
  }

  #openProducer(): void {
    try {
      this.#producer = this.shared.buffer.producer();
    } catch (error) {
      if (!(error instanceof BufferClosedError)) throw error;
    }
  }

  #addEncoder(): Encoder {
    const encoder = new Encoder(this.#interner, this.shared.recordLimit);
    this.#encoders.push(encoder);
    return encoder;
  }
}

const channels = new Map<string, Channel>();
const heard = new WeakSet<Worker>();

/** One pair of listeners a worker, however many backends there are. */
function listenTo(worker: Worker): void {
  if (heard.has(worker)) return;
  heard.add(worker);
  worker.once('exit', (): void => {
    for (const channel of channels.values()) channel.shared.lossBell.ring();
  });
  worker.on(errorMonitor, (): void => {
    for (const channel of channels.values()) if (channel.isSupervising(worker)) channel.onWorkerCrash?.();
  });
}

function superviseForAll(worker: Worker): void {
  for (const channel of channels.values()) channel.supervise(worker);
}

export function forgetClosedChannels(): void {
  for (const [id, channel] of channels) if (channel.shared.buffer.closed) channels.delete(id);
  if (channels.size === 0) process.off('worker', superviseForAll);
}

/** From the first call on, every worker that this thread starts is supervised. */
export function channelOf(handle: LogHandle): Channel {
  const settings = readSettings(handle);
  let channel = channels.get(settings.id);
  if (channel === undefined) {
    forgetClosedChannels();
    channel = new Channel(handle, settings);
    if (channels.size === 0) process.on('worker', superviseForAll);
    channels.set(settings.id, channel);
  }
  return channel;
}

/**
 * Frees what `worker` holds when it dies. Call it on the thread that started the worker, if that was
 * before the thread made the backend or a logger of it.
 */
export function superviseLogging(worker: Worker, handle: LogHandle): void {
  channelOf(handle).supervise(worker);
}
