import { setTimeout } from 'node:timers/promises';
import { median } from './figures.js';

const SAMPLE_MS = 500;
/** The compiler and the collector work in the background now and then, and show in a single sample. */
const SAMPLES = 3;

/** The processor time of the whole process during `wait`, in percent of one core. It waits for two seconds in all. */
export async function idlePercent(wait: (timeoutMs: number) => unknown = setTimeout): Promise<number> {
  // The first call compiles code, which is not the cost of idling.
  await wait(SAMPLE_MS);
  const samples: number[] = [];
  while (samples.length < SAMPLES) {
    const before = process.cpuUsage();
    await wait(SAMPLE_MS);
    const { user, system } = process.cpuUsage(before);
    samples.push(((user + system) / 1000 / SAMPLE_MS) * 100);
  }
  return median(samples);
}
