import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CdcAcm, UsbAudio } from 'westerly/usb';
import { bytesOf, control, pattern, until, useBench } from './support/bench.js';

const Entity = { playbackClock: 0x100, playbackUnit: 0x300, captureClock: 0x500, captureUnit: 0x700 };
const le32 = (value) => [value & 255, (value >> 8) & 255, value >> 16, 0];
const setRate = (device, clock, rate) => control(device, 0x21, 1, 0x100, clock, le32(rate));
const toSamples = (bytes, width) =>
  Int32Array.from({ length: bytes.length / width }, (_, at) => bytes.readIntLE(at * width, width) << (32 - 8 * width));

async function record(device, endpoint, count) {
  const { packetSize } = device.configuration.interfaces
    .flatMap(({ alternate }) => alternate.endpoints)
    .find(({ direction, endpointNumber }) => direction === 'in' && endpointNumber === endpoint);
  return (await device.isochronousTransferIn(endpoint, Array(count).fill(packetSize))).packets.map(bytesOf);
}

function play(device, bytes, packetBytes, endpoint = 1) {
  return device.isochronousTransferOut(endpoint, bytes, Array(bytes.length / packetBytes).fill(packetBytes));
}

async function take(card, count) {
  await until(() => card.playback.readableLength >= count);
  return Array.from({ length: count }, () => card.playback.read());
}

describe.each(['high', 'full'])('at %s speed', (speed) => {
  const bench = useBench(speed);

  test.each([
    ['explicit', 16, 48_000],
    ['explicit', 24, 44_100],
    ['implicit', 16, 44_100],
    ['implicit', 24, 48_000],
  ])('with %s feedback, %i bits at %i Hz go both ways unchanged', async (feedback, bits, rate) => {
    const width = bits / 8;
    const signal = pattern((rate / 100) * 2 * width);
    const card = new UsbAudio({ feedback, capture: { source: () => [toSamples(signal, width)] } });
    const device = await bench.plug(card);
    expect(await setRate(device, Entity.playbackClock, rate)).toBe('ok');
    expect(await setRate(device, Entity.captureClock, rate)).toBe(feedback === 'explicit' ? 'ok' : 'stall');
    for (const number of [1, 2]) await device.selectAlternateInterface(number, width - 1);
    expect(card.format('capture')).toEqual({ rate, bits, channels: 2 });

    const packets = await record(device, feedback === 'explicit' ? 2 : 1, 11);
    expect(packets.pop().every((byte) => byte === 0)).toBe(true);
    expect(Buffer.concat(packets)).toEqual(signal);
    const lengths = packets.map(({ length }) => length);
    expect(lengths.map((length) => length / width / 2)).toEqual(
      rate === 48_000 ? Array(10).fill(48) : [...Array(9).fill(44), 45],
    );
    await device.isochronousTransferOut(1, signal, lengths);
    const chunks = await take(card, 10);
    expect(chunks[0]).toMatchObject({ rate, bits, channels: 2 });
    expect(Int32Array.from(chunks.flatMap(({ samples }) => [...samples]))).toEqual(toSamples(signal, width));
    expect(card.stats()).toEqual({
      playback: { frames: rate / 100, overruns: 0, malformed: 0, missed: 0 },
      capture: { frames: rate / 100, underruns: 0, discarded: 0, missed: 0 },
    });
  });

  test('in a composite, the feedback follows the clock at once', async () => {
    const device = await bench.plug([new CdcAcm(), new UsbAudio({ capture: false })]);
    const clock = Entity.playbackClock + 2;
    expect(await control(device, 0xa1, 2, 0x100, clock)).toEqual([
      2,
      0,
      ...[44_100, 44_100, 0, 48_000, 48_000, 0].flatMap(le32),
    ]);
    await device.selectAlternateInterface(3, 1);
    const feedback = async () => (await record(device, 3, 1))[0].toString('hex');
    expect(await feedback()).toBe(speed === 'high' ? '00000600' : '00000c');
    expect(await setRate(device, clock, 32_000)).toBe('stall');
    await setRate(device, clock, 44_100);
    expect(await feedback()).toBe(speed === 'high' ? '33830500' : '66060b');
  });

  test('mute and volume change the samples', async () => {
    const card = new UsbAudio({ capture: { source: () => [new Int32Array(960).fill(1 << 30)] } });
    const levels = [];
    card.on('level', (...event) => levels.push(event));
    const device = await bench.plug(card);
    await control(device, 0x21, 1, 0x200, Entity.playbackUnit, [0x10, 0xec]);
    expect(await control(device, 0xa1, 1, 0x200, Entity.playbackUnit)).toEqual([0, 0xec]);
    expect(await control(device, 0xa1, 1, 0x201, Entity.playbackUnit)).toBe('stall');
    await control(device, 0x21, 1, 0x100, Entity.captureUnit, [1]);
    expect(levels).toEqual([
      ['playback', { muted: false, volumeDb: -20 }],
      ['capture', { muted: true, volumeDb: 0 }],
    ]);
    for (const number of [1, 2]) await device.selectAlternateInterface(number, 1);
    await play(device, Buffer.from(Int16Array.of(1000, -1000).buffer), 4);
    expect([...(await take(card, 1))[0].samples]).toEqual([100 << 16, -100 << 16]);
    expect(await record(device, 2, 1)).toEqual([Buffer.alloc(192)]);
  });

  test('an underrun is silence, and is counted', async () => {
    async function* source() {
      yield new Int32Array(20).fill(1 << 16);
      await new Promise(() => {});
    }
    const card = new UsbAudio({ playback: false, capture: { source } });
    const device = await bench.plug(card);
    await device.selectAlternateInterface(1, 1);
    const samples = toSamples(Buffer.concat(await record(device, 1, 5)), 2);
    expect(samples).toEqual(new Int32Array(480).fill(1 << 16, 0, 20));
    await until(() => card.stats().capture.underruns >= 230);
    expect(card.stats().capture).toMatchObject({ frames: 10, underruns: 230 });
  });

  test('a reader that stalls keeps a bounded buffer, and overruns and broken packets are counted', async () => {
    const card = new UsbAudio({ playback: { bufferMs: 5 } });
    const device = await bench.plug(card);
    await device.selectAlternateInterface(1, 1);
    await play(device, pattern(7), 7);
    await play(device, pattern(20 * 192), 192);
    await until(() => card.stats().playback.overruns >= 15 * 48);
    expect(card.stats().playback).toEqual({ frames: 5 * 48, overruns: 15 * 48, malformed: 1, missed: 0 });
    expect(card.playback.readableLength).toBe(5);
  });

  test('a host that stalls holds the source back, and a new setting or an unplug ends it', async () => {
    const runs = [];
    function* source({ bits }) {
      const run = { bits, frames: 0, ended: false };
      runs.push(run);
      try {
        for (;;) {
          run.frames += 100;
          yield new Int32Array(200).fill(runs.length << 24);
        }
      } finally {
        run.ended = true;
      }
    }
    const card = new UsbAudio({ capture: { source } });
    const formats = [];
    card.on('format', (direction, format) => direction === 'capture' && formats.push(format?.bits));
    let device = await bench.plug(card);
    for (const alternate of [1, 2]) {
      for (const number of [1, 2]) await device.selectAlternateInterface(number, alternate);
      const samples = toSamples(Buffer.concat(await record(device, 2, 3)), alternate + 1);
      expect(samples).toEqual(new Int32Array(288).fill(alternate << 24));
      await play(device, pattern(12), 12);
    }
    const unfinished = device.isochronousTransferIn(2, Array(1024).fill(294)).catch(() => {});
    expect(runs[0]).toEqual({ bits: 16, frames: 6300, ended: true });
    device = await bench.replug();
    await unfinished;
    await until(() => runs[1].ended);
    expect(formats).toEqual([16, undefined, 24, undefined]);
    expect((await take(card, 2)).map(({ bits }) => bits)).toEqual([16, 24]);
    const { frames, discarded } = card.stats().capture;
    expect(frames + discarded).toBe(runs[0].frames + runs[1].frames);
    await device.selectAlternateInterface(2, 1);
    expect(toSamples((await record(device, 2, 1))[0], 2)[0]).toBe(3 << 24);
  });

  test.each([
    ['half a frame', () => [new Int32Array(3)], /multiple of the 2 channels/],
    ['nothing', () => {}, /capture.source returns must be an iterable/],
  ])('a source that gives %s is reported, and silence follows', async (_, source, message) => {
    const device = await bench.plug(new UsbAudio({ capture: { source } }));
    await device.selectAlternateInterface(2, 1);
    expect(await record(device, 2, 1)).toEqual([Buffer.alloc(192)]);
    expect(bench.messages.splice(0).find(({ error }) => error).error.message).toMatch(message);
  });
});

