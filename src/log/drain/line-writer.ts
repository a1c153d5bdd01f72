import { hostname } from 'node:os';
import { threadId } from 'node:worker_threads';
import type { ReadonlyDataView } from '../../core/bytes.js';
import { WesterlyError } from '../../core/errors.js';
import { JsonFormatter } from '../format/json.js';
import { Output } from '../format/output.js';
import { prettify } from '../format/pretty.js';
import { WARN } from '../levels.js';
import { LINE_PACKET } from '../record/layout.js';
import type { SharedLog } from '../shared.js';
import type { LogBackendOptions, LogStream } from '../types.js';
import { DescriptorSink } from './descriptor-sink.js';
import { countLines, type Sink, type SinkEvents } from './sink.js';
import { StreamSink } from './stream-sink.js';

const CHUNK_BYTES = 64 * 1024;

/** It can be cloned to the log thread. */
export interface WriterSettings {
  /** The destination, for messages. */
  readonly name: string;
  readonly pretty: boolean;
  readonly colors: boolean;
  readonly stallTimeoutMs: number;
}

export interface WriterEvents {
  /** The destination is ready again. */
  onReady(): void;
  onFailure(error: WesterlyError): void;
  readonly onLine?: LogBackendOptions['onLine'];
}

export function destinationFailed(name: string, cause: unknown): WesterlyError {
  const { code, message = String(cause) } = (cause ?? {}) as Partial<NodeJS.ErrnoException>;
  return new WesterlyError(typeof code === 'string' ? code : 'EIO', `Cannot write the log to ${name}: ${message}`, {
    cause,
  });
}

/** Formats packets, gathers the lines, and hands them to the destination. After a failure it only counts them. */
export class LineWriter {
  readonly sink: Sink;
  /** Inside a write, from which a stream may log. */
  writing = false;
  readonly #shared: SharedLog;
  readonly #settings: WriterSettings;
  readonly #events: WriterEvents;
  readonly #out = new Output();
  readonly #formatter: JsonFormatter;
  #failed: boolean;

  constructor(shared: SharedLog, destination: number | LogStream, settings: WriterSettings, events: WriterEvents) {
    this.#shared = shared;
    this.#settings = settings;
    this.#events = events;
    this.#formatter = new JsonFormatter(this.#out, shared.table);
    this.#failed = shared.failed;
    const sinkEvents: SinkEvents = {
      onProgress: (): void => this.#onProgress(),
      onFailure: (cause: unknown, unwritten: number): void => this.fail(cause, unwritten),
    };
    this.sink =
      typeof destination === 'number'
        ? new DescriptorSink(destination, sinkEvents)
        : new StreamSink(destination, sinkEvents);
  }

  /** False while the destination pushes back. */
  get ready(): boolean {
    return this.#failed || this.sink.ready;
  }

  /** True if enough has gathered for a write. */
  add(type: number, view: ReadonlyDataView, start: number, length: number): boolean {
    if (this.#failed) {
      this.#shared.lose('failed');
      return false;
    }
    const out = this.#out;
    const lineStart = out.length;
    if (type === LINE_PACKET) out.copy(view, start, start + length);
    else this.#formatter.record(view, start, start + length);
    this.#events.onLine?.(out.bytes.toString('utf8', lineStart, out.length));
    if (this.#settings.pretty) this.#prettify(lineStart);
    return out.length >= CHUNK_BYTES;
  }

  /** Adds a line, whatever the level, if records were lost since the last such line. */
  addLosses(): void {
    if (this.#failed) return;
    const causes = this.#shared.takeUnreported();
    const lost = Object.values(causes).reduce((sum: number, count: number): number => sum + count, 0);
    if (lost === 0) return;
    const msg = lost === 1 ? '1 log record was lost' : `${lost} log records were lost`;
    const line = { level: WARN, time: Date.now(), pid: process.pid, hostname: hostname(), threadId, lost, causes, msg };
    const lineStart = this.#out.length;
    this.#out.text(`${JSON.stringify(line)}\n`);
    if (this.#settings.pretty) this.#prettify(lineStart);
  }

  write(): void {
    const out = this.#out;
    const { bytes, length } = out;
    if (length === 0 || this.writing) return;
    out.clear();
    this.writing = true;
    this.#shared.backedUp = true;
    this.sink.write(bytes, length);
    this.#shared.backedUp = !this.ready;
    this.writing = false;
  }

  /** As `write`, and waits for the destination as far as that can be done without the event loop. */
  writeNow(stallTimeoutMs: number): void {
    this.write();
    if (!this.#failed) this.sink.flushSync(stallTimeoutMs);
  }

  fail(cause: unknown, unwritten = 0): void {
    if (this.#failed) return;
    this.#failed = true;
    const out = this.#out;
    this.#shared.lose('failed', unwritten + countLines(out.bytes.subarray(0, out.length)));
    out.clear();
    this.#shared.markFailed();
    this.#events.onFailure(destinationFailed(this.#settings.name, cause));
    this.#events.onReady();
  }

  #prettify(lineStart: number): void {
    this.#out.text(prettify(this.#out.take(lineStart), this.#settings.colors));
  }

  #onProgress(): void {
    this.#shared.noteProgress();
    if (this.writing || !this.sink.ready) return;
    this.#shared.backedUp = false;
    this.#events.onReady();
  }
}
