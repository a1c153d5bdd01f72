// What `westerly usb` makes of its arguments for audio and video.
import { execFileSync } from 'node:child_process';
import { linkSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { WavReader, WavWriter } from 'westerly/usb';
import { serveFunctions } from '../../../dist/usb/command/index.js';
import { uac2 } from '../../../dist/usb/command/offers/uac2.js';
import { uvc } from '../../../dist/usb/command/offers/uvc.js';
import { Stage } from '../../../dist/usb/command/stage.js';
import { encodeTiles } from '../../../dist/usb/functions/uvc/jpeg.js';
import { scratchFolder } from '../../support/programs.js';
import { bytesOf, control, until, useBench } from '../support/bench.js';

function newStage() {
  const said = [];
  const say = (line) => said.push(line);
  return Object.assign(new Stage(new AbortController().signal, say), { said, say, isServing: true });
}

function writeWav(path, rate, samples) {
  const writer = new WavWriter(path, { rate, bits: 16, channels: 1 });
  writer.write(Int32Array.from(samples));
  writer.close();
  return path;
}

function readWav(path) {
  const reader = new WavReader(path);
  const samples = [...reader.read(0, reader.frames)];
  reader.close();
  return [reader.format.bits, samples];
}

describe('through our host', () => {
  const bench = useBench();

  test('uac2 plays its file from the start for each stream, and records each format into a file of its own', async () => {
    const folder = scratchFolder();
    const stage = newStage();
    const input = writeWav(join(folder, 'in.wav'), 8000, [1 << 16, 2 << 16]);
    const card = uac2.create(`${input},${join(folder, 'out.wav')}`, stage);
    const device = await bench.plug(card);
    for (const [alternate, heard] of [
      [1, '010002000000'],
      [2, '000100000200'],
    ]) {
      for (const number of [1, 2]) await device.selectAlternateInterface(number, alternate);
      expect(
        bytesOf((await device.isochronousTransferIn(2, [9 * (alternate + 1)])).packets[0]).toString('hex', 0, 6),
      ).toBe(heard);
      await device.isochronousTransferOut(1, Buffer.alloc(2 * alternate + 2, 1), [2 * alternate + 2]);
      await until(() => stage.said.length === alternate);
    }
    expect(readWav(join(folder, 'out.wav'))).toEqual([16, [0x01010000, 0x01010000]]);
    expect(readWav(join(folder, 'out-2.wav'))).toEqual([24, [0x01010100, 0x01010100]]);
    await stage.close();
  });

  test("uvc shows a folder's pictures of the chosen size, in the order of their numbers", async () => {
    const folder = scratchFolder();
    const jpeg = (width, luma) => Buffer.from(encodeTiles(width, 8, () => [luma, 128, 128]));
    const files = {
      '10.jpg': jpeg(16, 10),
      '2.JPEG': jpeg(16, 2),
      '3.jpg': jpeg(32, 3),
      '._2.JPEG': 'x',
      'notes.txt': 'x',
    };
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
    const device = await bench.plug(await uvc.create(folder, newStage()));
    for (const [size, names] of [
      [1, ['2.JPEG', '10.jpg']],
      [2, ['3.jpg']],
    ]) {
      await control(device, 0x21, 1, 0x200, 1, Buffer.alloc(34).fill(size, 3, 4));
      for (const name of names) expect(bytesOf(await device.transferIn(1, 16_384)).subarray(2)).toEqual(files[name]);
    }
  });
});

test('uac2 refuses unusable files with the cause, and harms none', async () => {
  const folder = scratchFolder();
  const stage = newStage();
  const input = writeWav(join(folder, 'in.wav'), 48_000, [1 << 16]);
  const before = readFileSync(input);
  expect(() => uac2.create(writeWav(join(folder, 'slow.wav'), 4000, []), stage)).toThrow(
    /slow.wav cannot be played.* 4000/,
  );
  expect(() => uac2.create(folder, stage)).toThrow(/is no regular file/);
  expect(() => uac2.create(`,${folder}/no/out.wav`, stage)).toThrow(/cannot record into .*: no such file/);
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  expect(() => uac2.create(`,${folder}/pipe`, stage)).toThrow(/cannot record into .*pipe, which is no regular file/);
  uac2.create(`,${folder}/removed.wav`, stage);
  uac2.create(`,${input},implicit`, stage);
  uac2.create(`,${folder}/new.wav`, stage);
  rmSync(join(folder, 'removed.wav'));
  await stage.close();
  expect(readFileSync(input)).toEqual(before);
  expect(readWav(join(folder, 'new.wav'))).toEqual([16, []]);
});

test.each([
  ['uac2=@in.wav,@link.wav', /uac2 cannot write .*link.wav, which uac2 reads/],
  ['uac2=,@in.wav uac2=@in.wav', /uac2 cannot read .*in.wav, which uac2 writes/],
  ['uac2=,@new.wav uac2=,@new.wav', /uac2 cannot write .*new.wav, which uac2 writes/],
  ['uac2=,@new.wav', /--pcap cannot write .*new.wav, which uac2 writes/, 'new.wav'],
  ['uac2=@in.wav,@disk.img', /uac2 would overwrite .*disk.img, which is not a WAV file/],
  ['msc=@disk.img:ro,@disk.img', /msc cannot write .*disk.img, which msc reads/],
])('%s is refused before it costs a file', async (line, message, pcap?) => {
  const folder = scratchFolder();
  const files = [writeWav(join(folder, 'in.wav'), 48_000, [1 << 16]), join(folder, 'disk.img')];
  linkSync(files[0], join(folder, 'link.wav'));
  writeFileSync(files[1], Buffer.alloc(512, 1));
  const before = files.map((file) => readFileSync(file));
  const words = line.split(' ').map((word) => word.replaceAll('@', `${folder}/`));
  const options = {
    port: 0,
    listen: '127.0.0.1',
    speed: 'high',
    signal: new AbortController().signal,
    pcap: pcap && join(folder, pcap),
  };
  await expect(serveFunctions(words, options)).rejects.toThrow(message);
  expect(files.map((file) => readFileSync(file))).toEqual(before);
  expect(readdirSync(folder)).toEqual(['disk.img', 'in.wav', 'link.wav']);
});

test('uvc refuses a folder without pictures, and a picture that is none', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'album.jpg'));
  await expect(uvc.create(folder, newStage())).rejects.toThrow(/has no JPEG files/);
  writeFileSync(join(folder, 'a.jpg'), '\x89PNG');
  await expect(uvc.create(folder, newStage())).rejects.toThrow(/a.jpg is no JPEG file/);
  await expect(uvc.create(join(folder, 'a.jpg'), newStage())).rejects.toThrow(/a.jpg is no folder/);
  const jpeg = encodeTiles(16, 8, () => [1, 2, 3]);
  const thumbnail = Uint8Array.of(0xff, 0xe1, 0, 6, 0xff, 0xd8, 0xff, 0xd9);
  writeFileSync(join(folder, 'a.jpg'), Buffer.concat([jpeg.subarray(0, 2), thumbnail, jpeg.subarray(2, -3)]));
  await expect(uvc.create(folder, newStage())).rejects.toThrow(/a.jpg is cut short/);
});
