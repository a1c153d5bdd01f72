import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { ProgressLine } from '../../dist/stress/index.js';
import { withSabotage } from '../stress/threads/support.js';
import { CLI, runCli } from '../support/programs.js';

const BRIEF = ['stress', '--seconds', '0.05', '--seed', '7', '--scenario', 'reject/flood'];

test('--help has examples', async () => {
  const { status, stdout } = await runCli(['stress', '--help']);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/--seconds[\s\S]*Examples:\n {2}westerly stress/)]);
});

test('shows progress, and ends with a table', async () => {
  const { status, stdout, stderr } = await runCli(BRIEF);
  expect(stderr).toMatch(/^Seed 7\n.* s {2}reject\/flood {2}0 packets, 0 kills, 0 faults\n/);
  expect(stdout).toMatch(
    /^scenario +rounds +packets +drops +kills +faults\nreject\/flood +\d+ +[1-9][\d,]+ +0 +0 +0\n/,
  );
  expect(stdout).toMatch(/no faults\. Seed 7\.\n$/);
  expect(status).toBe(0);
});

test('--json gives the report, and --packets a least number', async () => {
  const { status, stdout } = await runCli([...BRIEF, '--json', '--packets', '2e5']);
  const report = JSON.parse(stdout);
  expect(report).toMatchObject({
    version: 1,
    ok: true,
    seed: 7,
    scenarios: [{ name: 'reject/flood', drops: 0, kills: 0, faults: 0 }],
  });
  expect(report.scenarios[0].packets).toBeGreaterThanOrEqual(200_000);
  expect(status).toBe(0);
});

test('a fault gives status 1, its cause and the seed', async () => {
  const { status, stdout } = await runCli(BRIEF, withSabotage('a wrong bit'));
  expect(stdout).toMatch(/^reject\/flood: torn: packet \d+ of producer \d is wrong at byte \d+/m);
  expect(stdout).toMatch(/with 1 fault\. .* --seed 7\n$/);
  expect(status).toBe(1);
});

test.each([
  [['--seconds', '0'], /'--seconds <n>' argument '0' is invalid\. It must be above 0/],
  [['--seed', '1.5'], /'--seed <n>' argument '1.5' is invalid\. It must be an integer from 0/],
  [['--second', '1'], /unknown option '--second'[\s\S]*Did you mean --seconds/],
  [['--scenario', 'kill'], /^westerly: A scenario must be .*kills.* but is "kill"\n/],
])('%j is refused', async (flags, message) => {
  const { status, stdout, stderr } = await runCli(['stress', ...flags]);
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
});

test.skipIf(process.platform === 'win32').each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s ends the run, with a report of what was done', async (signal, status) => {
  const child = spawn(process.execPath, [CLI, 'stress', '--seconds', '3600', '--json']);
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = text(child.stdout);
  await once(child.stderr, 'data');
  child.kill(signal);
  expect(await once(child, 'exit')).toEqual([status, null]);
  expect(JSON.parse(await output)).toMatchObject({ ok: false, interrupted: true });
});

test.skipIf(process.env.TERM === 'dumb')('on a terminal, progress is one line that fits and is cleared', () => {
  const written = [];
  const line = new ProgressLine({ isTTY: true, columns: 21, write: (piece) => written.push(piece) });
  line.show({ seed: 7, seconds: 1.25, scenarios: [] }, 'reject/mixed');
  line.clear();
  expect(written).toEqual(['Seed 7\n', '\r\x1b[K1.3 s  reject/mixed ', '\r\x1b[K']);
});
