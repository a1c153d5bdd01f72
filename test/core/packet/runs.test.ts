import { deepStrictEqual, strictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PacketBuffer } from 'westerly';
import { MODES, open } from './support.js';

// Each range has its own way into the buffer: direct, staged, and by a native copy.
const length = fc.oneof(fc.nat(40), fc.integer({ min: 80, max: 3200 }), fc.integer({ min: 3000, max: 9000 }));
const batch = fc.array(fc.tuple(length, fc.nat(7)), { maxLength: 60, size: 'max' });

test.each(MODES)('%s: runs of any mix of sizes and alignments arrive whole, lap after lap', (mode) => {
  const noise = Uint8Array.from({ length: 20_000 }, (_, at) => Math.imul(at + 1, 0x9e3779b1) >>> 24);
  const { producer, consumer } = open({ capacity: 600_008, mode });
  let serial = 0;
  const property = fc.property(batch, (shapes) => {
    const payloads = shapes.map(([size, skew]) => {
      const start = (serial++ % 1000) * 8 + skew;
      return noise.subarray(start, start + size);
    });
    strictEqual(producer.putMany(payloads, 9, 0), payloads.length);
    const received = [];
    // A claim reads each packet's mark, where a drain follows the run.
    for (let packet = serial & 1 && consumer.claim(); packet; packet = consumer.claim()) {
      received.push(packet.copy());
      consumer.free(packet);
    }
    consumer.drain((packet) => received.push(packet.copy()));
    deepStrictEqual(received, payloads);
  });
  fc.assert(property, { seed: 11, numRuns: 200 });
});

test.each([0, 24, 56, 248, 264, 12_280, 12_296, 40_000])('a span of %i bytes leaves no old mark inside it', (size) => {
  const capacity = 2 ** 17;
  const buffer = PacketBuffer.create({ capacity });
  const [producer, consumer] = [buffer.producer(), buffer.consumer()];
  const marks = PacketBuffer.storageOf(buffer).marks;
  producer.put(new Uint8Array(0));
  const cells = PacketBuffer.footprint(size) / 8;
  const stale = 0x7b;
  marks.fill(stale, 2);
  producer.put(new Uint8Array(size));
  expect([...marks.subarray(2, 2 + cells)]).toEqual([...new Array(cells - 1).fill(0), stale]);
  expect(consumer.drain(() => {})).toBe(2);
});

test('a run shows no byte of a run that went to another buffer', () => {
  open({ capacity: 2 ** 16 }).producer.putMany(new Array(32).fill(new Uint8Array(512).fill(0xee)));
  const { buffer, producer } = open({ capacity: 2 ** 16 });
  producer.putMany(new Array(32).fill(new Uint8Array(249)));
  expect(Buffer.from(buffer.memory).includes(Buffer.from([0xee, 0xee, 0xee]))).toBe(false);
});
