// How long a cache line takes from one core to another: two threads hand one word back and forth.
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { median, report, rounded } from '../support/report.js';

const SAMPLES = 9;
const HANDOVERS = 200_000;

/** Waits for every other number below `end`, and answers each with the next. */
function play(word: Int32Array, first: number, end: number): void {
  for (let turn = first; turn < end; turn += 2) {
    while (Atomics.load(word, 0) !== turn);
    Atomics.store(word, 0, turn + 1);
  }
}

async function nanosecondsAHandover(): Promise<number> {
  const word = new Int32Array(new SharedArrayBuffer(4));
  const exited = once(new Worker(new URL(import.meta.url), { workerData: word }), 'exit');
  const samples = Array.from({ length: SAMPLES }, (_: unknown, sample: number): number => {
    const start = performance.now();
    play(word, sample * HANDOVERS, (sample + 1) * HANDOVERS);
    return ((performance.now() - start) * 1e6) / HANDOVERS;
  });
  await exited;
  return median(samples);
}

if (!isMainThread) play(workerData, 1, SAMPLES * HANDOVERS);
else if (availableParallelism() < 2) report.headline('There is one core.');
else report.headline(`A word takes ${rounded(await nanosecondsAHandover())} ns from one core to another.`);
