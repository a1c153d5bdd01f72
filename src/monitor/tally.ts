// The counts behind every figure. They only grow, and rates are differences between two samples.
import type { BufferStats, PacketBuffer } from '../core/index.js';
import type { SdramStats } from '../hw/index.js';

export const BUFFER_NAMES = ['events', 'firmware', 'log'] as const;
export type BufferName = (typeof BUFFER_NAMES)[number];

export interface ProducerCount {
  readonly buffer: BufferName;
  readonly name: string;
  /** Counted by the consumer. */
  readonly packets: number;
  readonly bytes: number;
  /** Counted by the producer, in the event buffer only. */
  readonly sent: number | undefined;
}

export interface BufferCount extends BufferStats {
  readonly name: BufferName;
  readonly capacity: number;
}

export interface Sample {
  /** Milliseconds since the monitor's start. */
  readonly time: number;
  /** `used` is the most that was seen since the sample before. */
  readonly buffers: readonly BufferCount[];
  readonly producers: readonly ProducerCount[];
  /** By hart. */
  readonly instructions: ReadonlyMap<string, number>;
  readonly sdram: Pick<SdramStats, 'rowHits' | 'rowMisses' | 'bytesRead' | 'bytesWritten'> | undefined;
  readonly usb: Readonly<UsbCount> | undefined;
}

export interface UsbCount {
  transfers: number;
  bytesIn: number;
  bytesOut: number;
}

/** A timer runs when its thread has just drained the buffers. So their fill is also read as packets leave them. */
const PACKETS_PER_LOOK = 32;

/** One buffer and its producers. */
class Gauge {
  buffer: PacketBuffer | undefined;
  readonly producers = new Map<string, { packets: number; bytes: number }>();
  packetsSinceSample = 0;
  mostUsed = 0;
}

export class Tally {
  readonly instructions: Map<string, number> = new Map();
  sdram: Sample['sdram'];
  usb: UsbCount | undefined;
  readonly #gauges: Record<BufferName, Gauge> = { events: new Gauge(), firmware: new Gauge(), log: new Gauge() };
  /** By name, which several masters may share. */
  readonly #sent = new Map<string, Float64Array[]>();

  addBuffer(name: BufferName, buffer: PacketBuffer | undefined): void {
    this.#gauges[name].buffer = buffer;
  }

  addSender(name: string, sent: SharedArrayBuffer): void {
    this.#sent.set(name, [...(this.#sent.get(name) ?? []), new Float64Array(sent)]);
    const { producers } = this.#gauges.events;
    if (!producers.has(name)) producers.set(name, { packets: 0, bytes: 0 });
  }

  count(buffer: BufferName, producer: string, bytes: number): void {
    const gauge = this.#gauges[buffer];
    let count = gauge.producers.get(producer);
    if (count === undefined) {
      count = { packets: 0, bytes: 0 };
      gauge.producers.set(producer, count);
    }
    count.packets++;
    count.bytes += bytes;
    if (gauge.packetsSinceSample++ % PACKETS_PER_LOOK !== 0) return;
    gauge.mostUsed = Math.max(gauge.mostUsed, gauge.buffer?.stats().used ?? 0);
  }

  /** Those that have written anything. */
  producers(): ProducerCount[] {
    const counts: ProducerCount[] = [];
    for (const buffer of BUFFER_NAMES) {
      for (const [name, count] of this.#gauges[buffer].producers) {
        const sent = buffer === 'events' ? this.#sentBy(name, count.packets) : undefined;
        if (count.packets > 0 || sent) counts.push({ buffer, name, ...count, sent });
      }
    }
    return counts;
  }

  /** A write that is under way, or whose thread was ended in it, counts if it has arrived. */
  #sentBy(name: string, received: number): number {
    let [begun, finished] = [0, 0];
    for (const [begunByOne = 0, finishedByOne = 0] of this.#sent.get(name) ?? []) {
      begun += begunByOne;
      finished += finishedByOne;
    }
    return Math.min(Math.max(received, finished), begun);
  }

  buffers(): BufferCount[] {
    return BUFFER_NAMES.flatMap((name: BufferName): BufferCount[] => {
      const { buffer } = this.#gauges[name];
      return buffer === undefined ? [] : [{ name, capacity: buffer.capacity, ...buffer.stats() }];
    });
  }

  sample(time: number): Sample {
    const buffers = this.buffers().map((count: BufferCount): BufferCount => {
      const gauge = this.#gauges[count.name];
      const used = Math.max(count.used, gauge.mostUsed);
      gauge.mostUsed = 0;
      gauge.packetsSinceSample = 0;
      return { ...count, used };
    });
    const { instructions, sdram, usb } = this;
    const producers = this.producers();
    return { time, buffers, producers, instructions: new Map(instructions), sdram, usb: usb && { ...usb } };
  }
}
