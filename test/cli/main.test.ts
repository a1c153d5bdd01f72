import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, runCli } from '../support/programs.js';

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await runCli(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n`, stderr: '' });
});

test('--help lists the commands', async () => {
  expect(await runCli(['--help'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ {2}stress /m) });
});

test.each([
  [[], 'Start with `westerly demo`'],
  [['stres'], 'Did you mean stress?'],
  [['--verbose'], "unknown option '--verbose'"],
])('%j fails with a message', async (args, message) => {
  expect(await runCli(args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});
