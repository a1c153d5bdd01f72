import { build, type Histogram } from 'hdr-histogram-js';
import { Bench } from 'tinybench';
import { median } from '../support/report.js';
import { BATCH } from './payload.js';
import type { Row } from './rows.js';
import type { Load, OpenTransport, Transport } from './transports.js';

const RUN_MS = 100;
const PACED_SENDS = 320;
/** Long enough for the receiver to fall asleep between packets. */
const PACED_GAP_MS = 0.4;

/**
 * Warms up with growing runs, and returns the count for each producer that takes about `RUN_MS`. Every worker
 * compiles its own code, so more of them need more runs.
 */
async function calibrate(transport: Transport, producers: number): Promise<number> {
  let count = BATCH * 8;
  for (let fullRuns = 0; fullRuns <= producers; ) {
    const start = performance.now();
    await transport.run({ count, pauseMs: 0 });
    const elapsed = performance.now() - start;
    if (elapsed > RUN_MS / 2) fullRuns++;
    count = Math.ceil((count * Math.min(4, RUN_MS / elapsed)) / BATCH) * BATCH;
  }
  return count;
}

async function wakeLatencies(transport: Transport, producers: number): Promise<Histogram> {
  const latencies = build();
  const count = Math.ceil(PACED_SENDS / producers) * transport.batch;
  let seen = 0;
  await transport.run({ count, pauseMs: PACED_GAP_MS * producers }, (nanoseconds: number): void => {
    // The first packet of a batch is the one that wakes the receiver.
    if (seen++ % transport.batch === 0) latencies.recordValue(nanoseconds);
  });
  return latencies;
}

interface Contender {
  readonly method: string;
  readonly transport: Transport;
  readonly count: number;
  readonly runsMs: number[];
  delivered: number;
  cpuMs: number;
}

/** The methods take turns, one run each, so that a change in the machine's speed meets them all alike. */
export async function measure(methods: ReadonlyMap<string, OpenTransport>, load: Load, runs: number): Promise<Row[]> {
  const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
  const contenders: Contender[] = [];
  for (const [method, open] of methods) {
    const transport = await open(load);
    const contender: Contender = {
      method,
      transport,
      count: await calibrate(transport, load.producers),
      runsMs: [],
      delivered: 0,
      cpuMs: 0,
    };
    contenders.push(contender);
    const runOnce = async (): Promise<void> => {
      const cpuBefore = transport.cpuMs();
      contender.delivered += await transport.run({ count: contender.count, pauseMs: 0 });
      contender.cpuMs += transport.cpuMs() - cpuBefore;
    };
    bench.add(method, runOnce, { async: true });
  }
  for (let run = 0; run < runs; run++) {
    bench.reset();
    for (const [at, { result }] of (await bench.run()).entries()) {
      if (result.state !== 'completed') throw new Error('A run did not complete');
      contenders[at]?.runsMs.push(result.latency.mean);
    }
  }

  const rows: Row[] = [];
  for (const { method, transport, count, runsMs, delivered, cpuMs } of contenders) {
    const wake = await wakeLatencies(transport, load.producers);
    await transport.close();
    const packets = count * load.producers;
    rows.push({
      ...load,
      method,
      rate: (packets / median(runsMs)) * 1000,
      cpuNanoseconds: (cpuMs * 1e6) / (packets * runs),
      deliveredShare: delivered / (packets * runs),
      wakeMedianMicroseconds: wake.getValueAtPercentile(50) / 1000,
      wake99Microseconds: wake.getValueAtPercentile(99) / 1000,
    });
  }
  return rows;
}
