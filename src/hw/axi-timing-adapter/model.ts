import { type Access, AccessRefusal, type BusTarget, type Peripheral, serve } from '../runtime/peripheral.js';
import { answer, valueIn } from '../runtime/register-block.js';
import type { TimingAdapterCounts, TimingAdapterStats } from './api.js';
import type { Lane } from './lane.js';
import {
  HARDWARE_VERSION,
  HISTOGRAM_BINS,
  MAXPENDING,
  PerfEvent,
  REGISTER_NAMES,
  REGISTERS,
  type RegisterName,
  VERSION,
} from './registers.js';
import { Shaper } from './shaper.js';

export interface TimingAdapterOptions {
  /** The bytes in a bus word. */
  readonly busWidth: number;
  readonly seed: number;
}

const NAME_AT = new Map(
  REGISTER_NAMES.map((name: RegisterName): [number, RegisterName] => [REGISTERS[name].offset, name]),
);

export class TimingAdapterModel implements Peripheral {
  readonly #options: TimingAdapterOptions;
  #shaper: Shaper;
  /** The selected event's total when it was last added to PERFCNT. */
  #counted = 0;
  readonly #histogram = new Uint32Array(HISTOGRAM_BINS);

  constructor(options: TimingAdapterOptions) {
    this.#options = options;
    this.#shaper = new Shaper(options.seed);
  }

  reset(): void {
    this.#shaper = new Shaper(this.#options.seed);
    this.#counted = 0;
    this.#histogram.fill(0);
  }

  intercept(access: Access, next: BusTarget): number {
    const { busWidth } = this.#options;
    const isWrite = access.kind === 'write';
    const words = Math.ceil(((access.address % busWidth) + access.length) / busWidth);
    access.cycle = this.#shaper.admit(isWrite, words, access.cycle);
    return this.#shaper.complete(isWrite, words, serve(next, access));
  }

  read(access: Access): number {
    const cycle = this.#settle(access);
    const { settings } = this.#shaper;
    const name = NAME_AT.get(access.offset);
    if (name === 'histcnt') answer(access, this.#histogram[settings.histbin] as number);
    else if (name !== undefined) answer(access, settings[name]);
    else if (access.offset === MAXPENDING) answer(access, REGISTERS.maxr.mask);
    else answer(access, access.offset === VERSION ? HARDWARE_VERSION : 0);
    return cycle + 1;
  }

  write(access: Access): number {
    const cycle = this.#settle(access);
    const { settings } = this.#shaper;
    const name = NAME_AT.get(access.offset);
    if (name === 'histcnt') this.#histogram[settings.histbin] = valueIn(access);
    else if (name !== undefined) settings[name] = (valueIn(access) & REGISTERS[name].mask) >>> 0;
    this.#counted = this.#shaper.count(settings.perfctrl);
    return cycle + 1;
  }

  inspect(): TimingAdapterStats {
    const { cycles, reads, writes } = this.#shaper;
    return { cycles, reads: countsOf(reads), writes: countsOf(writes) };
  }

  /** A register access waits for the transfers in flight, so that the counters it sees are exact. */
  #settle({ offset, length, cycle }: Access): number {
    if (length !== 4 || offset % 4 !== 0) throw new AccessRefusal("the adapter's registers take aligned words only");
    const shaper = this.#shaper;
    const { settings, reads, writes } = shaper;
    const now = shaper.settle(cycle);

    const total = shaper.count(settings.perfctrl);
    settings.perfcnt = (settings.perfcnt + total - this.#counted) >>> 0;
    this.#counted = total;

    for (const [event, { histogram }] of [
      [PerfEvent.readHistogram, reads],
      [PerfEvent.writeHistogram, writes],
    ] as const) {
      if (event === settings.perfctrl) {
        this.#histogram.set(
          histogram.map((cycles: number, bin: number): number => cycles + (this.#histogram[bin] as number)),
        );
      }
      histogram.fill(0);
    }
    return now;
  }
}

function countsOf({ transfers, words, deadlinesMissed, addressWaitCycles, dataWaitCycles }: Lane): TimingAdapterCounts {
  return { transfers, words, deadlinesMissed, addressWaitCycles, dataWaitCycles };
}
