/// <reference lib="esnext.disposable" preserve="true" />
import type { PacketBuffer } from '../core/index.js';
import type { Dispatcher } from '../workers/dispatcher.js';

/** The levels, from the most talkative on. Where one is taken, so is any string, since it often comes from outside. */
export type LogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'silent';

/** All that a thread needs in order to log. It survives `workerData` and `postMessage`. */
export interface LogHandle {
  /** Its layout is private, and every thread must load the same release. */
  readonly memory: SharedArrayBuffer;
}

/** A Writable, a `pino.transport()`, or anything else that takes text. */
export interface LogStream {
  /** Gets one or more whole lines. After `false`, it gets no more until it emits `drain`. */
  write(lines: string): unknown;
  /** Without this, there is no back-pressure, and only a `write` that throws counts as a failure. */
  on?(event: 'drain' | 'error' | 'close', listener: (error?: unknown) => void): unknown;
  /** With this, the last records are also written on `process.exit()` and on an uncaught exception. */
  flushSync?(): void;
}

/** The long form of the `redact` option. */
export interface RedactOptions {
  /** Such as `password`, `req.headers["x-key"]` or `users[*].token`. */
  paths: readonly string[];
  /** What stands for the secret: `[Redacted]` by default. Only a logger takes a function, since none can cross threads. */
  censor?: string | ((value: unknown, path: string[]) => unknown) | undefined;
  /** Leaves the key out as well. */
  remove?: boolean | undefined;
}

/** The options of `createLogBackend`. An unknown one is refused, since a misspelt `redact` would let secrets out. */
export interface LogBackendOptions {
  /** A path to append to, a descriptor or a stream. Standard output by default. */
  destination?: string | number | LogStream | undefined;
  /** Bytes for records that wait to be written: a multiple of 8, from 256 to 1 GiB. 4 MiB by default. */
  capacity?: number | undefined;
  /** What a call does when there is no room: wait (the default), lose its own record, or lose the oldest. */
  onFull?: 'block' | 'drop' | 'overwrite' | undefined;
  /** pino's NDJSON (the default), or lines for people. */
  format?: 'json' | 'pretty' | undefined;
  /** `info` by default. Any case will do. */
  level?: LogLevel | (string & {}) | undefined;
  /** Paths that no logger of this backend reveals. */
  redact?: readonly string[] | RedactOptions | undefined;
  /** Formats and writes on a thread of its own. Needs a path or a descriptor, and excludes `dispatcher` and `flightRecorder`. */
  thread?: boolean | undefined;
  /** Drains the log in turn with this dispatcher's other buffers. Close the backend first. */
  dispatcher?: Dispatcher | undefined;
  /** Keeps the newest records, and writes them only on `dump()` or a crash. */
  flightRecorder?: boolean | undefined;
  /** Colours for `pretty`. By default on a terminal, unless `NO_COLOR` is set. */
  colors?: boolean | undefined;
  /** How long `block` waits before it gives a record up. No limit by default. */
  blockTimeoutMs?: number | undefined;
  /** How long a flush, a close or the exit waits while nothing is written. 10,000 by default. */
  stallTimeoutMs?: number | undefined;
  /**
   * Bytes for records of the backend's own thread that `block` can find no room for. By default 8 MiB, or
   * `capacity` up to 33 MiB.
   */
  spillCapacity?: number | undefined;
  /** Called once if the destination fails. By default, one line goes to standard error. */
  onError?: ((error: Error) => void) | undefined;
  /** @internal Gets each record as a line of JSON, whatever the `format`. Not with `thread`. */
  onLine?: ((line: string) => void) | undefined;
  /** @internal Told of each record of a logger as it leaves the buffer. Not with `thread`. */
  onRecord?: ((threadId: number, bytes: number) => void) | undefined;
}

