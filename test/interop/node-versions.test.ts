import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NODE_MAJORS, nodeBinary, RUNNING_MAJOR } from '../../scripts/node-binary.js';
import { CLI, run } from '../support/programs.js';

describe.each(NODE_MAJORS)('Node %s', (version) => {
  test('text that is read from shared memory is right, and stays so when its slot is reused', async () => {
    const result = await run(nodeBinary(version), [join(import.meta.dirname, 'fixtures/node-versions-text.js')]);
    expect(result).toMatchObject({
      status: 0,
      stderr: '',
      stdout: expect.stringMatching(`^${version}\\.[\\d.]+ 320\n$`),
    });
  });
});

// The stress suite runs them on this release.
const OTHER_MAJORS = NODE_MAJORS.filter((major) => major !== RUNNING_MAJOR);

test.each(OTHER_MAJORS)('every real-thread scenario passes on Node %s', async (version) => {
  const args = [CLI, 'stress', '--seconds', '10', '--seed', '2026', '--json'];
  const { status, stdout, stderr } = await run(nodeBinary(version), args, { timeout: 500_000 });
  expect(status, stdout + stderr).toBe(0);
  const { ok, scenarios } = JSON.parse(stdout);
  expect([ok, scenarios.length]).toEqual([true, 24]);
  expect(scenarios.filter(({ packets }) => packets === 0)).toEqual([]);
});
