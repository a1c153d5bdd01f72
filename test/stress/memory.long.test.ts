import { expect, test } from 'vitest';
import { runMasters } from './memory-run.js';

test('sixteen masters on one controller: each request is served exactly once', async () => {
  const { stats, reads, writes } = await runMasters({ masters: 16, rounds: 2500, counting: false });
  expect(stats).toMatchObject({ reads, writes });
  expect(reads + writes).toBeGreaterThan(1_000_000);
});

test('masters that die in mid-transfer cost the others no byte and no increment', async () => {
  const { killed, increments } = await runMasters({ masters: 8, rounds: 3000, counting: true, victims: true });
  expect(killed).toBeGreaterThan(0);
  expect(increments).toBe(8 * 750);
});
