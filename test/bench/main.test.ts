import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, runNode } from '../support/programs.js';

test.each([
  [['sideways'], 'There is no suite "sideways"'],
  [['cores', 'scan', '--runs'], 'There is no suite "--runs"'],
  [['packets', '--runs', '1', '--write'], '--write cannot go with "--runs"'],
])('the benchmark refuses %j before it measures', async (words, message) => {
  const { status, stdout, stderr } = await runNode([join(ROOT, 'build/bench/main.js'), ...words]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toContain(message);
});
