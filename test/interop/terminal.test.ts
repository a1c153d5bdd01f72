// The commands on a real pseudo-terminal, with xterm.js as the judge of what a user sees.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Pty } from '../../scripts/pty.js';
import { addi, branch, elfPath, executable, finish, iType, jal, li, load, store } from '../hw/riscv/support.js';
import { CLI, scratchFolder } from '../support/programs.js';

const VIEW = /westerly run {2}\d+\.\d s.*\nevents .*\nfirmware .*\nlog .*/;
const PLAIN = /^(?:\d+\.\d s, fw\.elf, hart 0 .* MIPS\n {2}events buffer: .*\n)+$/;
const COLOR = new RegExp(`${'\x1b'}\\[[\\d;]*m`);
const [UART, KEY, STATUS, WANTED] = [5, 6, 7, 8];
/** Sends every key back, and finishes after a `q`. */
const ECHO = executable([
  li(UART, 0x1000_0000),
  addi(WANTED, 0, 'q'.charCodeAt(0)),
  load(4, STATUS, UART, 5),
  iType(0x13, 7, STATUS, STATUS, 1),
  branch(0, STATUS, 0, -8),
  load(4, KEY, UART, 0),
  store(0, UART, KEY, 0),
  branch(1, KEY, WANTED, -20),
  finish(),
]);
const DEAF = executable([jal(0, 0)]);

/** After `westerly ARGS`, the shell prints the exit status, and whether the terminal's modes are as before. */
function open(args, { firmware = ECHO, ...options } = {}) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'fw.elf'), firmware);
  const westerly = `sh -c 'echo $$ > pid; exec "$@"' - '${process.execPath}' '${CLI}' ${args}`;
  const after = 'echo "[$?]"; test "$modes" = "$(stty -g)" && echo restored';
  const pty = new Pty(`modes=$(stty -g); ${westerly}; ${after}`, { cwd, ...options });
  onTestFinished(() => pty.close());
  const read = (file) => readFileSync(join(cwd, file), 'utf8');
  const last = async () => {
    await pty.ended;
    expect(pty.screen.modes.wraparoundMode).toBe(true);
    return pty.text;
  };
  return { pty, read, last };
}

/** Resolves once a frame has been drawn that was not begun at the call. */
async function nextFrame(pty) {
  const timeOf = (text) => Number(/westerly run {2}(\d+\.\d) s/.exec(text)?.[1]);
  const before = timeOf(await pty.shows(/westerly run {2}\d+\.\d s/));
  while (!(timeOf(pty.text) > before + 0.25)) await new Promise((resolve) => pty.once('change', resolve));
}

test('keys reach the firmware one by one, above a view that leaves nothing behind', async () => {
  const { pty, last } = open('run fw.elf');
  await pty.shows(VIEW);
  await pty.shows(/hart 0 +[\d.]+ MIPS +[\d.]+ k?\/s/);
  pty.type('a');
  await pty.shows(/^a\nwesterly run/);
  pty.type('bé漢\bc\r\nprompt> ');
  await pty.shows(/\nprompt> *\nwesterly run/);
  pty.type('typo\x1b[4D');
  await pty.shows(/\nprompt> typo\nwesterly run/);
  await nextFrame(pty);
  pty.type('T\x1b[3C\nq');
  expect(await last()).toMatch(/^abé ?c\nprompt> Typo\nq\[0\]\nrestored$/);
  expect(pty.output).toMatch(COLOR);
});

test('output that scrolls stays whole, and no frame enters the scrollback', async () => {
  const { pty, last } = open('run fw.elf', { rows: 14, columns: 60 });
  await pty.shows(VIEW);
  const lines = Array.from({ length: 60 }, (_, at) => `${at} `.padEnd(at * 3, 'x').trim());
  for (const line of lines) {
    pty.type(line);
    await pty.shows(new RegExp(`^${line}$`, 'm'));
    // One that ends at the right margin must not lose its last character.
    if (line.length % 60 === 0) pty.type('!');
    pty.type('\n');
  }
  pty.type('q');
  const expected = lines.map((line) => (line.length % 60 === 0 ? `${line}!` : line));
  expect(await last()).toBe(`${expected.join('\n')}\nq[0]\nrestored`);
});

