import { spawn } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failuresOf, intactRowsOf, rowsOf, runFaulty } from '../demo/support.js';
import { CLI, runCli, scratchFolder } from '../support/programs.js';

const noise = (length) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length));

describe('a fault fails its own rows, and no others', () => {
  test.each([
    ['the disk flips a bit', ['the file: USB disk > SDRAM > back: WRONG']],
    [
      'the serial port receives a wrong bit',
      ['the file: USB serial > extension: WRONG', 'the file: USB serial > back: WRONG'],
    ],
    ['the serial port sends a wrong bit', ['the file: USB serial > back: WRONG']],
    ['a block is lost', ['hart 1: SDRAM > firmware buffer: LOST']],
    ['a block comes twice', ['hart 1: SDRAM > firmware buffer: EXTRA']],
    ['a block is damaged', ['hart 1: SDRAM > firmware buffer: WRONG']],
    ['a record of the firmware is lost', ['hart 0: firmware buffer > log: LOST']],
    ["a line of the extension's is lost", ['loggers: log buffer: LOST']],
    ['an event of a hart is lost', ['hart 0: event buffer: LOST']],
    ['the disk flips a bit on the third trip', ['the file: USB disk > SDRAM > back: WRONG']],
  ])('%s', async (fault, failures) => {
    const { status, stdout, stderr } = await runFaulty(fault, ['--no-monitor']);
    expect({ status, stderr, failures: failuresOf(stdout) }).toEqual({ status: 1, stderr: '', failures });
    expect(stdout).toContain('\nFAILED: ');
  });
});

test('an SDRAM that keeps nothing fails the rows that pass through it', async () => {
  const { status, stdout } = await runFaulty('SDRAM ignores writes');
  expect(failuresOf(stdout)).toEqual([
    'the file: USB disk > SDRAM > back: WRONG',
    'hart 0: SDRAM > firmware buffer: WRONG',
    'hart 1: SDRAM > firmware buffer: WRONG',
  ]);
  expect(stdout).toMatch(/\n\nFAILED: 3 of 14 checks found something lost or wrong\.\n$/);
  expect(status).toBe(1);
});

describe('a fault that stops the demo is one line', () => {
  test.each([
    ['the extension is altered after signing', /altered since it was signed/],
    ['the disk fails', /worn out|failed to write/],
    ["the SDRAM's worker dies", /timing-adapter|sdram/],
    ['the serial port loses a byte', /Something was lost: the serial port has not answered for 30 s/],
  ])('%s', async (fault, message) => {
    const { status, stdout, stderr } = await runFaulty(fault, ['--no-monitor']);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toMatch(/^westerly: .*\n$/);
    expect(stderr).toMatch(message);
  });
});

test.each([
  ['empty', 0, 'empty'],
  ['-one byte', 1, '-one byte'],
  ['50% %s 日本語\n\x1b[2J.bin', 512, '50% %s 日本語\\n\\u001b[2J.bin'],
  ['whole transfers', 512 * 1024, 'whole transfers'],
  ['larger than the disk', 2 * 2 ** 23 + 513, 'larger than the disk'],
])('the file %j of %i bytes comes back', async (name, size, shown) => {
  const cwd = scratchFolder();
  const bytes = noise(size);
  writeFileSync(join(cwd, name), bytes);
  const { status, stdout, stderr } = await runCli(['demo', '--', name], { cwd, timeout: 300_000 });
  expect(status, stderr).toBe(0);
  expect(rowsOf(stdout).slice(0, 3)).toEqual(intactRowsOf(bytes));
  expect(stdout).toContain(` s: ${shown} (`);
  expect(stdout + stderr).not.toContain('\x1b');
  expect(readFileSync(join(cwd, name)).equals(bytes)).toBe(true);
});

test.runIf(process.platform === 'linux')('a file that claims to be empty is read to its end', async () => {
  const { stdout } = await runCli(['demo', '/proc/version']);
  expect(rowsOf(stdout).slice(0, 3)).toEqual(intactRowsOf(readFileSync('/proc/version')));
});

test('the trace has the steps, the workers and the USB transfers', async () => {
  const trace = join(scratchFolder(), 'trace.json');
  expect(await runCli(['demo', '--trace', trace, '--no-monitor'])).toMatchObject({ status: 0, stderr: '' });
  const text = readFileSync(trace, 'utf8');
  expect(() => JSON.parse(text)).not.toThrow();
  for (const name of ['load the extension', 'move the file', 'hart 1', 'USB bulk in']) expect(text).toContain(name);
});

test.each([
  ['Booting', 'SIGINT', 130],
  ['Two harts', 'SIGINT', 130],
  ['The extension', 'SIGINT', 130],
  ['Moving', 'SIGINT', 130],
  ['Moving', 'SIGTERM', 143],
])('after "%s", %s ends it with no word, and with a whole trace', async (step, signal, status) => {
  const cwd = scratchFolder();
  const child = spawn(process.execPath, [CLI, 'demo', '--trace', 'trace.json'], {
    cwd,
    env: { ...process.env, TMPDIR: cwd },
  });
  onTestFinished(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (text) => {
    output.stdout += text;
  });
  child.stderr.on('data', (text) => {
    output.stderr += text;
    if (output.stderr.includes(step) && !child.killed) child.kill(signal);
  });
  expect(await once(child, 'close')).toEqual([status, null]);
  expect(output).toEqual({ stdout: '', stderr: expect.not.stringMatching(/westerly:|Error/) });
  // There is none if the board had not booted.
  for (const name of readdirSync(cwd)) {
    expect(name).toBe('trace.json');
    expect(() => JSON.parse(readFileSync(join(cwd, name), 'utf8'))).not.toThrow();
  }
});
