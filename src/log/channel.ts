import { errorMonitor } from 'node:events';
import { threadId, type Worker } from 'node:worker_threads';
import { BufferClosedError, type Producer } from '../core/index.js';
import { tryPutWords } from '../core/packet/internal.js';
import { supervise } from '../workers/supervise.js';
import { Encoder } from './record/encoder.js';
import { Interner } from './record/intern.js';
import { Redaction } from './record/redact.js';
import type { TokenWriter } from './record/token-writer.js';
import { restWhileCrowded } from './rest.js';
import { type LossCause, readSettings, type Settings, SharedLog } from './shared.js';
import type { LogHandle } from './types.js';

/** A getter may log, and so may the getters of what it logs. This bounds a recursion that has no end. */
const DEEPEST_CALL = 4;

/** Up to this length, a loop copies a packet faster than `set` does. */
const SHORT_PACKET = 256;

/** Takes the place of the plain write, on the backend's own thread. */
export interface Route {
  /** It holds nothing that a plain write would overtake. */
  readonly isEmpty: boolean;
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
  send(out: TokenWriter, type: number): void {
    if (out.length > SHORT_PACKET || !this.#putShort(out, type)) this.#sendSlowly(out.contents(), type);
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

  #putLater(packet: Uint8Array, type: number): boolean {
    if (this.#timeoutMs === 0) return false;
    return this.put(packet, type, this.#timeoutMs - restWhileCrowded(this.shared.buffer, this.#timeoutMs));
  }

  /** False for whatever is out of the ordinary, which `#sendSlowly` then meets again. */
  #putShort({ words, length }: TokenWriter, type: number): boolean {
    if (this.#producer === undefined || this.route?.isEmpty === false) return false;
    try {
      return tryPutWords(this.#producer, words, length, type);
    } catch (error) {
      if (error instanceof BufferClosedError) return false;
      throw error;
    }
  }

  #sendSlowly(packet: Uint8Array, type: number): void {
    if (this.route !== undefined) this.route.send(packet, type);
    else if (!this.put(packet, type, 0) && !this.#putLater(packet, type)) this.shared.lose(this.#refusal);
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
