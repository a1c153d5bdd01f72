import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'vitest';
import { sdram } from 'westerly/hw';
import { BANK_1, boot, fmc } from '../hw/memory-trees.js';

const END = BANK_1 + (32 << 20);
const COUNTER = END - 4;

/**
 * Runs masters whose bytes share rows, and checks each reply against the master's own copy. With `victims`, further
 * masters come and are terminated in mid-transfer all the while.
 */
export async function runMasters({ masters, rounds, counting, victims = false }) {
  const board = await boot(fmc());
  async function start(name, data) {
    const handle = await board.createMaster({ name });
    const workerData = { handle, masters, base: BANK_1, end: END, rounds, ...data };
    const worker = new Worker(new URL('./fixtures/memory-master.js', import.meta.url), { workerData });
    board.supervise(worker);
    return { worker, handle };
  }

  let running = true;
  const all = Promise.all(
    Array.from({ length: masters }, async (_, index) => {
      const { worker } = await start(`master ${index}`, { index, counter: counting ? COUNTER : undefined });
      const messages = [];
      worker.on('message', (message) => messages.push(message));
      await once(worker, 'exit');
      return messages.at(-1);
    }),
  ).finally(() => (running = false));

  async function killVictims() {
    let killed = 0;
    for (; victims && running && killed < 100; killed++) {
      const base = BANK_1 + (16 << 20) + killed * 512 * 200;
      const { worker, handle } = await start(`victim ${killed}`, { index: 0, masters: 1, base, rounds: Infinity });
      await once(worker, 'message');
      for (let turn = 0; turn < 5 + (killed % 20); turn++) await board.bus.load(COUNTER);
      await worker.terminate();
      await board.releaseMaster(handle);
    }
    return killed;
  }

  const [totals, killed] = await Promise.all([all, killVictims()]);
  const sum = (key) => totals.reduce((total, counts) => total + counts[key], 0);
  const stats = await board.api('sdram', sdram).stats();
  expect(await board.bus.load(COUNTER)).toBe(sum('increments'));
  return { stats, killed, reads: sum('reads'), writes: sum('writes'), increments: sum('increments') };
}
