import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { uart } from 'westerly/device';
import { CdcAcm, Hid, HidKeyboard, HidMouse } from 'westerly/usb';
import { withCode } from '../support/errors.js';
import { bytesOf, control, pattern, until, useBench } from './support/bench.js';
import { hex } from './support/hex.js';

const bench = useBench(
  'full',
  'console: serial { compatible = "zephyr,cdc-acm-uart"; tx-fifo-size = <4>; hw-flow-control; };',
);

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
    await expect(port.uart.setLine('dtr', true)).rejects.toThrow(withCode('ENOTSUP'));
    await expect(port.uart.configure({ dataBits: 9 })).rejects.toThrow(withCode('ENOTSUP'));
    await bench.replug();
    expect(await port.uart.getLine('dtr')).toBe(false);
  });

  test('the FIFO calls work in the interrupt handler, and only there', async () => {
    const port = new CdcAcm();
    const serial = port.uart;
    for (const call of ['fifoRead', 'fifoFill', 'status'])
      await expect(serial[call](new Uint8Array(1))).rejects.toThrow(withCode('EPERM'));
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
