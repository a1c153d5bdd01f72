import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CdcAcm, ImageDisk, MassStorage, RamDisk } from 'westerly/usb';
import { BulkOnlyClient } from '../../dist/usb/host/bulk-only-client.js';
import { UsbDiskClient } from '../../dist/usb/host/disk-client.js';
import { scratchFolder } from '../support/programs.js';
import { control, pattern, useBench } from './support/bench.js';
import { hex } from './support/hex.js';
import { wrapper } from './support/scsi.js';

const bench = useBench('full');

const scsi = (device, command, payload, unit) =>
  new BulkOnlyClient(device, { interfaceNumber: 0, in: 1, out: 1 }).send(hex(command), payload, unit);

async function failure(device, command, payload, unit) {
  expect((await scsi(device, command, payload, unit)).status).toBe(1);
  const { data } = await scsi(device, '03 000000 12 00', 18, unit);
  return Buffer.of(data[2], data[12], data[13]).toString('hex');
}

const [none, read2, write2] = ['00 0000000000', '28 00 00000000 00 0002 00', '2a 00 00000000 00 0002 00'];

test('the thirteen cases', async () => {
  const disk = new RamDisk(4096);
  const device = await bench.plug(new MassStorage({ disks: [disk] }));
  const out = (length) => Buffer.alloc(length, 0xee);
  // The command and what the host expects, then the status, the residue, the bytes read and whether IN stalls.
  const cases = [
    [none, 0, 0, 0, 0, false],
    [read2, 0, 2, 0, 0, false],
    [write2, 0, 2, 0, 0, false],
    [none, 512, 0, 512, 0, true],
    [read2, 2048, 0, 1024, 1024, true],
    [read2, 1024, 0, 0, 1024, false],
    [read2, 512, 2, 512, 0, true],
    [write2, 1024, 2, 1024, 0, true],
    [none, out(512), 0, 512, 0, false],
    [read2, out(1024), 2, 1024, 0, false],
    [write2, pattern(2048), 0, 1024, 0, false],
    [write2, pattern(1024), 0, 0, 0, false],
    [write2, out(512), 2, 512, 0, false],
  ];
  for (const [index, [command, payload, ...expected]] of cases.entries()) {
    const { status, residue, data, stalled } = await scsi(device, command, payload);
    expect([status, residue, data.length, stalled], `case ${index + 1}`).toEqual(expected);
  }
  expect(Buffer.from(disk.bytes)).toEqual(Buffer.concat([pattern(1024), Buffer.alloc(3072)]));
});

test('only a reset recovery ends the stall after a bad wrapper, and a reset ends any command', async () => {
  const device = await bench.plug(new MassStorage({ disks: [new RamDisk(4096)] }));
  const recover = async () => {
    expect(await control(device, 0x21, 0xff)).toBe('ok');
    for (const direction of ['in', 'out']) await device.clearHalt(direction, 1);
    expect((await scsi(device, none)).status).toBe(0);
  };
  for (const bad of [wrapper(1, none, 0).subarray(0, 30), wrapper(1, none, 0).fill(0, 0, 1)]) {
    await device.transferOut(1, bad);
    for (let attempt = 0; attempt < 2; attempt++) {
      expect([(await device.transferIn(1, 13)).status, (await device.transferOut(1, bad)).status]).toEqual([
        'stall',
        'stall',
      ]);
      for (const direction of ['in', 'out']) await device.clearHalt(direction, 1);
    }
    await recover();
  }
  for (const [command, direction] of [
    [read2, 'in'],
    [write2, 'out'],
  ]) {
    await device.transferOut(1, wrapper(1, command, 1024, direction));
    await recover();
  }
});

test('units answer the commands of operating systems, each with its own sense', async () => {
  const disks = [new RamDisk(1 << 20), new RamDisk(pattern(8192), { readOnly: true, blockSize: 4096 })];
  const device = await bench.plug(new MassStorage({ disks, product: 'Stick' }));
  const data = async (...args) => (await scsi(device, ...args)).data;
  expect(await control(device, 0xa1, 0xfe, 0, 0, 1)).toEqual([1]);
  expect((await data('12 0000 0024 00', 36)).toString('latin1', 8)).toBe('WesterlyStick           1.0 ');
  expect(await data('12 0100 00ff 00', 255)).toEqual(hex('0000 0003 008083'));
  expect(await data('25 000000000000000000', 8, 1)).toEqual(hex('00000001 00001000'));
  expect(await data('9e 10 0000000000000000 0000000c 0000', 12)).toEqual(hex('00000000000007ff 00000200'));
  expect(await data('23 000000000000 00fc 00', 252)).toEqual(hex('00000008 00000800 02 000200'));
  expect(await data('1a 00 3f 00 07 00', 7, 1)).toEqual(hex('17 00 80 00 08 12 04'));
  expect(await data('5a 00 08 00000000 000a 00', 10)).toEqual(hex('001a 00 00 00000000 08 12'));
  expect((await data('a0 0000000000 000000ff 0000', 255)).length).toBe(24);
  const blocks = pattern(300 * 512);
  await scsi(device, '8a 00 0000000000000005 0000012c 0000', blocks);
  expect((await data('a8 00 00000005 0000012c 0000', blocks.length)).equals(blocks)).toBe(true);
  expect((await data('08 000005 00 00', 256 * 512)).equals(blocks.subarray(0, 256 * 512))).toBe(true);

  expect(await failure(device, write2, Buffer.alloc(8192), 1)).toBe('072700');
  expect(await failure(device, '28 00 000007ff 00 0002 00', 1024)).toBe('052100');
  expect(await failure(device, 'ff 0000000000')).toBe('052000');
  expect((await scsi(device, none, 0, 2)).status).toBe(1);
  await scsi(device, '1e 000000 01 00');
  expect(await failure(device, '1b 000000 02 00')).toBe('055302');
  for (const command of ['1e 000000 00 00', '1b 000000 02 00']) await scsi(device, command);
  expect([await failure(device, none), (await scsi(device, none, 0, 1)).status]).toEqual(['023a00', 0]);
});

