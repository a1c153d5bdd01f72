import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WavReader, WavWriter } from 'westerly/usb';
import { scratchFolder } from '../support/programs.js';
import { hex } from './support/hex.js';

const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const u16 = (...values) => Buffer.from(Uint16Array.from(values).buffer);
const join8 = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const chunk = (id, body, size = body.length) => join8(id, u32(size), body, Buffer.alloc(body.length % 2));
const riff = (...chunks) => chunk('RIFF', join8('WAVE', ...chunks));
const fields = (tag, bits, channels = 2) =>
  join8(u16(tag, channels), u32(48_000), u32(0), u16((channels * bits) / 8, bits));
const format = (...values) => chunk('fmt ', fields(...values));
const extensible = (tag, bits) =>
  chunk('fmt ', join8(fields(0xfffe, bits), u16(22, 24), u32(3), u16(tag), hex('0000 0000 1000 8000 00aa00389b71')));

const SAMPLES = [1 << 30, -(2 ** 31)];
const PCM = hex('0040 0080');
const [FORMAT, DATA] = [format(1, 16), chunk('data', PCM)];

function read(bytes, path = join(scratchFolder(), 'in.wav')) {
  writeFileSync(path, bytes);
  const reader = new WavReader(path);
  const samples = [...reader.read(0, 1000)];
  reader.close();
  return samples;
}

test.each([
  ['16 bits', riff(FORMAT, DATA)],
  ['8 bits', riff(format(1, 8), chunk('data', hex('c0 00')))],
  ['extensible 24 bits', riff(extensible(1, 24), chunk('fact', u32(1)), chunk('data', hex('000040 000080')))],
  ['24 bits in 32', riff(extensible(1, 32), chunk('data', hex('00000040 00000080')))],
  ['floats, which clip', riff(extensible(3, 32), chunk('data', Buffer.from(Float32Array.of(0.5, -3).buffer)))],
  ['doubles', riff(format(3, 64), chunk('data', Buffer.from(Float64Array.of(0.5, -1).buffer)))],
  ['extra chunks', riff(chunk('JUNK', Buffer.alloc(28)), chunk('bext', 'odd'), FORMAT, DATA, chunk('LIST', 'INFO'))],
  ['an odd chunk without its padding', riff(FORMAT, join8('note', u32(3), 'odd'), DATA)],
  ['the format last', riff(DATA, FORMAT)],
  ['a tag after the end', join8(riff(FORMAT, DATA), 'TAG and a title')],
  ['the sizes of a pipe', riff(FORMAT, chunk('data', PCM, 0xffffffff))],
  ['sizes that were never filled in', join8(riff(FORMAT, chunk('data', '')), PCM)],
  [
    'RF64',
    join8(
      'RF64',
      u32(-1),
      'WAVE',
      chunk('ds64', join8(Buffer.alloc(8), u32(4), Buffer.alloc(16))),
      FORMAT,
      chunk('data', PCM, -1),
      chunk('LIST', 'INFO'),
    ),
  ],
])('reads a file with %s', (_, bytes) => {
  expect(read(bytes)).toEqual(SAMPLES);
});

test.each([
  ['is empty', Buffer.alloc(0)],
  ['is FLAC', join8('fLaC and so on')],
  ['is no WAV file', join8('Some text, and more')],
  ['is compressed (mu-law)', riff(format(7, 8), DATA)],
  ['is compressed (ADPCM)', riff(extensible(2, 8), DATA)],
  ['ends without a data chunk', riff(FORMAT)],
  ['ends without a format chunk', riff(DATA)],
  ['is cut short: it has 4 of its 400 bytes', riff(FORMAT, chunk('data', PCM, 400))],
  ['has 0 channels', riff(format(1, 16, 0), DATA)],
  ['has samples of 48 bits', riff(format(1, 48), DATA)],
  ['has more than 10000 chunks', riff(Buffer.alloc(100_000))],
])('refuses a file that %s', (cause, bytes) => {
  expect(() => read(bytes)).toThrow(`in.wav ${cause}`);
});

test('a damaged file is read or refused by name, and nothing else', () => {
  const path = join(scratchFolder(), 'in.wav');
  const sound = riff(chunk('ds64', Buffer.alloc(28)), extensible(1, 16), DATA);
  const place = fc.nat(sound.length - 1);
  const check = (changes, cut) => {
    const bytes = Buffer.from(sound);
    for (const [at, byte] of changes) bytes[at] = byte;
    try {
      read(bytes.subarray(0, cut), path);
    } catch (error) {
      expect([error.code, error.message.startsWith(path)]).toEqual(['EINVAL', true]);
    }
  };
  const changes = fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 3 });
  fc.assert(fc.property(changes, fc.option(place, { nil: undefined, freq: 2 }), check), { seed: 1, numRuns: 300 });
});

test('what is written reads back, after each write', () => {
  const path = join(scratchFolder(), 'out.wav');
  const check = (bits, writes) => {
    const writer = new WavWriter(path, { rate: 44_100, bits, channels: 1 });
    const expected = [];
    for (const samples of [new Int32Array(0), ...writes]) {
      writer.write(samples);
      expected.push(...samples.map((sample) => sample & (-1 << (32 - bits))));
      const reader = new WavReader(path);
      expect([reader.format, [...reader.read(0, 1000)]]).toEqual([writer.format, expected]);
      reader.close();
      const bytes = readFileSync(path);
      expect([bytes.readUInt32LE(4), bytes.length % 2]).toEqual([bytes.length - 8, 0]);
    }
    writer.close();
  };
  fc.assert(fc.property(fc.constantFrom(16, 24, 32), fc.array(fc.int32Array()), check), { seed: 1, numRuns: 30 });
});

test('wrong arguments and a closed file are refused, and harm nothing', () => {
  const path = join(scratchFolder(), 'out.wav');
  const format = { rate: 8000, bits: 16, channels: 2 };
  const writer = new WavWriter(path, format);
  writer.write(Int32Array.of(1 << 16, 2 << 16));
  expect(() => writer.write(Int32Array.of(1))).toThrow(/multiple of the 2 channels/);
  expect(() => writer.write(Int16Array.of(1, 2))).toThrow(/an Int32Array/);
  for (const wrong of [{ rate: 0 }, { bits: 8 }, { channels: 65 }]) {
    expect(() => new WavWriter(path, { ...format, ...wrong })).toThrow(RangeError);
  }
  const reader = new WavReader(path);
  expect(() => reader.read(-1, 1)).toThrow(RangeError);
  expect([...reader.read(0, 5)]).toEqual([1 << 16, 2 << 16]);
  for (const file of [writer, writer, reader, reader]) file.close();
  expect(() => writer.write(new Int32Array(2))).toThrow(/is closed/);
  expect(() => reader.read(0, 1)).toThrow(/is closed/);
});
