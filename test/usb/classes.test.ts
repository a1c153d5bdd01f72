import { once } from 'node:events';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { uart } from 'westerly/device';
import { CdcAcm, Hid, HidKeyboard, HidMouse, ImageDisk, MassStorage, RamDisk } from 'westerly/usb';
import { scratchFolder } from '../support/programs.js';
import { bytesOf, control, pattern, until, useBench } from './support/bench.js';
import { hex, wrapper } from './support/scsi.js';

const bench = useBench(
  'full',
  'console: serial { compatible = "zephyr,cdc-acm-uart"; tx-fifo-size = <4>; hw-flow-control; };',
);
const code = (name) => expect.objectContaining({ code: name });

async function readAll(device, endpoint, length) {
  const parts = [];
  for (let got = 0; got < length; got += parts.at(-1).length)
    parts.push(bytesOf(await device.transferIn(endpoint, 4096)));
  return Buffer.concat(parts);
}

describe('CDC ACM', () => {
  test('echoes any bytes, through rings that are smaller than the data', async () => {
    const port = new CdcAcm({ txBytes: 1000, rxBytes: 700 });
    port.stream.pipe(port.stream);
    const device = await bench.plug(port);
    expect(await control(device, 0x80, 6, 0x600)).toBe('stall');
    const echoes = async (length) => {
      const [echoed] = await Promise.all([readAll(device, 2, length), device.transferOut(1, pattern(length))]);
      expect(echoed.equals(pattern(length))).toBe(true);
    };
    await fc.assert(fc.asyncProperty(fc.integer({ min: 1, max: 6000 }), echoes), {
      seed: 1,
      numRuns: 8,
      examples: [[64], [1024]],
    });
  });

  test('a write arrives with no later write, whatever its length (field report 37)', async () => {
    const port = new CdcAcm();
    const device = await bench.plug(port);
    for (const length of [63, 64, 65, 128, 64]) {
      await new Promise((resolve) => port.stream.write(Buffer.alloc(0), resolve));
      port.stream.write(pattern(length));
      expect(bytesOf(await device.transferIn(2, 4096))).toEqual(pattern(length));
    }
    for (const length of [0, 63, 64, 0, 65, 128]) {
      expect(await device.transferOut(1, pattern(length))).toEqual({ status: 'ok', bytesWritten: length });
      await until(() => length === 0 || port.stream.read(length)?.equals(pattern(length)));
    }
  });

  test('with no reader it idles, pushes back, answers requests, and then goes on in order (field report 38)', async () => {
    const port = new CdcAcm({ txBytes: 256 });
    const device = await bench.plug(port);
    let written = false;
    expect(port.stream.write(pattern(70_000), () => (written = true))).toBe(false);
    await control(device, 0xa1, 0x21);
    await control(device, 0xa1, 0x21);
    const activity = async () => [await bench.inspect(), bench.board.eventStats().delivered];
    const before = await activity();
    await new Promise((resolve) => setTimeout(resolve, 30));
    expect([await activity(), written]).toEqual([before, false]);
    const [received] = await Promise.all([readAll(device, 2, 70_000), once(port.stream.end(), 'finish')]);
    expect(received.equals(pattern(70_000))).toBe(true);
  });

  test('a replug neither loses nor repeats a byte', async () => {
    const port = new CdcAcm();
    const device = await bench.plug(port);
    port.stream.write(pattern(1000));
    const first = bytesOf(await device.transferIn(2, 128));
    expect(Buffer.concat([first, await readAll(await bench.replug(), 2, 872)])).toEqual(pattern(1000));
  });

  test('line coding and control lines go both ways', async () => {
    const port = new CdcAcm();
    const seen = [];
    for (const name of ['lineCoding', 'controlLines', 'break']) port.on(name, (value) => seen.push(value));
    const device = await bench.plug(port);
    const coding = [0x80, 0x25, 0, 0, 2, 1, 7];
    expect([await control(device, 0x21, 0x20, 0, 0, coding), await control(device, 0xa1, 0x21)]).toEqual([
      'ok',
      coding,
    ]);
    expect(await control(device, 0x21, 0x20, 0, 0, [0x80, 0x25, 0, 0, 0, 5, 8])).toBe('stall');
    await control(device, 0x21, 0x22, 1);
    await control(device, 0x21, 0x23, 250);
    expect(seen).toEqual([{ baudRate: 9600, stopBits: 2, parity: 'odd', dataBits: 7 }, { dtr: true, rts: false }, 250]);
    expect(bench.messages.slice(-2)).toEqual(
      ['line-coding', 'control-line-state'].map((type) => ({ type: `cdc-acm-${type}`, name: 'cdc_acm_0' })),
    );
    expect([await port.uart.getLine('dtr'), (await port.uart.getConfig()).baudRate]).toEqual([true, 9600]);
    await port.uart.setLine('dsr', true);
    expect(bytesOf(await device.transferIn(1, 16))).toEqual(hex('a1 20 0000 0000 0200 0200'));
    await expect(port.uart.setLine('dtr', true)).rejects.toThrow(code('ENOTSUP'));
    await expect(port.uart.configure({ dataBits: 9 })).rejects.toThrow(code('ENOTSUP'));
    await bench.replug();
    expect(await port.uart.getLine('dtr')).toBe(false);
  });

  test('the FIFO calls work in the interrupt handler, and only there', async () => {
    const port = new CdcAcm();
    const serial = port.uart;
    for (const call of ['fifoRead', 'fifoFill', 'status'])
      await expect(serial[call](new Uint8Array(1))).rejects.toThrow(code('EPERM'));
    const statuses = [];
    serial.onInterrupt(async () => {
      statuses.push(await serial.status());
      const bytes = new Uint8Array(3);
      await serial.fifoFill(bytes.subarray(0, await serial.fifoRead(bytes)));
    });
    const device = await bench.plug(port);
    await device.transferOut(1, Buffer.from('>hello'));
    await until(async () => (await serial.pollIn()) === 62);
    expect(statuses).toEqual([]);
    await serial.enableInterrupt('rx', true);
    expect(String(await readAll(device, 2, 5))).toBe('hello');
    expect([statuses.length, statuses[0]]).toEqual([2, { rxReady: true, txReady: false, txComplete: true }]);
  });

  test('a polled write to a full ring waits under flow control, and otherwise counts its loss', async () => {
    const lossy = new CdcAcm({ txBytes: 4 });
    for (const byte of pattern(10)) await lossy.uart.pollOut(byte);
    expect(lossy.stats().dropped).toBe(6);

    const serial = bench.board.api('console', uart);
    let taken = 0;
    const writes = [...pattern(10)].map((byte) => serial.pollOut(byte).then(() => taken++));
    const device = await bench.plug(CdcAcm.of(bench.board.device('console')));
    expect(taken).toBe(4);
    expect(await readAll(device, 2, 10)).toEqual(pattern(10));
    await Promise.all(writes);
  });
});

