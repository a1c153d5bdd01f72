import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { CdcAcm, UsbCamera } from 'westerly/usb';
import { readJpegHeader } from '../../dist/usb/command/offers/jpeg-header.js';
import { testPattern } from '../../dist/usb/functions/uvc/pattern.js';
import { bytesOf, control, pattern, until, useBench } from './support/bench.js';

const [PROBE, COMMIT] = [0x100, 0x200];
const FORMATS = [
  { encoding: 'yuyv', width: 32, height: 32, rates: [100, 1000, 25] },
  { encoding: 'mjpeg', width: 64, height: 48, rates: [1000] },
  { encoding: 'yuyv', width: 128, height: 96, rates: [1000] },
];

function choice(format, frame, interval = 0) {
  const bytes = Buffer.alloc(34);
  bytes.set([format, frame], 2);
  bytes.writeUInt32LE(interval, 4);
  return bytes;
}

describe.each(['high', 'full'])('at %s speed', (speed) => {
  const bench = useBench(speed);

  describe.each(['bulk', 'isochronous'])('by %s transfers', (transport) => {
    const isBulk = transport === 'bulk';
    const payloadBytes = isBulk ? 16_384 : { high: 3072, full: 1023 }[speed];
    const start = async (device, format, frame) => {
      expect(await control(device, 0x21, 1, COMMIT, 1, choice(format, frame))).toBe('ok');
      if (!isBulk) await device.selectAlternateInterface(1, 1);
    };
    const stop = (device) => (isBulk ? device.clearHalt('in', 1) : device.selectAlternateInterface(1, 0));
    const payload = async (device) =>
      bytesOf(
        isBulk
          ? await device.transferIn(1, payloadBytes)
          : (await device.isochronousTransferIn(1, [payloadBytes])).packets[0],
      );
    const capture = async (device) => {
      const payloads = [];
      while (!(payloads.at(-1)?.[1] & 2)) {
        const next = await payload(device);
        if (next.length > 0 || isBulk) payloads.push(next);
      }
      expect(new Set(payloads.map((each) => each[1] & 1)).size).toBe(1);
      return { id: payloads[0][1] & 1, data: Buffer.concat(payloads.map((each) => each.subarray(each[0]))) };
    };

    test('frames arrive whole, also those that end on a packet or a payload', async () => {
      const frames = [1, 510, payloadBytes - 2, payloadBytes - 1].map((length) => pattern(length, length));
      const camera = new UsbCamera({ formats: FORMATS, transport, source: () => frames });
      const device = await bench.plug(camera);
      expect(Buffer.from(await control(device, 0xa1, 0x81, PROBE, 1)).readUInt32LE(22)).toBe(payloadBytes);
      await start(device, 2, 1);
      expect(camera.mode).toEqual({ encoding: 'mjpeg', width: 64, height: 48, rate: 1000 });
      for (const [index, data] of frames.entries()) expect(await capture(device)).toEqual({ id: index % 2, data });
    });

    test('a stop or an unplug in mid-frame drops that frame, and the next stream is clean', async () => {
      const runs = [];
      function* source({ width, height }, signal) {
        const run = { signal, frames: 0 };
        runs.push(run);
        for (;;) yield Buffer.alloc(width * height * 2, runs.length * 16 + run.frames++);
      }
      const camera = new UsbCamera({ formats: FORMATS, transport, source });
      let device = await bench.plug(camera);
      for (const interrupt of [() => stop(device).then(() => device), bench.replug]) {
        await start(device, 1, 2);
        expect((await payload(device))[2]).toBe(runs.length * 16);
        device = await interrupt();
        expect(camera.mode).toBeUndefined();
      }
      expect(runs.map(({ signal, frames }) => [signal.aborted, frames])).toEqual([
        [true, 1],
        [true, 1],
      ]);
      expect(camera.stats()).toMatchObject({ frames: 0, dropped: 2 });
      await start(device, 1, 1);
      expect((await capture(device)).data).toEqual(Buffer.alloc(2048, 48));
    });
  });

  test('frames keep to their rate, and the periods that a slow host misses are counted', async () => {
    const times = [];
    function* source() {
      for (;;) yield Buffer.alloc(2048, times.push(performance.now()));
    }
    const camera = new UsbCamera({ formats: FORMATS, source });
    const device = await bench.plug(camera);
    await control(device, 0x21, 1, COMMIT, 1, choice(1, 1));
    await setTimeout(35);
    expect(times).toHaveLength(1);
    for (let frame = 1; frame <= 5; frame++) expect(bytesOf(await device.transferIn(1, 4096))[2]).toBe(frame);
    expect(camera.stats().late).toBeGreaterThanOrEqual(2);
    expect(times[4] - times[1]).toBeGreaterThan(15);
  });

  test('in a composite, probe and controls answer, and say why they stall', async () => {
    const camera = new UsbCamera({ formats: FORMATS });
    const device = await bench.plug([new CdcAcm(), camera]);
    const fault = async () => (await control(device, 0xa1, 0x81, 0x200, 2))[0];
    const probed = async (request) => {
      const bytes = Buffer.from(await control(device, 0xa1, request, PROBE, 3));
      return [bytes[2], bytes[3], bytes.readUInt32LE(4), bytes.readUInt32LE(18)];
    };
    await control(device, 0x21, 1, PROBE, 3, choice(1, 1, 333_333).subarray(0, 26));
    expect(await probed(0x81)).toEqual([1, 1, 400_000, 2048]);
    expect(await probed(0x82)).toEqual([1, 1, 10_000, 2048]);
    expect(await probed(0x87)).toEqual([1, 1, 100_000, 2048]);
    expect(camera.mode).toBeUndefined();
    expect([await control(device, 0x21, 1, COMMIT, 3, choice(2, 2)), await fault(), await fault()]).toEqual([
      'stall',
      4,
      0,
    ]);
    expect([await control(device, 0xa1, 0x81, 0x200, 0x902), await fault()]).toEqual(['stall', 5]);
    expect([await control(device, 0xa1, 0x81, 0x700, 0x202), await fault()]).toEqual(['stall', 6]);
    expect([await control(device, 0x21, 1, 0x300, 0x202, [201, 0]), await fault()]).toEqual(['stall', 4]);
    await control(device, 0x21, 1, 0x200, 0x202, [0xd8, 0xff]);
    expect(camera.controls).toEqual({ brightness: -40, contrast: 100 });
    expect(await control(device, 0xa1, 0x81, 0x200, 0x202)).toEqual([0xd8, 0xff]);
  });

  test.each([
    ['a frame of the wrong size', () => [Buffer.alloc(5)], 'The length of a 32x32 yuyv frame must be 2048, but is 5'],
    ['a promise for a source', async () => [], "What a camera's source returns must be an iterable"],
  ])('%s is reported', async (_, source, message) => {
    const device = await bench.plug(new UsbCamera({ formats: FORMATS, source }));
    await control(device, 0x21, 1, COMMIT, 1, choice(1, 1));
    await until(() => bench.messages.some(({ error }) => error));
    expect(bench.messages.splice(0).at(-1).error.message).toContain(message);
  });
});