test('Ctrl-Z takes the view away, and a job in the background draws none', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'fw.elf'), DEAF);
  const command = `'${process.execPath}' '${CLI}' run fw.elf --timeout 4 < /dev/null`;
  const pty = new Pty(`set -m; ${command}; echo stopped; bg > /dev/null; wait; echo over`, { cwd });
  onTestFinished(() => pty.close());
  await pty.shows(VIEW);
  pty.type('\x1a');
  await pty.ended;
  expect(pty.output.slice(pty.output.indexOf('stopped'))).not.toContain('\x1b');
  expect(pty.text).toMatch(/stopped\nwesterly: The firmware did not finish/);
  expect(pty.text).not.toContain('events');
});

test('a prompt that the shell has printed before Ctrl-Z is handled stays', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'fw.elf'), DEAF);
  // The outer shell stands for npm, and is stopped first.
  const job = `sh -c 'echo $$ > parent; "$@" & echo $! > pid; wait' - '${process.execPath}' '${CLI}' run fw.elf`;
  const untilStopped = `until grep -q '^State:.T' /proc/$(cat pid)/status; do :; done`;
  const after = `printf 'prompt> '; kill -TSTP $(cat pid); ${untilStopped}; kill -KILL -$(cat parent); echo over`;
  const pty = new Pty(`set -m; ${job}; ${after}`, { cwd });
  onTestFinished(() => pty.close());
  await pty.shows(VIEW);
  process.kill(Number(readFileSync(join(cwd, 'parent'), 'utf8')), 'SIGSTOP');
  await pty.ended;
  expect(pty.text).toContain('prompt> over');
});

test.each([
  ['Ctrl-C', 130, ({ pty }) => pty.type('\x03')],
  ['Ctrl-C behind keys that are never read', 130, ({ pty }) => pty.type(`${'k'.repeat(300_000)}\x03`)],
  ['SIGTERM', 143, ({ read }) => process.kill(Number(read('pid')), 'SIGTERM')],
])('%s ends the run, restores the terminal and completes the trace', async (_, status, stop) => {
  const session = open('run fw.elf --trace t.json', { firmware: DEAF });
  await session.pty.shows(/hart 0 +[\d.]+ MIPS/);
  stop(session);
  expect(await session.last()).toBe(`[${status}]\nrestored`);
  const steps = JSON.parse(session.read('t.json')).traceEvents.filter(({ name }) => name === 'fw.elf');
  expect(steps.map(({ ph }) => ph)).toEqual(['b', 'e']);
});

test('a timeout is reported where the view was', async () => {
  const { pty, last } = open('run fw.elf --timeout 1.5', { firmware: DEAF });
  await pty.shows(VIEW);
  expect(await last()).toBe(
    'westerly: The firmware did not finish within 1500 ms\n  hart 0 was at 0x80000000\n[124]\nrestored',
  );
});

test('a crash is reported where the view was', async () => {
  const crash = `--import=data:text/javascript,process.on(%22SIGUSR2%22,()=>{throw(Error(%22boom%22))})`;
  const { pty, read, last } = open('run fw.elf', { firmware: DEAF, env: { NODE_OPTIONS: crash } });
  await pty.shows(VIEW);
  process.kill(Number(read('pid')), 'SIGUSR2');
  expect(await last()).toMatch(/^westerly: unexpected Error: boom[^\n]*\n\[1\]\nrestored$/);
});

