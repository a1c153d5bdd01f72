import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CdcAcm, CdcEcm } from 'westerly/usb';
import { answer } from '../../dist/usb/command/offers/ping-responder.js';
import { bytesOf, control, pattern, until, useBench } from './support/bench.js';
import { hex } from './support/hex.js';

const HOST = '025745000002';
const frameTo = (address, length = 60, seed = 0) => Buffer.concat([hex(address), pattern(length - 6, seed)]);

describe.each([
  ['high', 512, 480e6],
  ['full', 64, 12e6],
])('at %s speed', (speed, packetSize, bitsPerSecond) => {
  const bench = useBench(speed);
  const receive = async (device) => bytesOf(await device.transferIn(2, 2048));
  const start = async () => {
    const adapter = new CdcEcm();
    const device = await bench.plug(adapter);
    await device.selectAlternateInterface(1, 1);
    return { adapter, device, frames: adapter.stream.iterator({ destroyOnReturn: false }) };
  };
  const send = async (device, frame) => {
    await device.transferOut(1, frame);
    if (frame.length % packetSize === 0) await device.transferOut(1, Buffer.alloc(0));
  };

  test('frames go both ways, also those that end on a packet boundary', async () => {
    const { adapter, device, frames } = await start();
    for (const length of [14, 63, 64, 65, 512, 1024, 1514]) {
      const frame = frameTo(HOST, length, length);
      await send(device, frame);
      expect((await frames.next()).value).toEqual(frame);
      adapter.stream.write(frame);
      expect(await receive(device)).toEqual(frame);
    }
    await until(() => adapter.stats().sent === 7);
    expect(adapter.stats()).toEqual({ sent: 7, received: 7, filtered: 0, dropped: 0 });
  });

  test('runts and giants are counted once, and the next frame is whole', async () => {
    const { adapter, device, frames } = await start();
    for (const length of [13, 1520, 1536, 5000, 60]) await send(device, frameTo(HOST, length));
    expect((await frames.next()).value).toEqual(frameTo(HOST));
    expect(adapter.stats()).toMatchObject({ received: 1, dropped: 4 });
  });

  test('in a composite, it names its address and reports the link and its speed', async () => {
    const adapter = new CdcEcm({ hostAddress: '02-ab-cd-00-00-07' });
    const device = await bench.plug([new CdcAcm(), adapter]);
    const configuration = Buffer.from(await control(device, 0x80, 6, 0x200));
    const index = configuration[configuration.indexOf(hex('0d240f')) + 3];
    expect(Buffer.from(await control(device, 0x80, 6, 0x300 + index, 0x409)).toString('utf16le', 2)).toBe(
      '02ABCD000007',
    );
    await device.selectAlternateInterface(3, 1);
    const notification = async () => bytesOf(await device.transferIn(3, 16));
    expect(await notification()).toEqual(hex('a100 0100 0200 0000'));
    expect((await notification()).readUInt32LE(8)).toBe(bitsPerSecond);
    adapter.setLink(false);
    expect(await notification()).toEqual(hex('a100 0000 0200 0000'));
    await device.transferOut(2, frameTo(HOST));
    await until(() => adapter.stats().dropped === 1);
    adapter.setLink(true, 1e7);
    expect(await notification()).toEqual(hex('a100 0100 0200 0000'));
    expect(await notification()).toEqual(hex('a12a 0000 0200 0800 80969800 80969800'));
  });

  test('the packet filter keeps out what the host does not want', async () => {
    const { adapter, device } = await start();
    const [other, broadcast, listed, unlisted] = ['020000000009', 'ffffffffffff', '01005e000001', '01005e000002'];
    expect(await control(device, 0x21, 0x40, 1, 0, hex(listed))).toBe('ok');
    expect(await control(device, 0x21, 0x40, 2, 0, hex(listed))).toBe('stall');
    const all = [HOST, other, broadcast, listed, unlisted];
    for (const [bits, wanted] of [
      [1, all],
      [2, [listed, unlisted]],
      [4, [HOST]],
      [8, [broadcast]],
      [16, [listed]],
    ]) {
      await control(device, 0x21, 0x43, bits);
      const written = Promise.all(all.map((to) => new Promise((done) => adapter.stream.write(frameTo(to), done))));
      for (const to of wanted) expect(await receive(device)).toEqual(frameTo(to));
      await written;
    }
    expect(adapter.stats()).toMatchObject({ sent: 10, filtered: 15 });
  });

  test('a reader that stalls holds the host back, and loses nothing', async () => {
    const { adapter, device, frames } = await start();
    const sends = Array.from({ length: 150 }, (_, seed) => send(device, frameTo(HOST, 60, seed)));
    await sends[67];
    await bench.inspect();
    expect(adapter.stream.readableLength).toBeLessThanOrEqual(64);
    for (const seed of sends.keys()) expect((await frames.next()).value).toEqual(frameTo(HOST, 60, seed));
  });

  test('frames for a host that stalls wait through a change of setting and an unplug', async () => {
    let { adapter, device } = await start();
    let count = 0;
    while (adapter.stream.write(frameTo(HOST, 100, count++)));
    expect(count).toBe(64);
    const drained = once(adapter.stream, 'drain');
    for (let seed = 0; seed < count; seed++) {
      if (seed === 10) await device.selectAlternateInterface(1, 0);
      if (seed === 20) device = await bench.replug();
      if (seed === 10 || seed === 20) {
        expect(adapter.active).toBe(false);
        await device.selectAlternateInterface(1, 1);
      }
      expect(await receive(device)).toEqual(frameTo(HOST, 100, seed));
    }
    await drained;
  });
});

test('bad options and frames are refused with the cause', async () => {
  expect(() => new CdcEcm({ hostAddress: 'nope' })).toThrow(/hostAddress must be six bytes/);
  expect(() => new CdcEcm({ hostAddress: '01:00:5e:00:00:01' })).toThrow(/unicast/);
  const { stream } = new CdcEcm();
  stream.write(Buffer.alloc(1515));
  expect((await once(stream, 'error'))[0].message).toMatch(/from 14 to 1514, but is 1515/);
});

describe('the responder of westerly usb', () => {
  const station = { mac: hex('025745000001'), ip: hex('c0000201') };
  const arp = (target) => hex(`ffffffffffff ${HOST} 0806 0001080006040001 ${HOST} c0000202 000000000000 ${target}`);
  const ping = hex(`025745000001 ${HOST} 0800 4500001d000040004001b6dcc0000202c0000201 080096fd0001000161`);

  test('answers ARP for its own address, and pings in padded frames', () => {
    expect(answer(arp('c0000201'), station)).toEqual(
      hex(`${HOST} 025745000001 0806 0001080006040002 025745000001 c0000201 ${HOST} c0000202`),
    );
    expect(answer(arp('c0000209'), station)).toBeUndefined();
    expect(answer(Buffer.concat([ping, Buffer.alloc(17, 1)]), station)).toEqual(
      hex(`${HOST} 025745000001 0800 4500001d000040004001b6dcc0000201c0000202 00009efd0001000161`),
    );
  });

  test('ignores a ping that is damaged or cut short', () => {
    const damage = (at, bits) => {
      expect(answer(Buffer.from(ping).fill(ping[at] ^ bits, at, at + 1), station)).toBeUndefined();
      expect(answer(ping.subarray(0, at), station)).toBeUndefined();
    };
    fc.assert(fc.property(fc.integer({ min: 14, max: ping.length - 1 }), fc.integer({ min: 1, max: 255 }), damage), {
      seed: 1,
    });
  });
});
