// What a stretch of samples says. All rates are for a second.
import type { BufferCount, BufferName, ProducerCount, Sample } from './tally.js';

export interface BufferFigures {
  readonly name: BufferName;
  readonly capacity: number;
  /** The most bytes that were seen in use in the stretch, and in the whole run. */
  readonly used: number;
  readonly peak: number;
  readonly packetRate: number;
}

export interface ProducerFigures {
  readonly name: string;
  readonly packetRates: Partial<Record<BufferName, number>>;
  /** Harts have one. */
  instructionRate?: number;
}

export interface Figures {
  readonly time: number;
  readonly buffers: readonly BufferFigures[];
  /** Harts first. */
  readonly producers: readonly ProducerFigures[];
  /** The hit rate is from 0 to 1, or undefined if no row was used in the stretch. */
  readonly sdram: { readonly hitRate: number | undefined; readonly byteRate: number } | undefined;
  readonly usb: { readonly transferRate: number; readonly inRate: number; readonly outRate: number } | undefined;
}

type Rate = (now: number, before: number | undefined) => number;

const NAMES = new Intl.Collator('en', { numeric: true });

function inOrder(a: ProducerFigures, b: ProducerFigures): number {
  const rank = ({ instructionRate }: ProducerFigures): number => Number(instructionRate === undefined);
  return rank(a) - rank(b) || NAMES.compare(a.name, b.name);
}

function producersOf(first: Sample, last: Sample, rate: Rate): ProducerFigures[] {
  const byName = new Map<string, ProducerFigures>();
  for (const [name, count] of last.instructions) {
    byName.set(name, { name, packetRates: {}, instructionRate: rate(count, first.instructions.get(name)) });
  }
  for (const { buffer, name, packets } of last.producers) {
    const before = first.producers.find((old: ProducerCount): boolean => old.buffer === buffer && old.name === name);
    const producer = byName.get(name) ?? { name, packetRates: {} };
    producer.packetRates[buffer] = rate(packets, before?.packets);
    byName.set(name, producer);
  }
  return [...byName.values()].sort(inOrder);
}

function sdramOf({ sdram: before }: Sample, { sdram: now }: Sample, rate: Rate): Figures['sdram'] {
  if (now === undefined) return undefined;
  const hits = rate(now.rowHits, before?.rowHits);
  const all = hits + rate(now.rowMisses, before?.rowMisses);
  const byteRate = rate(now.bytesRead, before?.bytesRead) + rate(now.bytesWritten, before?.bytesWritten);
  return { hitRate: all > 0 ? hits / all : undefined, byteRate };
}

/** `samples` are two or more, in order. */
export function figuresOf(samples: readonly Sample[]): Figures {
  const [first, last] = [samples[0], samples.at(-1)] as [Sample, Sample];
  const seconds = (last.time - first.time) / 1000;
  const rate: Rate = (now: number, before = 0): number => (seconds > 0 ? Math.max(0, now - before) / seconds : 0);
  const producers = producersOf(first, last, rate);
  const buffers = last.buffers.map(({ name, capacity, peak }: BufferCount): BufferFigures => {
    const usedIn = (sample: Sample): number =>
      sample.buffers.find((buffer: BufferCount): boolean => buffer.name === name)?.used ?? 0;
    const add = (sum: number, { packetRates }: ProducerFigures): number => sum + (packetRates[name] ?? 0);
    // Firmware can write anything over its buffer's counters.
    const bounded = (bytes: number): number => Math.min(Math.max(0, bytes), capacity);
    const used = bounded(Math.max(...samples.slice(1).map(usedIn)));
    return { name, capacity, used, peak: bounded(peak), packetRate: producers.reduce(add, 0) };
  });
  const usb = last.usb && {
    transferRate: rate(last.usb.transfers, first.usb?.transfers),
    inRate: rate(last.usb.bytesIn, first.usb?.bytesIn),
    outRate: rate(last.usb.bytesOut, first.usb?.bytesOut),
  };
  return { time: last.time, buffers, producers, sdram: sdramOf(first, last, rate), usb };
}
