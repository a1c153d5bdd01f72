import { type DeviceApi, defineApi } from '../../device/api.js';

/** The writable registers of a timing adapter, by the names of their devicetree properties. Times are cycles. */
export interface TimingAdapterSettings {
  /** The most reads in flight, up to 63. 0 means no limit. */
  maxr: number;
  /** The same for writes. */
  maxw: number;
  /** The same for both together. */
  maxrw: number;
  /** The least time from a read's address to its data, up to 4,095. */
  rlatency: number;
  /** The least time from a write's data to its response, up to 4,095. */
  wlatency: number;
  /** The part of each period in which addresses pass, up to 65,535. */
  'pulse-on': number;
  /** The part in which they wait, up to 65,535. */
  'pulse-off': number;
  /** The most bus words in a period, up to 65,535. 0 means no limit. */
  bwcap: number;
  /** The event that `counter` counts, up to 63. */
  perfctrl: number;
  /** Sets the counter. */
  perfcnt: number;
  /** Bit 0 is dynamic clocking, bits 1 to 3 reorder the AR, R and B channels, and bits 4 to 11 scale the clock. */
  mode: number;
  /** The bin of the histogram that `histcnt` sets, up to 15. */
  histbin: number;
  /** Sets that bin. */
  histcnt: number;
}

/** What a timing adapter has counted of its reads, or of its writes. */
export interface TimingAdapterCounts {
  readonly transfers: number;
  /** Bus words. */
  readonly words: number;
  /** Transfers for which the memory was slower than the set latency. */
  readonly deadlinesMissed: number;
  /** Cycles that addresses waited for an outstanding limit, the pulse or the bandwidth cap. */
  readonly addressWaitCycles: number;
  /** Cycles that data waited for its channel. */
  readonly dataWaitCycles: number;
}

/** A timing adapter's counts since reset. */
export interface TimingAdapterStats {
  /** The latest cycle that the adapter has reached. */
  readonly cycles: number;
  readonly reads: TimingAdapterCounts;
  readonly writes: TimingAdapterCounts;
}

/** An AXI timing adapter, which slows down the memory behind it. */
export interface TimingAdapter {
  /** Writes the registers that are named. An unknown name or a value that does not fit is a `RangeError`, and none is written. */
  configure(settings: Partial<TimingAdapterSettings>): Promise<void>;
  /** PERFCNT, which counts the event that `perfctrl` selects, modulo 2^32. */
  counter(): Promise<number>;
  /** The cycles spent with 0 to 15 or more transfers in flight, while `perfctrl` was 16 (reads) or 17 (writes). */
  histogram(): Promise<number[]>;
  /** Counts that the real adapter has no registers for. */
  stats(): Promise<TimingAdapterStats>;
}

/** The API of an `arm,axi-timing-adapter` node. */
export const timingAdapter: DeviceApi<TimingAdapter> = defineApi('timing-adapter');
