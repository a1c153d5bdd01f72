// What the core costs on one thread: time for each call, heap for each packet, memory, and waiting.
import { GCProfiler, type HeapStatistics } from 'node:v8';
import { Bench } from 'tinybench';
import { ByteRing, type Packet, PacketBuffer } from 'westerly';
import { idlePercent } from '../support/idle.js';
import { type Goal, median, report } from '../support/report.js';

const CAPACITY: number = 2 ** 20;
const BATCH = 32;
/** The compiler and the collector work in the background now and then, and show in a single sample. */
const SAMPLES = 3;

/** One way to move packets of one size. `round` moves `packets` of them, through an empty buffer. */
interface Case {
  readonly name: string;
  readonly packets: number;
  readonly round: () => void;
}

function packetCase(
  call: 'put' | 'putMany',
  size: number,
  misalignment = 0,
  mode: 'reject' | 'overwrite' = 'reject',
): Case {
  const buffer = PacketBuffer.create({ capacity: CAPACITY, mode });
  const [producer, consumer] = [buffer.producer(), buffer.consumer()];
  const payload = new Uint8Array(new ArrayBuffer(size + misalignment), misalignment);
  const batch: Uint8Array[] = new Array(BATCH).fill(payload);
  const packets = Math.floor(CAPACITY / 2 / PacketBuffer.footprint(size) / BATCH) * BATCH;
  const read = (packet: Packet): void => void packet.view.getInt32(packet.offset, true);
  const round = (): void => {
    if (call === 'put') for (let sent = 0; sent < packets; sent++) producer.put(payload);
    else for (let sent = 0; sent < packets; sent += BATCH) producer.putMany(batch);
    if (consumer.drain(read) !== packets) throw new Error('A packet is missing');
  };
  const name = `${call} and drain, ${size} B${misalignment ? ', unaligned' : ''}${mode === 'reject' ? '' : ', overwrite'}`;
  return { name, packets, round };
}

function repeat({ packets, round }: Case, total: number): number {
  const rounds = Math.ceil(total / packets);
  for (let done = 0; done < rounds; done++) round();
  return rounds * packets;
}

/** The heap's growth, plus all that collections took away meanwhile. */
function heapBytesPerPacket(subject: Case): number {
  const used = ({ heapStatistics }: { heapStatistics: HeapStatistics }): number => heapStatistics.usedHeapSize;
  const profiler = new GCProfiler();
  profiler.start();
  const before = process.memoryUsage().heapUsed;
  const packets = repeat(subject, 500_000);
  let bytes = process.memoryUsage().heapUsed - before;
  for (const { beforeGC, afterGC } of profiler.stop().statistics) bytes += used(beforeGC) - used(afterGC);
  return bytes / packets;
}

function residentGrowthMiB(subject: Case, packets: number): number {
  const before = process.memoryUsage.rss();
  repeat(subject, packets);
  return (process.memoryUsage.rss() - before) / 2 ** 20;
}

const smallPut: Case = packetCase('put', 32);
const cases: Case[] = [
  smallPut,
  packetCase('putMany', 32),
  packetCase('put', 256),
  packetCase('put', 256, 1),
  packetCase('putMany', 256),
  packetCase('put', 4096),
  packetCase('put', 4096, 1),
  packetCase('put', 32, 0, 'overwrite'),
];

const bench: Bench = new Bench({ time: 300, warmupTime: 200, throws: true });
for (const { name, round } of cases) bench.add(name, round);
const rows: (string | number)[][] = [];
let mostHeapBytes = 0;
for (const [at, { result }] of bench.runSync().entries()) {
  const subject = cases[at];
  if (subject === undefined || result.state !== 'completed') throw new Error('A case did not complete');
  const heapBytes = median(Array.from({ length: SAMPLES }, (): number => heapBytesPerPacket(subject)));
  mostHeapBytes = Math.max(mostHeapBytes, heapBytes);
  rows.push([subject.name, (result.latency.p50 * 1e6) / subject.packets, heapBytes.toFixed(2)]);
}
report.table({ caption: 'The cost of a packet on one thread', header: ['Calls', 'Nanoseconds', 'Heap bytes'], rows });

// The collector's threads would count as the waiter's CPU time.
globalThis.gc?.();
const idle = PacketBuffer.create({ capacity: 64 }).consumer();
const ring: ByteRing = ByteRing.create({ capacity: 64 });
const waits: Record<string, (timeoutMs: number) => unknown> = {
  wait: (timeoutMs: number): unknown => idle.wait(timeoutMs),
  waitAsync: (timeoutMs: number): unknown => idle.waitAsync({ timeoutMs }),
  'ByteRing.get': (timeoutMs: number): unknown => ring.get(new Uint8Array(1), timeoutMs),
  'ByteRing.getAsync': (timeoutMs: number): unknown => ring.getAsync(new Uint8Array(1), { timeoutMs }),
};
const goals: Goal[] = [
  // The smallest heap object has 16 bytes. What is left is the measurement's own.
  { figure: 'Heap bytes for a packet, at most', measured: mostHeapBytes, atMost: 0.1 },
  { figure: 'Growth over 100 million packets, MiB', measured: residentGrowthMiB(smallPut, 1e8), atMost: 2 },
];
for (const [name, wait] of Object.entries(waits)) {
  goals.push({ figure: `Idle ${name}, % of a core`, measured: await idlePercent(wait), atMost: 1 });
}
report.goals(goals);