test('the test pattern moves, and follows the controls', () => {
  const camera = { controls: { brightness: 0, contrast: 100 } };
  const frames = testPattern({ encoding: 'yuyv', width: 128, height: 64 }, camera);
  const [first, second] = [frames.next().value, frames.next().value];
  // 75% yellow in BT.601.
  expect([...first.subarray(32, 36)]).toEqual([161, 44, 161, 142]);
  expect([first[32 * 256], second[32 * 256]]).toEqual([235, 180]);
  camera.controls = { brightness: 127, contrast: 0 };
  expect(new Set(frames.next().value)).toEqual(new Set([235, 128]));
  const [jpeg] = testPattern({ encoding: 'mjpeg', width: 50, height: 30 }, camera);
  expect(readJpegHeader(Buffer.from(jpeg))).toEqual({ width: 50, height: 30, isBaseline: true, isWhole: true });
});

test.each([
  [[], /number of formats/],
  [[{ encoding: 'yuyv', width: 3, height: 2 }], /must be even/],
  [[{ encoding: 'yuyv', width: 8000, height: 8000 }], /bytes of a 8000x8000 frame/],
  [[{ encoding: 'mjpeg', width: 8, height: 8, rates: [0] }], /A rate must be/],
  [[FORMATS[0], FORMATS[0]], /listed twice/],
])('the formats %j are refused', (formats, message) => {
  expect(() => new UsbCamera({ formats })).toThrow(message);
});
