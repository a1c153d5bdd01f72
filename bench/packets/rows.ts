import type { Load } from './transports.js';

export interface Row extends Load {
  readonly method: string;
  /** Packets written and accounted for, each second: the median of the runs. */
  readonly rate: number;
  /** Of all threads, for each packet. */
  readonly cpuNanoseconds: number;
  /** Below 1 only in overwrite mode, where the rest was counted as dropped. */
  readonly deliveredShare: number;
  readonly wakeMedianMicroseconds: number;
  readonly wake99Microseconds: number;
}

export function nameOf({ size, producers }: Load): string {
  return `${size < 1024 ? `${size} B` : `${size / 1024} KiB`} × ${producers}`;
}

/** NaN where it was not measured. */
export function rateIn(rows: readonly Row[], method: string, size: number, producers: number): number {
  const isWanted = (row: Row): boolean => row.method === method && row.size === size && row.producers === producers;
  return rows.find(isWanted)?.rate ?? Number.NaN;
}
