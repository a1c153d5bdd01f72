import { execFileSync, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, renameSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Assembler } from '../../build/examples/folder-scan/assembler.js';
import { BODY_AT, BYTES_IN_FLIGHT, CHUNK, END, POSITION_AT } from '../../build/examples/folder-scan/records.js';
import { ROOT, runNode, scratchFolder } from '../support/programs.js';

const MAIN = join(ROOT, 'build/examples/folder-scan/main.js');
const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const onLinux = test.runIf(process.platform === 'linux');

onLinux('empty, large and oddly named files arrive whole, and links and pipes are skipped', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'd/e'), { recursive: true });
  const files = [
    ['a-empty', Buffer.alloc(0)],
    ['b-larger-than-the-buffer', randomBytes(2 * BYTES_IN_FLIGHT + 1)],
    ['c-one-chunk', randomBytes(65536)],
    ['d/e/\u001b[2J\n日本語', randomBytes(3)],
  ];
  for (const [name, bytes] of files) writeFileSync(join(folder, name), bytes);
  writeFileSync(Buffer.from(join(folder, 'f-not-utf8-\xff'), 'latin1'), 'x');
  symlinkSync(folder, join(folder, 'loop'));
  symlinkSync('nowhere', join(folder, 'dangling'));
  execFileSync('mkfifo', [join(folder, 'pipe')]);

  const { status, stdout, stderr } = await runNode([MAIN, folder]);
  const contents = [...files.map(([, bytes]) => bytes), Buffer.from('x')];
  const total = Buffer.concat(contents).length.toLocaleString('en-US');
  expect(status).toBe(0);
  expect(stdout).toMatch(new RegExp(`^Packet buffer +5 +${total} .*\npostMessage +5 +${total} `, 'm'));
  expect(stdout).toContain('5 files verified by SHA-256, 0 unreadable, 3 links or special files skipped.');
  expect(stdout).toContain(sha256(Buffer.concat(contents.map(sha256))).toString('hex'));
  expect(stdout).not.toContain('changed');
  expect(stderr).toContain('Packet buffer: 0 of 5 files');
});

onLinux('unreadable files and folders are listed, with their names made harmless', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'fine'), 'fine');
  // Even root cannot open a path of over 4,095 bytes. One arises when its parent folder gets a longer name.
  const rest = Array.from({ length: 15 }, () => 'x'.repeat(250)).join('/');
  const long = 'y'.repeat(240);
  mkdirSync(join(folder, 'short', rest, long), { recursive: true });
  writeFileSync(join(folder, 'short', rest, `${long}\u001b[2J\nforged\u202e`), 'secret');
  renameSync(join(folder, 'short'), join(folder, long));
  const { status, stdout, stderr } = await runNode([MAIN, folder]);
  renameSync(join(folder, long), join(folder, 'short'));

  expect(status).toBe(0);
  expect(stdout).toContain('1 file verified by SHA-256, 2 unreadable');
  expect(stderr).toContain('y\\u001b[2J\\u000aforged\\u202e: name too long (ENAMETOOLONG)');
  expect(stderr).not.toContain('\u001b');
});

test.runIf(process.getuid?.() > 0)('a file without the right to read is listed', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'locked'), 'secret');
  chmodSync(join(folder, 'locked'), 0);
  const result = await runNode([MAIN, folder]);
  expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining('locked: permission denied') });
});

test('a folder may be relative, and it may be empty', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'src'));
  const { status, stdout } = await runNode([MAIN, 'src'], { cwd: folder });
  expect(status).toBe(0);
  expect(stdout).toContain(`0 files under ${join(folder, 'src')} `);
  expect(stdout).not.toMatch(/NaN|∞/);
});

test.each([
  [['absent'], /^Cannot scan .*absent: no such file or directory \(ENOENT\)\n$/],
  [['package.json'], /^Cannot scan .*package.json: not a directory \(ENOTDIR\)\n$/],
  [['src', '--fast'], /^Expected one folder and no option/],
])('%j is refused with no stack trace', async (args, message) => {
  expect(await runNode([MAIN, ...args])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

onLinux('Ctrl-C ends it in the middle of a file', async () => {
  const file = join(scratchFolder(), 'sparse');
  writeFileSync(file, '');
  truncateSync(file, 2 ** 36);
  const child = spawn(process.execPath, [MAIN, join(file, '..')], { timeout: 30_000, killSignal: 'SIGKILL' });
  let stderr = '';
  child.stderr.on('data', (text) => {
    stderr += text;
    if (!child.killed && /files?, [1-9]/.test(stderr)) child.kill('SIGINT');
  });
  expect(await once(child, 'close')).toEqual([null, 'SIGINT']);
  expect(stderr).toMatch(/Interrupted\.\n$/);
});

test('a changed byte or a chunk out of place is found', () => {
  function receive(text, position) {
    const record = (at, body) => {
      const bytes = Buffer.concat([Buffer.alloc(BODY_AT), body]);
      bytes.writeDoubleLE(at, POSITION_AT);
      return bytes;
    };
    const assembler = new Assembler(1);
    assembler.accept(CHUNK, record(position, Buffer.from(text)));
    assembler.accept(END, record(3, sha256('abc')));
    return [assembler.verified, assembler.wrong];
  }
  expect(receive('abc', 0)).toEqual([1, []]);
  expect(receive('abd', 0)).toEqual([0, [0]]);
  expect(receive('abc', 1)).toEqual([0, [0]]);
});