test('random commands never stop the transport', async () => {
  const device = await bench.plug(new MassStorage({ disks: [new RamDisk(65_536)] }));
  const operations = fc.constantFrom(...hex('00 03 08 0a 12 1a 1b 1e 23 25 28 2a 2f 35 5a 88 8a 9e a0 a8 aa 42'));
  const commands = fc.tuple(operations, fc.array(fc.constantFrom(0, 0, 0, 0, 1, 8, 0x3f, 0xff), { maxLength: 15 }));
  for (const [command, length, reads] of fc.sample(fc.tuple(commands, fc.nat(1500), fc.boolean()), {
    seed: 3,
    numRuns: 80,
  })) {
    const { status, residue } = await scsi(
      device,
      Buffer.from(command.flat()).toString('hex'),
      reads ? length : Buffer.alloc(length),
    );
    expect(status <= 2 && residue <= length).toBe(true);
  }
});

test('an image has a write before its status, is synced on demand, and reports its faults', async () => {
  const path = join(scratchFolder(), 'disk.img');
  writeFileSync(path, Buffer.alloc(4096));
  const disk = await ImageDisk.open(path);
  let syncs = 0;
  disk.sync = () => ImageDisk.prototype.sync.call(disk).then(() => syncs++);
  const device = await bench.plug(new MassStorage({ disks: [disk] }));
  await scsi(device, write2, pattern(1024));
  expect([readFileSync(path).subarray(0, 1024), syncs]).toEqual([pattern(1024), 0]);
  await scsi(device, '35 000000000000000000');
  await scsi(device, '2a 08 00000000 00 0001 00', pattern(512));
  expect(syncs).toBe(2);
  truncateSync(path, 512);
  expect(await failure(device, read2, 1024)).toBe('031100');
  expect(bench.messages.pop().error.message).toContain('has shrunk');
  await disk.close();
});

test.each([
  [Buffer.alloc(0), 'has 0 bytes'],
  [Buffer.alloc(1000), 'has 1000 bytes, but a disk is one or more whole blocks of 512'],
  [gzipSync(Buffer.alloc(512)), 'is a gzip file'],
  [Buffer.alloc(512, hex('514649fb')), 'is a qcow2 file'],
])('a file that is no raw image is refused', async (contents, message) => {
  const path = join(scratchFolder(), 'disk.img');
  writeFileSync(path, contents);
  await expect(ImageDisk.open(path)).rejects.toThrow(message);
});

test('the status repeats the tag of its command', async () => {
  const device = await bench.plug(new MassStorage({ disks: [new RamDisk(512)] }));
  await device.transferOut(1, wrapper(0x1234_5678, none, 3, 'out'));
  await device.transferOut(1, pattern(3));
  expect(Buffer.from((await device.transferIn(1, 13)).data.buffer)).toEqual(hex('55534253 78563412 03000000 00'));
});

test("the host's client finds the disk of a composite device, and its calls take turns", async () => {
  const disk = new RamDisk(1 << 18, { blockSize: 1024 });
  const client = await UsbDiskClient.open(await bench.plug([new CdcAcm(), new MassStorage({ disks: [disk] })]));
  expect([client.blockSize, client.blockCount]).toEqual([1024, 256]);
  const data = pattern(200 * 1024);
  const [, back] = await Promise.all([client.write(56, data), client.read(56, 200)]);
  expect([data.equals(back), data.equals(disk.bytes.subarray(56 * 1024))]).toEqual([true, true]);
});

test("the host's client says why a command failed, and goes on", async () => {
  const disks = [new RamDisk(pattern(1024), { readOnly: true })];
  const client = await UsbDiskClient.open(await bench.plug(new MassStorage({ disks })));
  await expect(client.write(1, pattern(512))).rejects.toThrow('write at block 1: write protected (sense 072700)');
  await expect(client.read(1, 2)).rejects.toThrow('read at block 1: out of range (sense 052100)');
  await expect(client.write(0, pattern(100))).rejects.toThrow(RangeError);
  expect(await client.read(0, 2)).toEqual(pattern(1024));
});

test("the host's client resets a transport that is out of step, and refuses a device without a disk", async () => {
  const device = await bench.plug(new MassStorage({ disks: [new RamDisk(pattern(512))] }));
  const client = await UsbDiskClient.open(device);
  await device.transferOut(1, pattern(31));
  await expect(client.read(0, 1)).rejects.toThrow('without a valid status');
  expect(await client.read(0, 1)).toEqual(pattern(512));
  await expect(UsbDiskClient.open({ configuration: null })).rejects.toThrow('no interface of class 8');
});
