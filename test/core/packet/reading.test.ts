import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PacketBuffer } from 'westerly';
import { Counter } from '../../../dist/core/packet/counter.js';
import { hasPassed, positionOf, salvage, tryPutWords } from '../../../dist/core/packet/internal.js';
import { drainTexts, MODES, open, openFor, putLetters } from './support.js';

const anyText = fc.string({
  unit: fc.oneof(fc.string({ unit: 'binary', maxLength: 1 }), fc.constantFrom(...'a\ufeff', '\ud800', '\udfff')),
  maxLength: 60,
});

test('text of any script is stored as UTF-8, and read text outlives its slot (field report 31)', () => {
  const { producer, consumer } = open({ capacity: 1000 });
  const property = fc.property(anyText, (text) => {
    producer.putText(text);
    const packet = consumer.claim();
    const [read, bytes] = [packet.text(), packet.copy()];
    packet.unsafeBytes().fill(0x55);
    consumer.free(packet);
    expect(bytes).toEqual(new TextEncoder().encode(text));
    expect(read).toBe(text.toWellFormed());
  });
  fc.assert(property, { seed: 31, numRuns: 500 });
});

test('a payload arrives whole from any alignment, a Buffer or another realm (field report 29)', () => {
  const { producer, consumer } = open({ capacity: 16384 });
  const source = Uint8Array.from({ length: 5000 }, (_, at) => (at * 7) % 251);
  const payloads = [Buffer.from('buffer'), runInNewContext('new Uint8Array(301).fill(9).subarray(1)')];
  for (const length of [1, 383, 384, 4096]) for (const at of [0, 1, 4]) payloads.push(source.subarray(at, at + length));
  for (const payload of payloads) {
    producer.put(payload);
    producer.putMany([payload]);
    expect(consumer.drain((packet) => expect(Buffer.compare(packet.unsafeBytes(), payload)).toBe(0))).toBe(2);
  }
});

test('a payload that grows during its put is written with the length that it had at the call', () => {
  const source = Uint8Array.from({ length: 400 }, (_, at) => (at * 7) % 251);
  for (const length of [0, 5, 64, 65, 300]) {
    const memory = new ArrayBuffer(length, { maxByteLength: source.length });
    const payload = new Uint8Array(memory);
    payload.set(source.subarray(0, length));
    const buffer = PacketBuffer.create({ capacity: 1024, mode: 'overwrite' });
    const producer = buffer.producer({ onDrop: () => memory.resize(source.length) });
    producer.putMany([0, 1].map(() => new Uint8Array(buffer.maxPayload)));
    producer.put(payload);
    const copies = [];
    buffer.consumer().drain((packet) => copies.push(packet.copy()));
    expect(payload).toHaveLength(source.length);
    expect(copies).toEqual([new Uint8Array(buffer.maxPayload), source.slice(0, length)]);
  }
});

test('counters stay exact past 2^32, even if the writer of a carry died', () => {
  const words = new Int32Array(new SharedArrayBuffer(8));
  const counter = new Counter(words, 0);
  const step = 2 ** 27 + 12345;
  for (let added = 1; added <= 200; added++) {
    if (added % 7 < 3) Atomics.add(words, 0, step);
    else counter.add(step);
    expect(counter.read()).toBe(added * step);
  }
});

