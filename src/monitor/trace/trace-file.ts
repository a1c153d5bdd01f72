import { closeSync, constants, fstatSync, ftruncateSync, openSync, readSync, statSync, writeSync } from 'node:fs';
import { WesterlyError } from '../../core/errors.js';
import { fileError } from '../../text/index.js';

/** It changes when a track, an event or an argument changes its name or its meaning. */
const VERSION = 1;
const FORMAT = '"westerly-trace"';
const HEAD = `{"otherData":{"format":${FORMAT},"version":${VERSION}},"traceEvents":[`;
const TAIL = Buffer.from('\n]}\n');
const CHUNK_CHARACTERS = 64 * 1024;
/** Enough for the head of a trace that has been indented since. */
const SNIFFED_BYTES = 128;

function isTrace(path: string): boolean {
  const head = Buffer.alloc(SNIFFED_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  return head.includes(FORMAT);
}

/** Truncates nothing. A slip such as `westerly demo --trace photo.jpg` must not cost the file. */
function openTrace(path: string): number {
  const status = statSync(path, { throwIfNoEntry: false });
  if (status?.isFile() && status.size > 0 && !isTrace(path)) {
    throw new WesterlyError('EEXIST', 'a file of another kind has that name. Remove it, or name another');
  }
  // With no reader, a blocking open would wait, deaf to Ctrl-C. This one fails instead.
  const probe = status?.isFIFO() ? openSync(path, constants.O_WRONLY | constants.O_NONBLOCK) : undefined;
  try {
    return openSync(path, constants.O_WRONLY | constants.O_CREAT);
  } finally {
    if (probe !== undefined) closeSync(probe);
  }
}

/**
 * A JSON document that grows by an event at a time. Each write to a regular file ends the document, and the next one
 * writes over that end, so the file is whole between any two. A pipe or a device gets the end on `close`.
 */
export class TraceFile {
  /** Why events are no longer written. */
  failure: Error | undefined;
  readonly #path: string;
  readonly #descriptor: number;
  readonly #isRegular: boolean;
  readonly #onError: ((error: Error) => void) | undefined;
  /** An earlier trace stays as it is until the run has started. */
  #state: 'held' | 'open' | 'closed';
  #pending = HEAD;
  #separator = '\n';
  /** The bytes before the document's end. */
  #length = 0;

  constructor(path: string, onError?: (error: Error) => void) {
    this.#path = path;
    try {
      this.#descriptor = openTrace(path);
    } catch (cause) {
      throw this.#describe(cause);
    }
    const status = fstatSync(this.#descriptor);
    this.#isRegular = status.isFile();
    this.#state = this.#isRegular && status.size > 0 ? 'held' : 'open';
    this.flush();
    if (this.failure !== undefined) {
      this.close();
      throw this.failure;
    }
    this.#onError = onError;
  }

  /** Replaces an earlier trace. */
  start(): void {
    if (this.#state !== 'held') return;
    this.#state = 'open';
    this.#attempt((): void => ftruncateSync(this.#descriptor));
    this.flush();
  }

  add(event: object): void {
    if (this.failure !== undefined || this.#state === 'closed') return;
    this.#pending += this.#separator + JSON.stringify(event);
    this.#separator = ',\n';
    if (this.#pending.length >= CHUNK_CHARACTERS) this.flush();
  }

  flush(): void {
    if (this.#state !== 'open' || this.#pending === '') return;
    const bytes = Buffer.from(this.#pending);
    this.#pending = '';
    this.#attempt((): void => {
      this.#write(this.#isRegular ? Buffer.concat([bytes, TAIL]) : bytes);
      this.#length += bytes.length;
    });
  }

  close(): void {
    if (this.#state === 'closed') return;
    this.flush();
    if (!this.#isRegular) this.#attempt((): void => this.#write(TAIL));
    this.#state = 'closed';
    closeSync(this.#descriptor);
  }

  #write(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      at += writeSync(this.#descriptor, bytes, at, bytes.length - at, this.#isRegular ? this.#length + at : null);
    }
  }

  #attempt(action: () => void): void {
    if (this.failure !== undefined) return;
    try {
      action();
    } catch (cause) {
      this.failure = this.#describe(cause);
      if (this.#isRegular && this.#length > 0) this.#restoreEnd();
      this.#onError?.(this.failure);
    }
  }

  /** The end stood here before, so even a full disk has room for it. */
  #restoreEnd(): void {
    try {
      ftruncateSync(this.#descriptor, this.#length + TAIL.length);
      this.#write(TAIL);
    } catch {
      // The first failure is the one to tell.
    }
  }

  #describe(cause: unknown): Error {
    return fileError(`Cannot write the trace '${this.#path}'`, cause, { ENXIO: 'nobody reads it yet' });
  }
}
