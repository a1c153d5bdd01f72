import { fstatSync, writeSync } from 'node:fs';
import { clearTimeout, setTimeout } from 'node:timers';
import { nap } from '../../core/backoff.js';
import { requireStack } from '../stack.js';
import { countLines, type Sink, type SinkEvents, stalled } from './sink.js';

/** Node cannot poll a bare descriptor, so a full pipe is tried again after pauses that double. */
const SHORTEST_PAUSE_MS = 0.125;
const LONGEST_PAUSE_MS = 32;
/** Linux's PIPE_BUF: a pipe takes all of such a write or none, so no other writer's text lands inside it. */
const ATOMIC_BYTES = 4096;
const NEWLINE = 0x0a;

function isPipe(descriptor: number): boolean {
  const stats = fstatSync(descriptor);
  return stats.isFIFO() || stats.isSocket();
}

/** The length of as many whole lines as a pipe takes at once, or else of one line. */
function atomicLength(bytes: Buffer, start: number): number {
  const end = bytes.lastIndexOf(NEWLINE, start + ATOMIC_BYTES - 1);
  return (end >= start ? end : bytes.indexOf(NEWLINE, start)) + 1 - start;
}

/** Writes synchronously, so that no write is in flight when the process ends. */
export class DescriptorSink implements Sink {
  readonly #events: SinkEvents;
  #descriptor: number;
  /** Found out at the first write, where a bad descriptor is a failure like any other. */
  #isPipe: boolean | undefined;
  /** What a full pipe has not taken yet. */
  #backlog: Buffer | undefined;
  #pauseMs = SHORTEST_PAUSE_MS;
  #timer: NodeJS.Timeout | undefined;
  #flushes: (() => void)[] = [];

  constructor(descriptor: number, events: SinkEvents) {
    this.#descriptor = descriptor;
    this.#events = events;
  }

  switchTo(descriptor: number): void {
    this.#descriptor = descriptor;
    this.#isPipe = undefined;
  }

  get ready(): boolean {
    return this.#backlog === undefined;
  }

  write(bytes: Buffer, length: number): void {
    const lines = bytes.subarray(0, length);
    if (this.#backlog === undefined) this.#push(lines, true);
    else this.#backlog = Buffer.concat([this.#backlog, lines]);
  }

  waitBriefly(): boolean {
    if (this.#backlog === undefined) return true;
    requireStack();
    nap(this.#pauseMs);
    this.#retry();
    return true;
  }

  async flush(): Promise<void> {
    if (!this.ready) await new Promise<void>((resolve: () => void): number => this.#flushes.push(resolve));
  }

  flushSync(stallTimeoutMs: number): void {
    let deadline = performance.now() + stallTimeoutMs;
    while (this.#backlog !== undefined) {
      const before = this.#backlog.length;
      this.waitBriefly();
      if (this.ready) return;
      if (this.#backlog.length < before) deadline = performance.now() + stallTimeoutMs;
      else if (performance.now() >= deadline) this.#fail(stalled(stallTimeoutMs), this.#backlog);
    }
  }

  release(): void {
    clearTimeout(this.#timer);
    this.#backlog = undefined;
    for (const resolve of this.#flushes.splice(0)) resolve();
  }

  readonly #retry = (): void => {
    if (this.#backlog !== undefined) this.#push(this.#backlog, false);
  };

  #push(bytes: Buffer, isBorrowed: boolean): void {
    let done = 0;
    try {
      this.#isPipe ??= isPipe(this.#descriptor);
      for (let taken = 1; taken > 0 && done < bytes.length; done += taken) {
        const length = this.#isPipe ? atomicLength(bytes, done) : bytes.length - done;
        taken = writeSync(this.#descriptor, bytes, done, length);
      }
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'EAGAIN' && code !== 'EBUSY') {
        this.#fail(error, bytes.subarray(done));
        return;
      }
    }
    this.#pauseMs = done > 0 ? SHORTEST_PAUSE_MS : Math.min(this.#pauseMs * 2, LONGEST_PAUSE_MS);
    if (done === bytes.length) {
      this.release();
    } else {
      this.#backlog = isBorrowed ? Buffer.from(bytes.subarray(done)) : bytes.subarray(done);
      clearTimeout(this.#timer);
      this.#timer = setTimeout(this.#retry, this.#pauseMs).unref();
    }
    if (done > 0) this.#events.onProgress();
  }

  #fail(cause: unknown, unwritten: Buffer): void {
    this.release();
    this.#events.onFailure(cause, countLines(unwritten));
  }
}
