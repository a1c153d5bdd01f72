import { spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { printFailure } from '../../dist/cli/messages.js';
import { integerParser, parseDuration } from '../../dist/cli/parsers.js';
import { CLI, ROOT, run, runCli, scratchFolder } from '../support/programs.js';

const HELLO = join(ROOT, 'firmware/elf/hello.llext');

test('the parsers take what people write, and refuse the rest', () => {
  expect(['10', '2.5s', '.5', '300ms', '5m', '1h'].map(parseDuration)).toEqual([1e4, 2500, 500, 300, 3e5, 3.6e6]);
  for (const text of ['', '0', '-1', '1e3', '3 days', '577h']) expect(() => parseDuration(text)).toThrow(/It must be/);
  expect(['0', '0x10', '1e2'].map(integerParser(0, 100))).toEqual([0, 16, 100]);
  for (const text of ['', ' ', '1.5', '101', 'ten']) expect(() => integerParser(0, 100)(text)).toThrow(/from 0 to 100/);
});

test.each([
  [Object.assign(new RangeError('too \x1b[2Jbig'), { code: 'ERANGE' }), 'westerly: too \\u001b[2Jbig'],
  [new TypeError('odd'), 'westerly: unexpected TypeError: odd (NODE_DEBUG=westerly shows where)'],
  [Object.assign(new Error('a.dts:1:2: error: no'), { code: 'EDEVICETREE' }), 'a.dts:1:2: error: no'],
])('a failure is printed with no stack: %s', (error, expected) => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  printFailure(error);
  expect(printed.mock.calls).toEqual([[expected]]);
});

test('a signal asks the command to stop, and a later one ends it through its exit handlers', async () => {
  const child = spawn(process.execPath, [join(import.meta.dirname, 'fixtures/waits.js')]);
  const next = async () => String((await once(child.stdout, 'data'))[0]);
  onTestFinished(() => void child.kill('SIGKILL'));
  expect(await next()).toBe('listening\n');
  child.kill('SIGTERM');
  expect(await next()).toBe('stopping\n');
  // Those that follow at once count as echoes of the first.
  const impatience = setInterval(() => child.kill('SIGINT'), 50);
  onTestFinished(() => clearInterval(impatience));
  const [last, [status]] = await Promise.all([next(), once(child, 'close')]);
  expect([last, status]).toEqual(['restored\n', 143]);
});

describe('output files', () => {
  test('a write that fails midway leaves the earlier file, and no other', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'b.dts'), `/dts-v1/; / { p = "${'x'.repeat(9000)}"; };`);
    writeFileSync(join(cwd, 'out'), 'earlier');
    const limited = ['-c', 'ulimit -f 4; exec "$@"', 'sh', process.execPath, CLI];
    expect(await run('sh', [...limited, 'dt', 'b.dts', '-o', 'out'], { cwd })).toMatchObject({
      status: 1,
      stderr: "westerly: Cannot write 'out': file too large\n",
    });
    expect([readdirSync(cwd).sort(), readFileSync(join(cwd, 'out'), 'utf8')]).toEqual([['b.dts', 'out'], 'earlier']);
  });

  test('signing keeps a link and a mode, and never writes over the key', async () => {
    const cwd = scratchFolder();
    const pem = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs8', format: 'pem' });
    writeFileSync(join(cwd, 'key.pem'), pem);
    writeFileSync(join(cwd, 'real'), readFileSync(HELLO), { mode: 0o600 });
    symlinkSync('real', join(cwd, 'link'));
    const sign = (...args) => runCli(['ext', 'sign', '--key', 'key.pem', ...args], { cwd });
    expect(await Promise.all([sign('link'), sign(HELLO, '-o', './key.pem')])).toMatchObject([
      { status: 0, stdout: 'link\n' },
      { status: 2, stderr: expect.stringContaining('also an input') },
    ]);
    expect(readFileSync(join(cwd, 'key.pem'), 'utf8')).toBe(pem);
    expect(readFileSync(join(cwd, 'real'), 'latin1')).toMatch(/^WESTSIGN/);
    expect([lstatSync(join(cwd, 'link')).isSymbolicLink(), statSync(join(cwd, 'real')).mode & 0o777]).toEqual([
      true,
      0o600,
    ]);
  });
});

test('a key file with no end is refused', async () => {
  expect(await runCli(['ext', 'inspect', HELLO, '--key', '/dev/zero'])).toMatchObject({
    status: 1,
    stderr: "westerly: Cannot read the key '/dev/zero': it is larger than 1 MiB\n",
  });
});
