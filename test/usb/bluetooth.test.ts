import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BluetoothHci, CdcAcm, LeController } from 'westerly/usb';
import { H4Reader } from '../../dist/usb/functions/bt-hci/h4.js';
import { bytesOf, control, pattern, until, useBench } from './support/bench.js';
import { hex } from './support/hex.js';

const acl = (length, seed = 0) => Buffer.concat([Buffer.of(1, 0x20, length, length >> 8), pattern(length, seed)]);
const h4 = (kind, packet) => Buffer.concat([Buffer.of(kind), packet]);
const RESET_DONE = hex('0e04 01 030c 00');

/** The test plays the controller. While `held` is an array, it takes no writes. */
function fakeController() {
  const controller = new Duplex({
    highWaterMark: 1024,
    read() {},
    write(chunk, _, done) {
      controller.written.push(chunk);
      if (controller.held) controller.held.push(done);
      else done();
    },
  });
  return Object.assign(controller, { written: [], held: undefined });
}

describe.each(['high', 'full'])('at %s speed', (speed) => {
  const bench = useBench(speed);
  const event = async (device) => bytesOf(await device.transferIn(1, 272));
  const takeError = async () => {
    await until(() => bench.messages.some(({ error }) => error));
    return bench.messages.splice(0).find(({ error }) => error).error.message;
  };
  const start = async () => {
    const controller = fakeController();
    const hci = new BluetoothHci({ controller });
    return { controller, hci, device: await bench.plug(hci) };
  };

  test('commands reach the built-in controller in each way that hosts send them', async () => {
    const controller = new LeController({ address: '00:1B:DC:12:34:56' });
    const device = await bench.plug([new BluetoothHci({ controller }), new CdcAcm()]);
    for (const [bits, request] of [
      [0x20, 0],
      [0x20, 0xe0],
      [0x21, 0],
    ]) {
      expect(await control(device, bits, request, 0, 0, hex('0910 00'))).toBe('ok');
      expect(await event(device)).toEqual(hex('0e0a 01 0910 00 563412dc1b00'));
    }
    for (const command of ['', '0910', '0910 01', '0910 00 00']) {
      expect(await control(device, 0x20, 0, 0, 0, hex(command))).toBe('stall');
    }
  });

  test('data and events keep their bounds, however they are cut', async () => {
    const { controller, hci, device } = await start();
    const packets = [0, 60, 508, 27, 5000].map(acl);
    for (const packet of packets.slice(0, 3)) await device.transferOut(1, packet);
    await until(() => controller.written.length === 3);
    await device.transferOut(1, Buffer.concat(packets.slice(3)));
    await until(() => controller.written.length === 5);
    expect(controller.written).toEqual(packets.map((packet) => h4(2, packet)));

    const fullPacket = Buffer.concat([hex('ff0e'), pattern(14)]);
    const stream = Buffer.concat([h4(4, fullPacket), hex('03 0100 01 aa'), ...controller.written]);
    for (let at = 0; at < stream.length; at += 7) controller.push(stream.subarray(at, at + 7));
    expect(await event(device)).toEqual(fullPacket);
    for (const packet of packets) expect(bytesOf(await device.transferIn(2, 8192))).toEqual(packet);
    await until(() => hci.stats().aclSent === 5);
    expect(hci.stats()).toMatchObject({ events: 1, aclSent: 5, aclReceived: 5, dropped: 1 });
  });

  test('voice goes both ways, and what a stalled host or a new setting loses is counted', async () => {
    const { controller, hci, device } = await start();
    const voice = Buffer.concat([hex('0100 18'), pattern(24)]);
    await device.selectAlternateInterface(1, 1);
    await device.isochronousTransferOut(2, voice, [9, 9, 9]);
    for (let count = 0; count < 70; count++) controller.push(h4(3, voice));
    controller.push(h4(4, RESET_DONE));
    expect(await event(device)).toEqual(RESET_DONE);
    expect(bytesOf(await device.isochronousTransferIn(3, [9, 9, 9]))).toEqual(voice);
    await device.selectAlternateInterface(1, 0);
    expect(controller.written).toEqual([h4(3, voice)]);
    expect(hci.stats()).toMatchObject({ voiceSent: 1, voiceReceived: 1, dropped: 69 });
  });

  test('a host that stalls pauses the controller, and loses nothing', async () => {
    const { controller, device } = await start();
    for (let seed = 0; seed < 100; seed++) controller.push(h4(2, acl(27, seed)));
    await until(() => controller.isPaused());
    expect(controller.readableLength).toBe(36 * 32);
    for (let seed = 0; seed < 100; seed++) expect(bytesOf(await device.transferIn(2, 512))).toEqual(acl(27, seed));
  });

  test('a controller that stalls holds the host back, and loses nothing', async () => {
    const { controller, device } = await start();
    controller.held = [];
    const packets = Array.from({ length: 40 }, (_, seed) => acl(2000, seed));
    const sends = packets.map((packet) => device.transferOut(1, packet));
    await sends[3];
    await bench.inspect();
    expect(controller.writableLength).toBeLessThan(8192);
    const [release] = controller.held;
    controller.held = undefined;
    release();
    await until(() => controller.written.length === 40);
    expect(controller.written).toEqual(packets.map((packet) => h4(2, packet)));
  });

  test.each(['a new selection of the setting', 'an unplug'])(
    '%s drops and counts what was under way',
    async (cause) => {
      let { controller, hci, device } = await start();
      controller.push(hex('04 ff01 00'));
      await device.transferOut(1, acl(27).subarray(0, 9));
      if (cause === 'an unplug') device = await bench.replug();
      else await device.selectAlternateInterface(0, 0);
      controller.push(h4(4, RESET_DONE));
      expect(await event(device)).toEqual(RESET_DONE);
      await device.transferOut(1, acl(5));
      await until(() => controller.written.length > 0);
      expect(controller.written).toEqual([h4(2, acl(5))]);
      expect(hci.stats().dropped).toBe(2);
    },
  );

  test('a stray byte is a hardware error, and a reset recovers from it', async () => {
    const { controller, device } = await start();
    controller.push(Buffer.concat([hex('7e 04 02 ff'), h4(4, RESET_DONE)]));
    expect(await event(device)).toEqual(hex('10 01 00'));
    expect(await event(device)).toEqual(RESET_DONE);
    expect(await takeError()).toMatch(/^bt_hci_0: No H4 packet begins with 0x7e/);
  });

  test('a controller that fails is reported, and commands then stall', async () => {
    const { controller, device } = await start();
    controller.destroy(new Error('The port is gone'));
    expect(await takeError()).toContain('The port is gone');
    expect(await control(device, 0x20, 0, 0, 0, hex('030c 00'))).toBe('stall');
  });
});

