// One run of one contender, and the check of the file that it wrote.
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { createLogBackend } from 'westerly/log';
import { CONTENDERS, type Contender } from './contenders.js';
import type { CallTimes, Job } from './worker.js';

export interface Run {
  /** From the first call until the file is closed. Starting the threads is left out. */
  seconds: number;
  cpuSeconds: number;
  results: CallTimes[];
}

/** Without `lines`, each worker times single calls. */
export async function run(name: string, file: string, workerCount: number, lines?: number): Promise<Run> {
  rmSync(file, { force: true });
  const options = (CONTENDERS[name] as Contender).backend;
  const backend = options && createLogBackend({ ...options, destination: file });
  const workers = Array.from({ length: workerCount }, (_: unknown, index: number): Worker => {
    const share = lines && lines / workerCount;
    const job: Job = { contender: name, file, handle: backend?.handle, lines: share, firstId: index * (share ?? 0) };
    return new Worker(new URL('worker.js', import.meta.url), { workerData: job });
  });
  const replies = (): Promise<CallTimes[]> =>
    Promise.all(workers.map(async (worker: Worker): Promise<CallTimes> => (await once(worker, 'message'))[0]));
  await Promise.all([replies(), backend?.flush()]);
  globalThis.gc?.();

  const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
  for (const worker of workers) worker.postMessage('go');
  const results = await replies();
  await backend?.close();
  const seconds = (performance.now() - start) / 1000;
  const { user, system } = process.cpuUsage(cpuAtStart);
  await Promise.all(workers.map((worker: Worker): Promise<number> => worker.terminate()));
  return { seconds, cpuSeconds: (user + system) / 1e6, results };
}

/** Parses every line, and returns how many of the numbers are missing or in a damaged line. */
export function countMissing(file: string, lines: number): number {
  const seen = new Uint8Array(lines);
  const text = readFileSync(file);
  for (let start = 0, end = text.indexOf(10); end >= 0; start = end + 1, end = text.indexOf(10, start)) {
    try {
      const { id, user, ok, msg, message = msg } = JSON.parse(text.toString('utf8', start, end));
      if (user === 'alice' && ok === true && message === 'request handled') seen[id] = (seen[id] as number) + 1;
    } catch {
      // A torn line counts as missing.
    }
  }
  return seen.filter((times: number): boolean => times !== 1).length;
}
