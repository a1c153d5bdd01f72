// Bandwidth and latency in virtual time. One master makes all requests, in a fixed order, so the figures never vary.
import type { Bus, BusTransfer } from '../../device/hardware.js';
import type { Span } from '../../hw/runtime/part.js';
import type { SdramStats } from '../../hw/stm32-fmc/api.js';
import { scramble } from './patterns.js';
import type { MemoryFigure } from './report.js';

export const LINE_BYTES = 64;
const PIPELINED_TRANSFERS = 4096;
const SINGLE_TRANSFERS = 256;
const STREAMS = 4;

export interface MeasuredMemory extends Span {
  readonly path: string;
  readonly clockHz: number | undefined;
  readonly stats: (() => Promise<SdramStats>) | undefined;
}

interface Workload {
  readonly name: string;
  readonly kind: 'read' | 'write';
  /** Which of the memory's `lines` the transfer with this index uses. */
  lineOf(index: number, lines: number): number;
}

const WORKLOADS: readonly Workload[] = [
  { name: 'sequential write', kind: 'write', lineOf: (index: number): number => index },
  { name: 'sequential read', kind: 'read', lineOf: (index: number): number => index },
  {
    name: `${STREAMS} streams, read`,
    kind: 'read',
    lineOf: (index: number, lines: number): number =>
      (index % STREAMS) * Math.floor(lines / STREAMS) + Math.floor(index / STREAMS),
  },
  { name: 'random read', kind: 'read', lineOf: scramble },
];

export async function measureMemory(bus: Bus, memory: MeasuredMemory): Promise<MemoryFigure[]> {
  const figures: MemoryFigure[] = [];
  for (const workload of WORKLOADS) figures.push(await measureWorkload(bus, memory, workload));
  return figures;
}

async function measureWorkload(bus: Bus, memory: MeasuredMemory, workload: Workload): Promise<MemoryFigure> {
  const lines = Math.floor(memory.size / LINE_BYTES);
  const data = new Uint8Array(LINE_BYTES);
  const transfers = Array.from({ length: PIPELINED_TRANSFERS }, (_: unknown, index: number): BusTransfer => {
    return { kind: workload.kind, address: memory.base + LINE_BYTES * (workload.lineOf(index, lines) % lines), data };
  });

  // The first access brings this master's time up to the memory's.
  await bus.read(memory.base, 1);
  const before = await memory.stats?.();
  const start = bus.cycle;
  const bytesPerCycle = (transfers.length * LINE_BYTES) / ((await bus.transfer(transfers)) - start);
  const after = await memory.stats?.();

  const latencies: number[] = [];
  for (const transfer of transfers.slice(0, SINGLE_TRANSFERS)) {
    const issued = bus.cycle;
    latencies.push((await bus.transfer([transfer])) - issued);
  }
  return {
    path: memory.path,
    workload: workload.name,
    bytesPerCycle,
    bytesPerSecond: memory.clockHz && Math.round(bytesPerCycle * memory.clockHz),
    meanLatencyCycles: latencies.reduce((sum: number, cycles: number): number => sum + cycles) / latencies.length,
    maxLatencyCycles: Math.max(...latencies),
    ...(before && after && rowFigures(before, after)),
  };
}

function rowFigures(before: SdramStats, after: SdramStats): Pick<MemoryFigure, 'rowHitRate' | 'refreshStalls'> {
  const hits = after.rowHits - before.rowHits;
  const misses = after.rowMisses - before.rowMisses;
  return { rowHitRate: hits / (hits + misses), refreshStalls: after.refreshStalls - before.refreshStalls };
}
