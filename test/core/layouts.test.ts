import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ByteRing, ItemRing, PacketBuffer, RingQueue } from 'westerly';

// Memory as layout version 1 left it. Never make it anew: firmware that is built for that layout writes the same.
const images = JSON.parse(readFileSync(new URL('fixtures/layouts-v1.json', import.meta.url), 'utf8'));

function attach(Structure) {
  const bytes = Buffer.from(images[Structure.name], 'base64');
  const memory = new SharedArrayBuffer(bytes.length);
  new Uint8Array(memory).set(bytes);
  return Structure.attach(memory);
}

test('a packet buffer of layout version 1 can be read and written', () => {
  const buffer = attach(PacketBuffer);
  const consumer = buffer.consumer();
  buffer.producer().putText('four', 3);
  const packets = [];
  consumer.drain((packet) => packets.push(`${packet.type} ${packet.text()}`));
  expect(packets).toEqual(['1 one', '2 two, wrapped', '2 three', '3 four']);
  expect(buffer.stats()).toMatchObject({ delivered: 8, used: 0 });
});

test('rings of layout version 1 can be read', () => {
  const [bytes, item, word] = [Buffer.alloc(5), ItemRing.item(2), Buffer.alloc(3)];
  expect([attach(ByteRing).tryGet(bytes), `${bytes}`]).toEqual([5, 'bytes']);
  expect([attach(ItemRing).tryGet(item), item.type, item.value, ...item.words]).toEqual([true, 7, 1, 10, 20]);
  expect([attach(RingQueue).tryGet(word), `${word}`]).toEqual([true, 'one']);
});