describe('HID', () => {
  const report = async (device, length = 8) => bytesOf(await device.transferIn(1, length)).toString('hex');
  // Input 1 has 2 bytes and input 2 has 127. Output 3 has 12 bits, and feature 4, after a Pop, has 2 bytes.
  const reportDescriptor = hex(
    '0600ff 0901 a101 7508 9502 8501 8102 a4 8502 957f 8102 8503 7501 950c 9102 b4 8504 b102 c0',
  );

  test('any report descriptor gives input, output and feature reports', async () => {
    const hid = new Hid({ reportDescriptor });
    const seen = [];
    for (const name of ['output', 'feature']) hid.on(name, (bytes) => seen.push([name, ...bytes]));
    const early = hid.send(Uint8Array.of(1, 2, 3));
    const device = await bench.plug(hid);
    expect(await control(device, 0x81, 6, 0x2200)).toEqual([...reportDescriptor]);
    expect(await control(device, 0x81, 6, 0x2100)).toEqual([9, 0x21, 0x11, 1, 0, 1, 0x22, reportDescriptor.length, 0]);
    expect([await report(device), await early, await control(device, 0xa1, 1, 0x101)]).toEqual([
      '010203',
      true,
      [1, 2, 3],
    ]);
    void hid.send(Buffer.alloc(128, 2));
    expect(await report(device, 128)).toBe('02'.repeat(128));
    await device.transferOut(1, Uint8Array.of(3, 4, 5));
    expect([await control(device, 0xa1, 1, 0x304), await control(device, 0x21, 9, 0x304, 0, [4, 6, 7])]).toEqual([
      [4, 0, 0],
      'ok',
    ]);
    expect(seen).toEqual([
      ['output', 3, 4, 5],
      ['feature', 4, 6, 7],
    ]);
    hid.setReport('feature', Uint8Array.of(4, 8, 9));
    expect([
      await control(device, 0xa1, 1, 0x304),
      await control(device, 0xa1, 1, 0x305),
      await control(device, 0x21, 11),
    ]).toEqual([[4, 8, 9], 'stall', 'stall']);
    await expect(hid.send(Uint8Array.of(1, 2))).rejects.toThrow('input report 1 must be 3');
    const unsent = hid.send(Uint8Array.of(1, 0, 0));
    device.stack.shutdown();
    expect(await unsent).toBe(false);
  });

  test('a broken report descriptor is refused with the place', () => {
    expect(() => new Hid({ reportDescriptor: hex('a101 26ff') })).toThrow('cut short at byte 2');
    expect(() => new Hid({ reportDescriptor: hex('a101') })).toThrow('still open');
    const isJudged = (bytes) => {
      try {
        return new Hid({ reportDescriptor: bytes }).describe('full').interfaces.length === 1;
      } catch (error) {
        return error.code === 'EINVAL';
      }
    };
    fc.assert(fc.property(fc.uint8Array({ minLength: 1, maxLength: 40 }), isJudged), { seed: 2, numRuns: 300 });
  });

  test('the keyboard types, rolls over, shows its LEDs and repeats when idle', async () => {
    const keyboard = new HidKeyboard();
    const device = await bench.plug(keyboard);
    await expect(keyboard.type('aé')).rejects.toThrow('no key for U+00E9 (é), at position 1');
    void keyboard.type('a?\r\n');
    void keyboard.press('ControlLeft', 'F12');
    void keyboard.press(4, 5, 6, 7, 8, 9);
    void keyboard.release(4, 5, 6, 7, 8, 9);
    const expected = ['000004', '', '020038', '', '000028', '', '010045', '0100010101010101', '010045'];
    for (const start of expected) expect(await report(device)).toBe(start.padEnd(16, '0'));
    await control(device, 0x21, 9, 0x200, 0, [2]);
    expect(keyboard.leds).toEqual({ numLock: false, capsLock: true, scrollLock: false });

    expect([await control(device, 0x21, 10, 0x500), await control(device, 0xa1, 2)]).toEqual(['ok', [5]]);
    const start = performance.now();
    for (let count = 0; count < 3; count++) expect(await report(device)).toBe('0100450000000000');
    expect(performance.now() - start).toBeGreaterThanOrEqual(2 * 20);
  });

  test('under the boot protocol, GET_REPORT and idle repeats have the keys that are down', async () => {
    const keyboard = new HidKeyboard();
    const device = await bench.plug(keyboard);
    await control(device, 0x21, 11, 0);
    void keyboard.press('KeyA');
    expect(await report(device)).toBe('0000040000000000');
    expect(await control(device, 0xa1, 1, 0x100)).toEqual([0, 0, 4, 0, 0, 0, 0, 0]);
    await control(device, 0x21, 10, 0x100);
    expect(await report(device)).toBe('0000040000000000');
    await control(device, 0x21, 11, 1);
    expect(await control(device, 0xa1, 1, 0x100)).toEqual([0, 0, 4, 0, 0, 0, 0, 0]);
  });

  test('a boot report is kept apart from reports with ids', async () => {
    const hid = new Hid({ reportDescriptor: hex('8507 7508 9502 8102'), boot: 'mouse' });
    const device = await bench.plug(hid);
    hid.setReport('input', Uint8Array.of(7, 8, 9));
    await control(device, 0x21, 11, 0);
    expect(await control(device, 0xa1, 1, 0x100)).toEqual([0, 0, 0]);
    void hid.send(Uint8Array.of(1, 2, 3));
    expect(await control(device, 0xa1, 1, 0x100)).toEqual([1, 2, 3]);
    await control(device, 0x21, 11, 1);
    expect([await control(device, 0xa1, 1, 0x100), await control(device, 0xa1, 1, 0x107)]).toEqual([
      'stall',
      [7, 8, 9],
    ]);
  });

  test('output reports go on after a listener has thrown', async () => {
    const keyboard = new HidKeyboard().once('output', () => {
      throw new Error('A mistake');
    });
    const device = await bench.plug(keyboard);
    for (const leds of [1, 2]) await device.transferOut(1, Uint8Array.of(leds));
    await until(() => keyboard.leds.capsLock);
    expect(bench.messages.splice(0).flatMap(({ error }) => error?.message ?? [])).toEqual(['A mistake']);
  });

  test('the mouse splits long moves, has a boot protocol, and wakes the host', async () => {
    const mouse = new HidMouse();
    const device = await bench.plug(mouse, { configuration: { remoteWakeup: true } });
    void mouse.move(200, -3);
    void mouse.scroll(-1);
    for (const expected of ['0064ff00', '0064fe00', '000000ff']) expect(await report(device)).toBe(expected);
    expect([await control(device, 0x21, 11, 0), await control(device, 0xa1, 3), mouse.protocol]).toEqual([
      'ok',
      [0],
      'boot',
    ]);
    await control(device, 0, 3, 1);
    await bench.host.suspend();
    await until(() => device.stack.suspended);
    void mouse.click('right');
    expect([await report(device), await report(device)]).toEqual(['020000', '000000']);
    await device.reset();
    expect(mouse.protocol).toBe('report');
  });
});

describe('mass storage', () => {
  let lastTag = 0;

  /** `payload` is the length to read, or the data to write. */
  async function scsi(device, command, payload = 0, unit = 0) {
    const reads = typeof payload === 'number';
    const length = reads ? payload : payload.length;
    const result = { data: Buffer.alloc(0), stalled: false };
    const read = async (size) => {
      const answer = await device.transferIn(1, size);
      if (answer.status === 'stall') {
        result.stalled = true;
        await device.clearHalt('in', 1);
      }
      return bytesOf(answer);
    };
    await device.transferOut(1, wrapper(++lastTag, command, length, reads ? 'in' : 'out', unit));
    if (length > 0 && reads) result.data = await read(length);
    else if (length > 0) await device.transferOut(1, payload);
    let status = await read(13);
    if (status.length === 0) status = await read(13);
    expect([status.toString('latin1', 0, 4), status.readUInt32LE(4)]).toEqual(['USBS', lastTag]);
    return { ...result, residue: status.readUInt32LE(8), status: status[12] };
  }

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
});