describe('the start of a capture stream', () => {
  const bench = useBench();
  const ready = Int32Array.of(1 << 16, 2 << 16);

  test.each([
    ['no source', undefined, '00000000'],
    ['a source that is shorter than a packet', () => [ready], '01000200'],
    ['a Node stream', () => Readable.from([ready]), '01000200'],
    ['a source that is not ready', () => new Readable({ objectMode: true, read() {} }), '00000000'],
  ])('with %s, is queued before the host hears of the setting or the rate', async (_, source, first) => {
    const card = new UsbAudio({ playback: false, capture: { source } });
    const device = await bench.plug(card);
    const enqueue = vi.spyOn(device.stack.controller, 'enqueue');
    onTestFinished(() => enqueue.mockRestore());
    for (const start of [
      () => device.selectAlternateInterface(1, 1),
      () => setRate(device, Entity.captureClock, 44_100),
    ]) {
      enqueue.mockClear();
      await start();
      const sent = enqueue.mock.calls.map(([{ endpoint }]) => endpoint).filter((endpoint) => endpoint >= 0x80);
      expect(sent.slice(-17)).toEqual([...Array(16).fill(0x81), 0x80]);
      expect((await record(device, 1, 1))[0].toString('hex', 0, 4)).toBe(first);
    }
    expect(card.stats().capture.missed).toBe(0);
  });
});

describe('a main thread that is late', () => {
  const bench = useBench();

  test('misses packets, which are counted', async () => {
    const card = new UsbAudio();
    const device = await bench.plug(card);
    await device.selectAlternateInterface(2, 1);
    await record(device, 2, 1);
    const recording = device.isochronousTransferIn(2, Array(40).fill(196));
    // The controllers go on in their workers, and use up the silence that is queued.
    while (card.stats().capture.missed === 0);
    const empty = (await recording).packets.filter(({ data }) => data.byteLength === 0);
    await device.selectAlternateInterface(2, 0);
    expect(card.stats().capture.missed).toBe(empty.length);
  });
});

test.each([
  [{ bits: [8] }, /bits must be a list of 16, 24 or both/],
  [{ playback: false, capture: false }, /needs playback or capture/],
  [{ feedback: 'implicit', capture: false }, /needs both/],
  [{ feedback: 'implicit', capture: { rates: [8000] } }, /a rate that both/],
  [{ playback: { channels: 8 } }, /8 channels of 24 bits at 48000 Hz need packets of 1176 bytes/],
])('%j is refused', (options, message) => {
  expect(() => new UsbAudio(options)).toThrow(message);
});
