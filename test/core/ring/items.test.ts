import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ItemRing, RingQueue } from 'westerly';
import { CONTROL_BYTES } from '../../../dist/core/ring/layout.js';
import { startBelowWrap, withCode } from './support.js';

describe('ItemRing', () => {
  test('items of every shape come back whole, and fit exactly when there is room', () => {
    const words = fc.oneof(fc.uint32Array({ maxLength: 5 }), fc.uint32Array({ maxLength: 255, size: 'max' }));
    const calls = fc.array(fc.option(fc.tuple(fc.nat(0xffff), fc.nat(0xff), words), { freq: 2 }), { size: 'medium' });
    fc.assert(
      fc.property(fc.constantFrom(4, 7, 93, 372, 1024, 1027), calls, (capacity, sequence) => {
        const ring = startBelowWrap(ItemRing.create({ capacity }), 10);
        const item = ItemRing.item();
        const model = [];
        for (const call of sequence) {
          if (call === null) {
            const got = ring.tryGet(item) ? [item.type, item.value, item.words.slice(0, item.length)] : undefined;
            expect(got).toEqual(model.shift());
          } else if (4 + call[2].byteLength > capacity) {
            expect(() => ring.put(...call)).toThrow(/^words.length/);
          } else {
            const used = [...model, call].reduce((sum, [, , { byteLength }]) => sum + 4 + byteLength, 0);
            expect(ring.tryPut(...call)).toBe(used <= capacity && model.push(call) > 0);
          }
        }
      }),
      { seed: 4, numRuns: 50 },
    );
  });

  test('the header holds the type, the length and the value, from the lowest bits up', () => {
    const ring = ItemRing.create({ capacity: 1024 });
    ring.put(0x1234, 0xab, new Uint32Array(255).fill(0xdead_beef));
    expect([...new Uint32Array(ring.memory, CONTROL_BYTES, 2), ring.full]).toEqual([0xabff_1234, 0xdead_beef, true]);
  });

  test('a destination that is too small is told the size, and the item stays', async () => {
    const ring = ItemRing.create({ capacity: 93 });
    const small = ItemRing.item(2);
    const pending = ring.getAsync(small);
    ring.put(1, 2, Uint32Array.of(3, 4, 5));
    ring.put(6);
    const told = { code: 'EMSGSIZE', needed: 3 };
    await expect(pending).rejects.toMatchObject(told);
    for (const call of ['tryGet', 'get', 'peek'])
      expect(() => ring[call](small)).toThrow(expect.objectContaining(told));
    const item = ItemRing.item(3);
    expect([ring.peek(item), item]).toEqual([true, { type: 1, value: 2, length: 3, words: Uint32Array.of(3, 4, 5) }]);
    expect([ring.skip(), ring.tryGet(small), small.type, ring.skip()]).toEqual([true, true, 6, false]);
  });

  test('a bad item is refused', () => {
    const ring = ItemRing.create({ capacity: 4096 });
    expect(() => ring.tryPut(0x10000)).toThrow(/^type/);
    expect(() => ring.tryPut(0, 256)).toThrow(/^value/);
    expect(() => ring.tryPut(0, 0, new Uint32Array(256))).toThrow(/^words.length/);
    expect(() => ring.tryPut(0, 0, new Uint8Array(4))).toThrow(TypeError);
    expect(() => ring.get(new Uint32Array(4))).toThrow(/^item.words/);
    expect(ring.empty).toBe(true);
  });

  test('a length that runs past the tail throws, and reset recovers', () => {
    const ring = ItemRing.create({ capacity: 93 });
    ring.put(1);
    new Uint8Array(ring.memory)[CONTROL_BYTES + 2] = 1;
    expect(() => ring.tryGet(ItemRing.item())).toThrow(withCode('ECORRUPT'));
    expect(() => ring.skip()).toThrow(withCode('ECORRUPT'));
    ring.reset();
    expect([ring.put(2), ring.skip()]).toEqual([true, true]);
  });

  test('putAsync keeps the words that it had at the call', async () => {
    const ring = ItemRing.create({ capacity: 8 });
    const [words, item] = [Uint32Array.of(7), ItemRing.item(1)];
    ring.put(0);
    ring.putAsync(1, 0, words);
    words[0] = 8;
    ring.skip();
    expect([await ring.getAsync(item), item.words[0]]).toEqual([true, 7]);
  });
});

describe('RingQueue', () => {
  test.each([1, 93, 700])('holds items of %i bytes', (itemSize) => {
    const queue = RingQueue.attach(RingQueue.create({ capacity: 3, itemSize }).memory);
    const destination = new Uint8Array(itemSize + 1);
    expect([queue.capacity, queue.itemSize]).toEqual([3, itemSize]);
    for (let n = 0; n < 7; n++) {
      const item = Uint8Array.from({ length: itemSize }, (_, i) => n + i);
      expect([queue.tryPut(item), queue.peek(destination), queue.size]).toEqual([true, true, 1]);
      expect([queue.tryGet(destination.fill(0)), ...destination]).toEqual([true, ...item, 0]);
    }
  });

  test('refuses an item or a destination of the wrong size', () => {
    const queue = RingQueue.create({ capacity: 2, itemSize: 4 });
    queue.put(new Uint8Array(4));
    for (const length of [3, 5]) expect(() => queue.tryPut(new Uint8Array(length))).toThrow(/^item.length must be 4/);
    expect(() => queue.get(new Uint8Array(3))).toThrow(/^destination.length must be at least 4/);
    expect(() => RingQueue.create({ capacity: 2, itemSize: 0 })).toThrow(/^itemSize/);
    expect(() => RingQueue.create({ capacity: 2 ** 20, itemSize: 1025 })).toThrow(/^capacity/);
    expect(queue.size).toBe(1);
    expect([queue.skip(), queue.skip(), queue.size]).toEqual([true, false, 0]);
  });

  test('putAsync keeps the bytes that it had at the call', async () => {
    const queue = RingQueue.create({ capacity: 1, itemSize: 1 });
    const item = Buffer.of(7);
    queue.put(item);
    queue.putAsync(item);
    item[0] = 8;
    queue.reset();
    expect([await queue.getAsync(item), item[0]]).toEqual([true, 7]);
  });
});
