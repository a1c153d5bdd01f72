import type { Machine } from '../board/index.js';
import type { Device } from '../device/index.js';
import { type Sdram, type SdramStats, sdram, type UhcResult, type UhcTransfer, uhc } from '../hw/index.js';
import type { Activity } from '../hw/runtime/activity.js';
import type { Probe } from '../hw/runtime/probe.js';
import type { Sender } from '../hw/runtime/wiring.js';
import { isIn } from '../hw/usb-cable/usb.js';
import { hex } from '../text/index.js';
import type { Tally } from './tally.js';
import type { Timeline } from './trace/timeline.js';

/** Turns what a machine does into counts, and into spans if there is a timeline. */
export class Watcher implements Probe {
  readonly #tally: Tally;
  readonly #timeline: Timeline | undefined;
  readonly #now: () => number;
  #sdrams: readonly Sdram[] = [];
  #isAsking = false;
  /** The monitor's time when the board's clock stood at 0. */
  #epoch = 0;

  constructor(tally: Tally, timeline: Timeline | undefined, now: () => number) {
    this.#tally = tally;
    this.#timeline = timeline;
    this.#now = now;
  }

  onStart(boardClock: () => number): void {
    this.#epoch = this.#now() - boardClock();
  }

  onBoot({ board, buffer }: Machine): void {
    this.#tally.addBuffer('events', board.eventBuffer);
    this.#tally.addBuffer('firmware', buffer);
    const ready = board.devices.filter((device: Device): boolean => device.ready);
    this.#sdrams = ready
      .filter((device: Device): boolean => sdram.is(device))
      .map((device: Device): Sdram => sdram.of(device));
    if (ready.some((device: Device): boolean => uhc.is(device))) {
      this.#tally.usb ??= { transfers: 0, bytesIn: 0, bytesOut: 0 };
    }
    this.askSdram();
  }

  /** The counts come from the controllers' workers, and so are there for the next sample. */
  askSdram(): void {
    if (this.#sdrams.length === 0 || this.#isAsking) return;
    this.#isAsking = true;
    const onStats = (all: SdramStats[]): void => {
      const sum = (field: keyof SdramStats): number =>
        all.reduce((total: number, stats: SdramStats): number => total + stats[field], 0);
      this.#tally.sdram = {
        rowHits: sum('rowHits'),
        rowMisses: sum('rowMisses'),
        bytesRead: sum('bytesRead'),
        bytesWritten: sum('bytesWritten'),
      };
      this.#isAsking = false;
    };
    // A worker that has ended is asked no more. The board tells of that itself.
    Promise.all(this.#sdrams.map((one: Sdram): Promise<SdramStats> => one.stats())).then(onStats, (): void => {});
  }

  onSender({ name, sent }: Sender): void {
    this.#tally.addSender(name, sent);
    this.#timeline?.instant(name, 'start', this.#now());
  }

  onPacket(buffer: 'events' | 'firmware', producer: string, bytes: number): void {
    this.#tally.count(buffer, producer, bytes);
  }

  onActivity(worker: string, { start, end, unit, count }: Activity): void {
    const { instructions } = this.#tally;
    const isHart = unit === 'instructions';
    if (isHart) instructions.set(worker, (instructions.get(worker) ?? 0) + count);
    this.#timeline?.work(worker, isHart ? 'run' : 'serve', this.#epoch + start, this.#epoch + end, { [unit]: count });
  }

  onTransfer({ type, endpoint, setup, address }: UhcTransfer): (result: UhcResult) => void {
    const direction = isIn(type === 'control' ? (setup?.[0] ?? 0) : endpoint) ? 'in' : 'out';
    const end = this.#timeline?.begin('usb', `USB ${type} ${direction} ${hex(endpoint, 2)}`, this.#now());
    return ({ status, length }: UhcResult): void => {
      this.#tally.usb ??= { transfers: 0, bytesIn: 0, bytesOut: 0 };
      this.#tally.usb.transfers++;
      this.#tally.usb[direction === 'in' ? 'bytesIn' : 'bytesOut'] += length;
      end?.(this.#now(), { address, status, bytes: length });
    };
  }
}
