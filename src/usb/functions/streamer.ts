import { wrongType } from '../../core/errors.js';
import type { ActiveEndpoint } from '../device/function.js';

/** A source that lacks its `*` or its `return` gives something else. */
export function checkIterable<Items>(source: string, items: Items): Items {
  if (Symbol.iterator in Object(items) || Symbol.asyncIterator in Object(items)) return items;
  throw wrongType(`What ${source} returns`, 'an iterable, such as a generator', items);
}

/** Keeps `count` requests queued, by running as many loops that each await one. */
export function inLanes(count: number, lane: () => Promise<void>): Promise<unknown> {
  return Promise.all(Array.from({ length: count }, lane));
}

/** Runs one stream at a time on an endpoint, for functions whose streams can end before their setting does. */
export class Streamer {
  readonly #report: (error: unknown) => void;
  #current: { endpoint: ActiveEndpoint; ending: AbortController } | undefined;

  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  /** The task must not write once its signal has aborted, since the endpoint may be the next one's. */
  start(endpoint: ActiveEndpoint, task: (signal: AbortSignal) => Promise<unknown>): void {
    this.stop();
    const ending = new AbortController();
    this.#current = { endpoint, ending };
    task(ending.signal).catch((error: unknown): void => {
      if (!ending.signal.aborted || (error as Error | undefined)?.name !== 'AbortError') this.#report(error);
    });
  }

  stop(): void {
    const current = this.#current;
    this.#current = undefined;
    current?.ending.abort();
    current?.endpoint.dequeue();
  }
}
