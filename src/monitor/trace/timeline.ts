// Events of the Trace Event format. Its times are microseconds, ours milliseconds.
import { printable } from '../../text/index.js';
import type { Figures } from '../figures.js';
import type { TraceFile } from './trace-file.js';

export const MAIN_TRACK = 'main';
const PROCESS = 1;

type Arguments = Readonly<Record<string, unknown>>;
type EndSpan = (time: number, args?: Arguments) => void;

const microseconds = (time: number): number => Math.round(time * 1000);

export class Timeline {
  readonly #file: Pick<TraceFile, 'add'>;
  readonly #tracks = new Map<string, number>();
  readonly #openSpans = new Set<EndSpan>();
  /** A counter holds its value until the next event, so only changes are written. */
  readonly #counters = new Map<string, number>();
  #lastId = 0;

  constructor(file: Pick<TraceFile, 'add'>, title: string) {
    this.#file = file;
    file.add({ ph: 'M', name: 'process_name', pid: PROCESS, tid: 1, ts: 0, args: { name: printable(title) } });
    this.#track(MAIN_TRACK);
  }

  #track(name: string): number {
    let tid = this.#tracks.get(name);
    if (tid === undefined) {
      tid = this.#tracks.size + 1;
      this.#tracks.set(name, tid);
      this.#file.add({ ph: 'M', name: 'thread_name', pid: PROCESS, tid, ts: 0, args: { name: printable(name) } });
    }
    return tid;
  }

  #add(track: string, ph: string, cat: string, name: string, time: number, rest: object): void {
    const tid = this.#track(track);
    this.#file.add({ ph, cat, name: printable(name), pid: PROCESS, tid, ts: microseconds(time), ...rest });
  }

  instant(track: string, name: string, time: number, args: Arguments = {}): void {
    this.#add(track, 'i', 'event', name, time, { s: 't', args });
  }

  /** The format wants the spans of one track to nest, so these must not overlap. */
  work(track: string, name: string, start: number, end: number, args: Arguments): void {
    this.#add(track, 'X', 'work', name, start, { dur: microseconds(end) - microseconds(start), args });
  }

  /** Starts a span that may overlap others, on a track of its name. */
  begin(category: string, name: string, start: number): EndSpan {
    const id2 = { local: `0x${(++this.#lastId).toString(16)}` };
    const end = (time: number, args: Arguments = {}): void => {
      if (this.#openSpans.delete(end)) this.#add(MAIN_TRACK, 'e', category, name, time, { id2, args });
    };
    this.#add(MAIN_TRACK, 'b', category, name, start, { id2, args: {} });
    this.#openSpans.add(end);
    return end;
  }

  endAll(time: number): void {
    for (const end of this.#openSpans) end(time, { unfinished: true });
  }

  counters({ time, buffers, producers, sdram, usb }: Figures): void {
    const set = (name: string, unit: string, value: number | undefined): void => {
      if (value === undefined || this.#counters.get(name) === Math.round(value)) return;
      this.#counters.set(name, Math.round(value));
      this.#add(MAIN_TRACK, 'C', 'counter', name, time, { args: { [unit]: Math.round(value) } });
    };
    for (const { name, used } of buffers) set(`${name} buffer`, 'bytes', used);
    for (const { name, packetRates } of producers) {
      for (const [buffer, rate] of Object.entries(packetRates)) set(`${name} to ${buffer}`, 'packets/s', rate);
    }
    set('SDRAM row hits', '%', sdram?.hitRate === undefined ? undefined : sdram.hitRate * 100);
    set('SDRAM traffic', 'bytes/s', sdram?.byteRate);
    set('USB in', 'bytes/s', usb?.inRate);
    set('USB out', 'bytes/s', usb?.outRate);
  }
}