test('the view follows the size of the terminal', async () => {
  const { pty, last } = open('run fw.elf', { columns: 30 });
  await pty.shows(VIEW);
  pty.type('kept\n');
  await pty.shows(/^kept\n\n(?:.{0,29}\n)+producer.*…\n/);
  // The command hears first, so that no taller frame is on its way when the screen shrinks.
  const short = /^kept\n\nwesterly run.*\nevents.*$/;
  pty.announceSize(30, 5);
  await pty.shows(short);
  pty.screen.resize(30, 5);
  await nextFrame(pty);
  await pty.shows(short);
  pty.resize(30, 3);
  await pty.shows(/^kept$/);
  pty.resize(100, 30);
  await pty.shows(/^kept\n\n.*\nevents .*peak/);
  pty.type('q');
  expect(await last()).toBe('kept\nq[0]\nrestored');
});

test('a frame that arrives after the terminal has become too short for it leaves only empty lines', async () => {
  const { pty, last } = open('run fw.elf');
  await pty.shows(VIEW);
  pty.type('kept\n');
  await pty.shows(/^kept\n\n(?:.*\n)+producer/);
  // The screen alone shrinks: the command has yet to hear of it.
  pty.screen.resize(80, 5);
  for (const end = pty.output.length + 2000; pty.output.length < end; ) await once(pty, 'change');
  pty.announceSize(80, 5);
  await pty.shows(/\nevents.*$/);
  pty.type('q');
  expect(await last()).toMatch(/^kept\n+q\[0\]\nrestored$/);
});

// When xterm.js wraps lines below the cursor, it moves the cursor down, and so keeps a part of the old frame.
test('a terminal that is made narrower than the view loses no output', async () => {
  const { pty, last } = open('run fw.elf');
  await pty.shows(VIEW);
  pty.type('kept\n');
  await pty.shows(/^kept\n\n.*\nevents .*peak/);
  pty.resize(30, 24);
  await pty.shows(/\nproducer.*…\n/);
  pty.type('q');
  expect(await last()).toMatch(/^kept\n.*q\[0\]\nrestored$/s);
});

test('firmware that moves about the screen has it to itself', async () => {
  const { pty, last } = open('run fw.elf');
  await pty.shows(VIEW);
  pty.type('\x1b[3;1Hlow\x1b[1;1Htop');
  await pty.shows(/^top\n\nlow$/);
  pty.type('\x1b[4;1Hq');
  expect(await last()).toBe('top\n\nlow\nq[0]\nrestored');
});

test('NO_COLOR keeps the view, and no colour', async () => {
  const { pty, last } = open(`run '${elfPath('concurrency')}'`, { env: { NO_COLOR: '1' } });
  await pty.shows(VIEW);
  pty.type('l0\n');
  expect(await last()).toMatch(/^\S+ INFO .* plain 100% hart=0\n\S+ WARN .*\n\[0\]\nrestored$/);
  expect(pty.output).not.toMatch(COLOR);
});

test.each([
  ['--no-monitor', {}, /^$/],
  ['| cat', {}, PLAIN],
  ['', { TERM: 'dumb' }, PLAIN],
])('with `%s` and %j there is no view', async (rest, env, figures) => {
  const { pty, last } = open(`run fw.elf --timeout 3 ${rest}`, { firmware: DEAF, env });
  expect((await last()).split('westerly: The firmware did not finish')[0]).toMatch(figures);
  expect(pty.output.slice(pty.output.indexOf('\x07'))).not.toContain('\x1b');
});

test('the view leaves a redirected standard output as it is', async () => {
  const { pty, read, last } = open('run fw.elf > out');
  await pty.shows(VIEW);
  pty.type('text\nq');
  expect(await last()).toBe('[0]\nrestored');
  expect(read('out')).toBe('text\nq');
});

test('the demo shows every figure, and Ctrl-C takes the view away', async () => {
  const { pty, last } = open('demo', { rows: 40 });
  await pty.shows(/SDRAM +[\d.]+% row hits/);
  await pty.shows(/USB +in [1-9].*transfers\/s/);
  await pty.shows(/\d\d:\d\d:\d\d\.\d+ INFO/);
  pty.type('\x03');
  const text = await last();
  expect(text).toMatch(/\[130\]\nrestored$/);
  expect(text).not.toMatch(/MIPS|peak|row hits,/);
});
