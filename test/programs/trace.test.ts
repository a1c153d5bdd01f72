// --trace from the command line.
import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { executable, finish, jal } from '../hw/riscv/support.js';
import { checkTrace } from '../monitor/support.js';
import { CLI, run, runCli, scratchFolder } from '../support/programs.js';

const FILES = { 'ends.elf': executable(finish()), 'spins.elf': executable([jal(0, 0)]), 'soc.dtsi': '/ {};' };

function folder() {
  const cwd = scratchFolder();
  for (const [name, contents] of Object.entries(FILES)) writeFileSync(join(cwd, name), contents);
  symlinkSync('ends.elf', join(cwd, 'link'));
  execFileSync('mkfifo', [join(cwd, 'unread')]);
  return cwd;
}

test.each([
  ['ends.elf', 2, /is also an input/],
  ['link', 2, /is also an input/],
  ['soc.dtsi', 1, /^westerly: Cannot write the trace 'soc.dtsi': a file of another kind has that name/],
  ['unread', 1, /^westerly: Cannot write the trace 'unread': nobody reads it yet\n$/],
  ['./new.log', 2, /for the trace and for something else/],
  ['-', 2, /needs the name of a file/],
  ['.', 1, /^westerly: Cannot write the trace '\.': it is a folder\n$/],
  ['no/t.json', 1, /^westerly: Cannot write the trace 'no\/t\.json': no such file or directory\n$/],
  ['/dev/full', 1, /^westerly: Cannot write the trace '\/dev\/full': no space left on device\n$/],
])('--trace %s is refused', async (trace, status, message) => {
  const cwd = folder();
  const result = await runCli(['run', 'ends.elf', '--log', 'new.log', '--trace', trace], { cwd });
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
  for (const [name, contents] of Object.entries(FILES))
    expect(readFileSync(join(cwd, name))).toEqual(Buffer.from(contents));
});

test('a trace that finds no more room ends the run, and keeps what it has', async () => {
  const cwd = folder();
  const command = `ulimit -f 20; exec "$0" "$1" run spins.elf --no-monitor --trace t.json`;
  expect(await run('sh', ['-c', command, process.execPath, CLI], { cwd })).toMatchObject({
    status: 1,
    stderr: "westerly: Cannot write the trace 't.json': file too large\n",
  });
  const { traceEvents } = JSON.parse(readFileSync(join(cwd, 't.json'), 'utf8'));
  expect(traceEvents.filter(({ name }) => name === 'run').length).toBeGreaterThan(0);
});

test('a trace can go through a pipe', async () => {
  const cwd = folder();
  // The shell holds both ends open, so the reader is there before the command starts.
  const reader = 'mkfifo pipe; exec 3<> pipe 4< pipe; cat <&4 3>&- > t.json &';
  const command = `${reader} "$0" "$1" run ends.elf --trace pipe && exec 3>&- && wait`;
  expect(await run('sh', ['-c', command, process.execPath, CLI], { cwd })).toMatchObject({ status: 0 });
  expect([...checkTrace(join(cwd, 't.json')).tracks.keys()]).toContain('hart 0');
});

test('in a pipe, the figures are plain lines on standard error', async () => {
  const onSpawn = (child) => child.stderr.once('data', () => child.kill('SIGINT'));
  const cwd = folder();
  expect(await runCli(['run', 'spins.elf', '--trace', 't.json'], { cwd, onSpawn })).toMatchObject({
    status: 130,
    stdout: '',
    stderr: expect.stringMatching(/^\d+\.\d s, spins\.elf, hart 0 [\d.]+ MIPS\n {2}events buffer[ -~]*\n/),
  });
  checkTrace(join(cwd, 't.json'));
});

test("the demo's trace has a span for each transfer, with the bytes of its file", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'file'), Buffer.alloc(300_000, 'text'));
  expect(await runCli(['demo', 'file', '--trace', 't.json'], { cwd })).toMatchObject({ status: 0 });
  const { events } = checkTrace(join(cwd, 't.json'));
  for (const direction of ['in', 'out']) {
    const ends = events.filter(({ ph, name }) => ph === 'e' && name.startsWith(`USB bulk ${direction}`));
    // Once through the disk, and once through the serial port.
    expect(ends.reduce((sum, { args }) => sum + args.bytes, 0)).toBeGreaterThanOrEqual(600_000);
  }
  expect(events.map(({ name }) => name)).toEqual(expect.arrayContaining(['SDRAM row hits', 'events buffer']));
});
