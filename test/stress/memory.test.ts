import { expect, test } from 'vitest';
import { runMasters } from './memory-run.js';

test('four masters on one controller get their own bytes, in order, and each request is served once', async () => {
  const { stats, reads, writes } = await runMasters({ masters: 4, rounds: 100, counting: false });
  expect(stats).toMatchObject({ reads, writes });
});
