import { PassThrough } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { figuresOf } from '../../dist/monitor/figures.js';
import { ConsoleState } from '../../dist/monitor/view/console-state.js';
import { drawFrame } from '../../dist/monitor/view/frame.js';
import { formatStatus } from '../../dist/monitor/view/lines.js';
import { PlainDisplay } from '../../dist/monitor/view/plain.js';
import { displayWidth, printable } from '../../dist/text/index.js';

/** A machine at a steady pace, `seconds` after its start. */
function sampleAt(seconds, used, name = '/soc/usb@0') {
  const producer = (buffer, name, rate) => ({ buffer, name, packets: rate * seconds });
  return {
    time: seconds * 1000,
    buffers: [{ name: 'events', capacity: 1024, used, peak: 1024 }],
    producers: [producer('events', name, 2500), producer('events', 'hart 10', 50), producer('log', 'main', 7)],
    instructions: new Map([
      ['hart 10', 2e6 * seconds],
      ['hart 2', 3e8 * seconds],
    ]),
    sdram: {
      rowHits: 5000 + 30 * seconds,
      rowMisses: 10 * seconds,
      bytesRead: 1e6 * seconds,
      bytesWritten: 5e5 * seconds,
    },
    usb: { transfers: 9 * seconds, bytesIn: 4000 * seconds, bytesOut: 20 * seconds },
  };
}

function sceneAt(seconds, text) {
  const figures = figuresOf([
    sampleAt(seconds - 2, 1000, text),
    sampleAt(seconds - 1, 512, text),
    sampleAt(seconds, 8, text),
  ]);
  const log = [1, 2].map((number) => JSON.stringify({ level: 30, msg: text ?? `record ${number}` }));
  return { title: 'title', steps: [text ?? 'step'], figures, log };
}

const frame = (columns, rows) => drawFrame(sceneAt(4), { columns, rows, colors: false }).join('\n');

test('a frame has the rates of its stretch, and not of the whole run', () => {
  expect(frame(79, 21)).toBe(`title  4.0 s  step
events    ████████████············  50% of 1 KiB    2.55 k/s  peak 100%
SDRAM     75.0% row hits, 1.5 MB/s
USB       in 4 kB/s, out 20 B/s, 9 transfers/s

producer      speed     events        log
hart 2     300 MIPS
hart 10   2.00 MIPS      50 /s
usb@0                  2.5 k/s
main                                 7 /s

INFO  record 1
INFO  record 2`);
});

test('a short terminal keeps the busiest producer, the sum of the rest and the last record', () => {
  expect(frame(79, 8).split('\n').slice(4)).toEqual([
    'producer      speed     events        log',
    'hart 2     300 MIPS',
    '3 more    2.00 MIPS   2.55 k/s       7 /s',
    'INFO  record 2',
  ]);
});

test("a frame fits any terminal, and users' text stays text", () => {
  const hostile = fc.string({
    unit: fc.constantFrom('a', '漢', '😀', '\n', '\x1b[2J', '\x9b', '\u202e', '\r'),
    maxLength: 60,
  });
  const property = fc.property(hostile, fc.nat(120), fc.integer({ min: -2, max: 20 }), (text, columns, rows) => {
    const lines = drawFrame(sceneAt(4, text), { columns, rows, colors: false });
    expect(lines.length).toBeLessThanOrEqual(Math.max(0, rows));
    for (const line of lines) {
      expect(printable(line)).toBe(line);
      expect(displayWidth(line)).toBeLessThanOrEqual(columns);
    }
    expect(drawFrame(sceneAt(4, text), { columns, rows, colors: true }).map(stripVTControlCharacters)).toEqual(lines);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('plain lines come each second, later every ten, and never inside a line of the console', () => {
  const both = new PassThrough({ encoding: 'utf8' });
  const display = new PlainDisplay(both, both, { show: true, isShared: true });
  display.show(sceneAt(2));
  display.stdout.write('half a ');
  display.show(sceneAt(3));
  display.stdout.write('line\n');
  display.show(sceneAt(4));
  expect(both.read()).toBe(`half a line
4.0 s, step, hart 2 300 MIPS, hart 10 2.00 MIPS
  events buffer: 50% full, hart 10 50 /s, usb@0 2.5 k/s
  SDRAM: 75.0% row hits, 1.5 MB/s
  USB: in 4 kB/s, out 20 B/s, 9 transfers/s
  log: INFO  record 2
`);
  for (let time = 4.5; time < 40; time += 0.5) display.show(sceneAt(time));
  expect(both.read().match(/^\d+/gm).map(Number)).toEqual([5, 6, 7, 8, 9, 10, 11, 12, 13, 23, 33]);
});

test('plain lines stay short with 64 harts, and name them all', () => {
  const harts = Array.from({ length: 64 }, (_, id) => ({ name: `hart ${id}`, packetRates: {}, instructionRate: 1e8 }));
  const lines = formatStatus({ steps: [], figures: { time: 0, buffers: [], producers: harts } });
  expect(lines.filter((line) => line.length > 120)).toEqual([]);
  expect(lines.join('').match(/hart \d+ 100 MIPS/g)).toHaveLength(64);
});

test.each([
  ['a prompt', ['\x1b[1;32muart:~$ \x1b[m'], true],
  ['half of a sequence', ['text\x1b[1;'], false],
  ['its rest', ['text\x1b[1;', '32m'], true],
  ['half of a character', ['\xe6\xbc'], false],
  ['its rest', ['\xe6\xbc', '\xa2'], true],
  ['a title that has not ended', ['\x1b]2;name'], false],
  ['a line up to the margin', ['x'.repeat(38), '\xe6\xbc\xa2'], false],
  ['a return from there', ['x'.repeat(40), '\r'], true],
  ['a move to another row, in pieces and long ago', ['\x1b', '[2', ';1H', 'text\n'], false],
])('after %s, a view may be drawn: %j %s', (_, chunks, isAllowed) => {
  const state = new ConsoleState();
  for (const chunk of chunks) state.add(Buffer.from(chunk, 'latin1'));
  expect(state.allowsView(40)).toBe(isAllowed);
});