test('the built-in controller keeps its state, and refuses what it must', () => {
  const controller = new LeController();
  const run = (opcode, parameters = '') => {
    controller.write(Buffer.concat([Buffer.of(1, opcode, opcode >> 8, hex(parameters).length), hex(parameters)]));
    return controller.read().toString('hex', 6);
  };
  expect(run(0x2008, '03 020106'.padEnd(65, '0'))).toBe('00');
  expect(run(0x200a, '01')).toBe('00');
  expect(controller.advertisement).toEqual(hex('020106'));
  expect([run(0x2005, '0102030405c6'), run(0x200a, '02'), run(0x200a), run(0xfc01)]).toEqual(['0c', '12', '12', '01']);
  expect(Array.from({ length: 9 }, (_, at) => run(0x2011, `00 0${at}0000000000`)).slice(7)).toEqual(['00', '07']);
  expect(run(0x0c03)).toBe('00');
  expect(controller.advertisement).toBeUndefined();
  // The example of FIPS 197, appendix C.1, with the low bytes first.
  const result = run(0x2017, '0f0e0d0c0b0a09080706050403020100 ffeeddccbbaa99887766554433221100');
  expect(hex(result.slice(2)).reverse()).toEqual(hex('69c4e0d86a7b0430d8cdb78070b4c55a'));
});

test('H4 gives the same items, wherever its bytes are cut', () => {
  const itemsOf = (chunks) => {
    const reader = new H4Reader('controller');
    const items = [];
    for (const chunk of chunks) {
      reader.add(chunk);
      for (let item = reader.next(); item; item = reader.next()) items.push(item);
    }
    return items;
  };
  const piece = fc.oneof(
    fc.uint8Array({ max: 6 }),
    fc.constant(h4(4, RESET_DONE)),
    fc.nat(40).map((size) => h4(2, acl(size))),
  );
  const check = (pieces) => {
    const stream = Buffer.concat(pieces);
    expect(itemsOf([...stream].map((byte) => Buffer.of(byte)))).toEqual(itemsOf([stream]));
  };
  fc.assert(fc.property(fc.array(piece), check), { seed: 1 });
});

test('a controller that gives text is refused', () => {
  const controller = new LeController().setEncoding('utf8');
  expect(() => new BluetoothHci({ controller })).toThrow(/gives utf8 text, but H4 needs bytes/);
});