/** Records that were lost, by cause. */
export interface LogLosses {
  /** Found no room, under `drop` or `overwrite`. */
  dropped: number;
  /** Gave way to newer ones. */
  overwritten: number;
  /** Found no room within `blockTimeoutMs`. */
  timedOut: number;
  /** Came from the backend's own thread while the buffer and the spill queue were both full. */
  spillFull: number;
  /** Were half written when their thread died. */
  abandoned: number;
  /** Were logged by getters or `toJSON` methods, from within too many other log calls. */
  recursive: number;
  /** Could not be written, because the destination had failed. */
  failed: number;
  /** Were logged after the backend was closed. */
  closed: number;
}

/** A backend's counters, over all threads and since its start. */
export interface LogStats {
  /** Each of them is also reported in the output, while that can be written. */
  lost: LogLosses;
  /** Bytes of the buffer that are in use. */
  used: number;
  /** The most bytes that were ever in use. */
  peak: number;
}

/**
 * The one consumer of a log. `flush`, `dump`, `reopen` and `close` reject with the destination's error once it has
 * failed, and with `ETIMEDOUT` when nothing is written for `stallTimeoutMs`.
 */
export interface LogBackend extends AsyncDisposable {
  /** Give it to each thread that logs. */
  readonly handle: LogHandle;
  /** @internal For its capacity and counters. */
  readonly buffer: PacketBuffer;
  /** Holds at once, in all threads, for each logger that has no level of its own. */
  level: LogLevel | (string & {});
  /** Resolves once all that was logged before the call is written. A flight recorder keeps its records. */
  flush(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** As `flush`, but a flight recorder writes its records too. */
  dump(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** Opens the path again, after a rotation. If that fails, the old file stays in use. `EINVAL` without a path. */
  reopen(): Promise<void>;
  /** A snapshot, which can also be taken after a failure or `close()`. */
  stats(): LogStats;
  /** Writes what is left, and closes a file that the backend opened. A descriptor or a stream stays open. */
  close(): Promise<void>;
}

/** The options of `createLogger` and `child`. Any other of pino's is refused with `EINVAL`. */
export interface LoggerOptions {
  /** A level of its own, in place of its parent's or the backend's. */
  level?: LogLevel | (string & {}) | undefined;
  /** Paths to hide besides those of its parent and the backend. */
  redact?: readonly string[] | RedactOptions | undefined;
  /** Functions that replace the values of top-level keys. */
  serializers?: Readonly<Record<string, (value: never) => unknown>> | undefined;
  /** Goes before each message, after the prefix of its parent. */
  msgPrefix?: string | undefined;
}

/**
 * Logs a message, whose `%s %d %i %f %j %o %O` take `args`, perhaps after an object of fields or an error. Values
 * are read during the call, and none makes it throw.
 */
export interface LogMethod {
  (message: string, ...args: unknown[]): void;
  (fields: unknown, message?: string, ...args: unknown[]): void;
}

/** pino's calls. A logger belongs to the thread that made it. */
export interface Logger {
  /** Setting it holds for this logger and its children, which then no longer follow the backend's level. */
  level: LogLevel | (string & {});
  /** Level 10. */
  trace: LogMethod;
  /** Level 20. */
  debug: LogMethod;
  /** Level 30. */
  info: LogMethod;
  /** Level 40. */
  warn: LogMethod;
  /** Level 50. */
  error: LogMethod;
  /** Level 60. Unlike pino's, it does not flush. */
  fatal: LogMethod;
  /** Logs nothing. */
  silent: LogMethod;
  /** False for `silent`, and for a name that is no level. */
  isLevelEnabled(level: LogLevel | (string & {})): boolean;
  /** A logger that adds these fields, as they are now, to each record. */
  child(bindings: object, options?: LoggerOptions): Logger;
  /** Its own fields and those of its ancestors, as they are written. */
  bindings(): Record<string, unknown>;
  /** Adds fields to this logger's later records. */
  setBindings(bindings: object): void;
}
