// A million promises take seconds and hundreds of megabytes, so this is no unit test.
import { describe, expect, test } from 'vitest';
import { PacketBuffer, RingQueue } from '../../dist/core/index.js';

const LIMIT = 1_048_576;

/** Each is full. `take` moves every item that is there to `seen`. */
const SUBJECTS = {
  'a packet buffer': () => {
    const buffer = PacketBuffer.create({ capacity: 1 << 16 });
    const [writer, consumer] = [buffer.producer(), buffer.consumer()];
    return { writer, take: (seen) => consumer.drain(({ view, offset }) => seen.push(view.getUint32(offset, true))) };
  },
  'a ring': () => {
    const queue = RingQueue.create({ capacity: 4096, itemSize: 4 });
    const item = new Uint32Array(1);
    const take = (seen) => {
      while (queue.tryGet(new Uint8Array(item.buffer))) seen.push(item[0]);
    };
    return { writer: queue, take };
  },
};

const bytesOf = (number) => new Uint8Array(Uint32Array.of(number).buffer);

describe.each(Object.entries(SUBJECTS))('%s', (_, create) => {
  test('refuses one waiting put more than the limit, and loses none of the others', async () => {
    const { writer, take } = create();
    let count = 0;
    while (writer.tryPut(bytesOf(count))) count++;
    const waiting = Array.from({ length: LIMIT }, () => writer.putAsync(bytesOf(count++)));
    await expect(writer.putAsync(bytesOf(0))).rejects.toMatchObject({ code: 'ENOBUFS' });

    const seen = [];
    while (seen.length < count) {
      take(seen);
      await new Promise(setImmediate);
    }
    expect((await Promise.all(waiting)).every(Boolean)).toBe(true);
    expect(seen.findIndex((number, at) => number !== at)).toBe(-1);
    expect(await writer.putAsync(bytesOf(0))).toBe(true);
  });
});