describe.each(MODES)('in %s mode', (mode) => {
  test('claim gives the same packet until it is freed (field report 7)', () => {
    const { producer, consumer } = openFor(4, mode);
    producer.put(Uint8Array.of(1, 2, 3, 4), 7);
    const packet = consumer.claim();
    expect(consumer.claim()).toBe(packet);
    expect([packet.type, packet.length, [...packet.payload]]).toEqual([7, 4, [1, 2, 3, 4]]);
    expect(packet.view.getUint32(packet.offset)).toBe(0x01020304);
    expect(packet.payload.byteOffset % 8).toBe(0);
  });

  test('reservations are delivered in their order, whatever the order of commits', () => {
    const { producer, consumer } = openFor(4, mode);
    const [a, b, c] = [...'abc'].map((letter) => {
      const reservation = producer.alloc(1);
      reservation.view.setUint8(reservation.offset, letter.charCodeAt(0));
      return reservation;
    });
    producer.commit(c);
    producer.abort(b);
    expect(drainTexts(consumer)).toEqual([]);
    producer.commit(a);
    expect(drainTexts(consumer)).toEqual(['a', 'c']);
  });

  test('a packet that comes during a drain, right behind padding, is not taken for damage', () => {
    const { producer, consumer } = openFor(8, mode);
    putLetters(producer, 'a');
    producer.abort(producer.alloc(1));
    const texts = [];
    consumer.drain((packet) => texts.push(packet.text()) === 1 && putLetters(producer, 'b'));
    expect([...texts, ...drainTexts(consumer)]).toEqual(['a', 'b']);
  });

  test('salvage steps over an open reservation', () => {
    const { buffer, producer, consumer } = openFor(4, mode);
    putLetters(producer, 'a');
    producer.alloc(1);
    putLetters(producer, 'cd');
    const position = positionOf(buffer);
    consumer.claim();
    expect(hasPassed(buffer, position)).toBe(false);
    const texts = [];
    expect(salvage(consumer, (packet) => texts.push(packet.text()))).toBe(1);
    expect(texts).toEqual(['a', 'c', 'd']);
    expect(hasPassed(buffer, position)).toBe(true);
    expect(buffer.stats()).toMatchObject({ delivered: 3, abandoned: 1, used: 0 });
  });

  test('iteration yields lasting copies, and ends after the last reservation of a closed buffer', async () => {
    const { buffer, producer, consumer } = openFor(2, mode);
    const packets = [];
    const reading = (async () => {
      for await (const packet of consumer) packets.push(packet);
    })();
    putLetters(producer, 'ab');
    while (packets.length < 2) await new Promise(setImmediate);
    const reservation = producer.alloc(1, 5);
    buffer.close();
    await new Promise(setImmediate);
    reservation.payload[0] = 99;
    producer.commit(reservation);
    await reading;
    expect(packets.map((packet) => packet.text() + packet.type)).toEqual(['a0', 'b0', 'c5']);
  });

  test('leaving the loop loses nothing, even while it waits', async () => {
    const { producer, consumer } = openFor(4, mode);
    putLetters(producer, 'ab');
    for await (const packet of consumer) if (packet.text() === 'a') break;
    expect(drainTexts(consumer)).toEqual(['b']);

    const iterator = consumer[Symbol.asyncIterator]();
    const pending = iterator.next();
    await new Promise(setImmediate);
    await iterator.return();
    putLetters(producer, 'c');
    expect(await pending).toEqual({ done: true, value: undefined });
    expect(drainTexts(consumer)).toEqual(['c']);
  });

  test('a loop that never runs dry still lets timers run', async () => {
    const { producer, consumer } = openFor(4, mode);
    let hasFired = false;
    setTimeout(() => {
      hasFired = true;
    });
    let rounds = 0;
    putLetters(producer, 'a');
    for await (const _ of consumer) {
      if (hasFired || ++rounds === 2e6) break;
      putLetters(producer, 'a');
    }
    expect(hasFired).toBe(true);
  });
});

test.each(MODES)('tryPutWords writes a prefix of any length, lap after lap, in %s mode', (mode) => {
  const bytes = Uint8Array.from({ length: 120 }, (_, at) => 255 - at);
  const buffer = PacketBuffer.create({ capacity: 256, mode });
  const [producer, consumer, words] = [buffer.producer(), buffer.consumer(), new Int32Array(bytes.buffer)];
  for (let length = 0; length <= bytes.length; length++) {
    const seen = [];
    expect(tryPutWords(producer, words, length, length)).toBe(true);
    consumer.drain((packet) => seen.push([packet.type, packet.copy()]));
    expect(seen).toEqual([[length, bytes.slice(0, length)]]);
  }
});

test('tryPutWords is refused by a full buffer, and throws on a closed one', () => {
  const buffer = PacketBuffer.create({ capacity: 32 });
  const producer = buffer.producer();
  const put = () => tryPutWords(producer, new Int32Array(2), 8, 0);
  expect([put(), put(), put(), buffer.stats().refused]).toEqual([true, true, false, 1]);
  buffer.close();
  expect(put).toThrow(expect.objectContaining({ code: 'ECLOSED' }));
});
