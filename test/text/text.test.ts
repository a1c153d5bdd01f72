import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as text from '../../dist/text/index.js';

const { displayWidth, formatTable, pad, printable, printableJson, printableLines, truncate } = text;
const seeded = { seed: 11, numRuns: 300 };
const awkward = fc.constantFrom(...'a \n\t\r\x1b\x7f\x9b\u202e\u2066\u200b\u200d\u0301日👩\u{e0041}"\\', '\ud800');
const anyText = fc.oneof(fc.string({ unit: awkward }), fc.string({ unit: 'binary' }));

describe('printable text', () => {
  test.each([
    ['\x1b[2J', '\\u001b[2J'],
    ['a\r\n\tb', 'a\\r\\n\\tb'],
    ['\x7f\x9b\x85', '\\u007f\\u009b\\u0085'],
    ['\u202e\u2066\u200f\u061c', '\\u202e\\u2066\\u200f\\u061c'],
    ['\u200b\ufeff\u2028\u2029', '\\u200b\\ufeff\\u2028\\u2029'],
    ['\u{e0041}\ud800', '\\udb40\\udc41\\ud800'],
  ])('escapes %j', (input, expected) => expect(printable(input)).toBe(expected));

  test('leaves scripts, emoji and Windows paths alone', () => {
    const plain = 'Größe 日本語 می\u200cخواهم 👩\u200d💻 ❤️ C:\\new';
    expect(printable(plain)).toBe(plain);
  });

  test('keeps lines and tabs on request, but no carriage return', () => {
    expect(printableLines('a\n\tb\r\x1b')).toBe('a\n\tb\\r\\u001b');
  });

  test('leaves no control, is stable, and keeps the value of JSON', () => {
    const holds = fc.property(anyText, (input) => {
      expect(printable(input)).not.toMatch(/[\p{Cc}\p{Bidi_Control}\p{Cs}]/u);
      expect(printable(printable(input))).toBe(printable(input));
      expect(printableJson([input])).not.toMatch(/[^\P{Cc}\n]|\p{Bidi_Control}/u);
      expect(JSON.parse(printableJson([input]))).toEqual([input]);
    });
    fc.assert(holds, seeded);
  });
});

describe('width', () => {
  test.each([
    ['', 0],
    ['abc', 3],
    ['日本ｱＡ', 7],
    ['e\u0301', 1],
    ['한'.normalize('NFD'), 2],
    ['👩\u200d💻👍🏽🇩🇪❤️', 8],
    ['█░─…µ1#©', 8],
  ])('of %j is %i', (input, width) => expect(displayWidth(input)).toBe(width));

  test('truncates between characters, and pads by columns', () => {
    expect([4, 3, 1, 0].map((columns) => truncate('abcd', columns))).toEqual(['abcd', 'ab…', '…', '']);
    expect([truncate('日本語', 4), truncate('e\u0301xyz', 2)]).toEqual(['日…', 'e\u0301…']);
    expect([pad('日', 3), pad('日', 3, 'right'), pad('long', 2)]).toEqual(['日 ', ' 日', 'long']);
  });

  test('never passes the limit, and cuts only what does not fit', () => {
    const holds = fc.property(anyText.map(printable), fc.integer({ min: 1, max: 20 }), (input, columns) => {
      expect(displayWidth(truncate(input, columns))).toBeLessThanOrEqual(columns);
      expect(truncate(input, columns) === input).toBe(displayWidth(input) <= columns);
    });
    fc.assert(holds, seeded);
  });
});

describe('tables', () => {
  test('align by columns, escape cells and leave out an empty column', () => {
    const rows = [
      ['日本', '', '1', '22'],
      ['a\nb', '', '1,000', '3'],
    ];
    expect(formatTable(rows, { header: ['name', 'note', 'n', 'm'], align: ['left', 'right'] })).toEqual([
      'name      n   m',
      '日本      1  22',
      'a\\nb  1,000   3',
    ]);
  });

  test('do not widen every row for one long cell', () => {
    const [long, short] = formatTable([
      ['x'.repeat(5000), 'a'],
      ['y', 'b'],
    ]);
    expect([long.length, short.length]).toEqual([5003, 63]);
  });
});

test('numbers', () => {
  const { formatBytes, formatCodePoint, formatRate, formatSize, hex, plural } = text;
  expect([hex(31), hex(31, 8), hex(-16), hex(2n ** 64n)]).toEqual([
    '0x1f',
    '0x0000001f',
    '-0x10',
    '0x10000000000000000',
  ]);
  expect(['\xa0', '😀'].map(formatCodePoint)).toEqual(['U+00A0', 'U+1F600']);
  expect([plural(1, 'byte'), plural(4096, 'entry', 'entries')]).toEqual(['1 byte', '4,096 entries']);
  expect([0, 65536, 65537, 3 * 2 ** 30].map(formatSize)).toEqual(['0 B', '64 KiB', '65537 B', '3 GiB']);
  expect([0, 1023, 1536, 2 ** 20 - 1].map(formatBytes)).toEqual(['0 B', '1023 B', '1.5 KiB', '1 MiB']);
  expect([formatRate(0), formatRate(999_999), formatRate(12_345_678, 'B')]).toEqual(['0 /s', '1 M/s', '12.3 MB/s']);
});
