// test/programs/demo.test.ts has the faults, and more files.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, runCli, scratchFolder } from '../support/programs.js';
import { intactRowsOf, rowsOf, runFaulty } from './support.js';

test('the whole board runs on one dispatcher, verifies every producer, and leaves nothing', async () => {
  const folder = scratchFolder();
  const { status, stdout, stderr } = await runFaulty('census', [], { cwd: folder, env: { TMPDIR: folder } });
  expect(status, stderr).toBe(0);
  const rows = rowsOf(stdout);
  expect(rows.slice(0, 3)).toEqual(intactRowsOf(readFileSync(join(ROOT, 'firmware/elf/demo.elf'))));
  expect(rows.slice(3).map(({ producer, route }) => `${producer}: ${route}`)).toEqual([
    ...[0, 1].flatMap((hart) => [`hart ${hart}: SDRAM > firmware buffer`, `hart ${hart}: firmware buffer > log`]),
    ...['hart 0', 'hart 1', 'hart 2', 'timing-adapter', 'usb-device', 'usb-host'].map(
      (name) => `${name}: event buffer`,
    ),
    'loggers: log buffer',
  ]);
  expect(rows.filter(({ sent, received }) => !(sent > 0 && sent === received))).toEqual([]);
  expect(stdout).toMatch(/\n\nVerified in [\d.]+ s: demo\.elf \(.+\) made [\d,]+ round trips?\.\nNothing was lost/);
  const steps = stderr.split('\n').filter((line) => /^[A-Z]/.test(line));
  expect([...steps, ...stdout.split('\n')].filter((line) => line.length > 80)).toEqual([]);
  const { workers, ...census } = JSON.parse(/^census: (.*)/m.exec(stderr)[1]);
  expect(census).toEqual({ buffers: [3], alive: 0 });
  expect(workers).toBeGreaterThanOrEqual(6);
  expect(stdout + stderr).not.toContain('\x1b');
  expect(readdirSync(folder)).toEqual([]);
});

function makeHuge(path) {
  writeFileSync(path, '');
  truncateSync(path, 2 ** 30 + 1);
}

test.each([
  ['missing', () => {}, 'no such file or directory'],
  ['folder', mkdirSync, 'it is a folder'],
  ['fifo', (path) => execFileSync('mkfifo', [path]), 'it is a pipe or a device, so save its bytes to a file'],
  ['huge', makeHuge, "it is larger than the demo's limit of 1 GiB"],
])('the file "%s" is refused before an earlier trace is touched', async (name, make, reason) => {
  const cwd = scratchFolder();
  make(join(cwd, name));
  writeFileSync(join(cwd, 'trace.json'), 'earlier');
  expect(await runCli(['demo', name, '--trace', 'trace.json'], { cwd })).toMatchObject({
    status: 1,
    stdout: '',
    stderr: `westerly: Cannot read '${name}': ${reason}\n`,
  });
  expect(readFileSync(join(cwd, 'trace.json'), 'utf8')).toBe('earlier');
});

test('the trace cannot replace the file', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'mine'), 'precious');
  expect(await runCli(['demo', 'mine', '--trace', './mine'], { cwd })).toMatchObject({ status: 2, stdout: '' });
  // As if --trace took no value.
  expect(await runCli(['demo', '--trace', 'mine'], { cwd })).toMatchObject({ status: 1, stdout: '' });
  expect(readFileSync(join(cwd, 'mine'), 'utf8')).toBe('precious');
});
