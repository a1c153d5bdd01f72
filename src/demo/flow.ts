/** What the demo checks: for each way that data takes, a tally at the one end against a tally at the other. */
import { crc32 } from 'node:zlib';
import type { ReadonlyBytes } from '../core/index.js';

export interface Tally {
  readonly count: number;
  /** The CRC-32 of all that was counted, in order. An end that only counts has none. */
  readonly crc?: number | undefined;
}

export interface Flow {
  readonly producer: string;
  /** The way from the one end to the other. */
  readonly route: string;
  /** What both ends count, in the plural. */
  readonly unit: string;
  readonly sent: Tally;
  readonly received: Tally;
}

/** The tally of an end that is on this thread. */
export class RunningTally implements Tally {
  count = 0;
  crc = 0;

  /** Counts the data as `count` units: by default, one for each byte. */
  add(data: ReadonlyBytes | string, count: number = data.length): void {
    this.count += count;
    this.crc = crc32(data as Uint8Array | string, this.crc);
  }
}

export type Verdict = 'ok' | 'LOST' | 'EXTRA' | 'WRONG';

export function verdictOf({ sent, received }: Flow): Verdict {
  if (received.count !== sent.count) return received.count < sent.count ? 'LOST' : 'EXTRA';
  return received.crc === sent.crc ? 'ok' : 'WRONG';
}

export function isIntact(flow: Flow): boolean {
  return verdictOf(flow) === 'ok';
}
