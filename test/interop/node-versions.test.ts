import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NODE_VERSIONS, nodeBinary } from '../../scripts/node-binary.js';
import { CLI, run } from '../support/programs.js';

const binaryOf = (version) => (version === process.versions.node ? process.execPath : nodeBinary(version));

describe.each([...new Set([process.versions.node, ...NODE_VERSIONS])])('Node %s', (version) => {
  test('text that is read from shared memory is right, and stays so when its slot is reused', async () => {
    const result = await run(binaryOf(version), [join(import.meta.dirname, 'fixtures/node-versions-text.js')]);
    expect(result).toMatchObject({ status: 0, stderr: '', stdout: `${version} 320\n` });
  });
});

test.each(NODE_VERSIONS)('every real-thread scenario passes on Node %s', async (version) => {
  const args = [CLI, 'stress', '--seconds', '10', '--seed', '2026', '--json'];
  const { status, stdout, stderr } = await run(binaryOf(version), args, { timeout: 500_000 });
  expect(status, stdout + stderr).toBe(0);
  const { ok, scenarios } = JSON.parse(stdout);
  expect([ok, scenarios.length]).toEqual([true, 24]);
  expect(scenarios.filter(({ packets }) => packets === 0)).toEqual([]);
});
