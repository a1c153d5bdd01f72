// What our own layers need of a packet buffer beyond its public surface.
import { PacketBuffer } from './buffer.js';
import type { BufferConsumer } from './consumer.js';
import type { BufferProducer } from './producer.js';
import { HEADER_WORDS } from './span.js';
import type { Consumer, Packet, Producer } from './types.js';

/**
 * `tryPut` of the first `length` bytes of `words`, which for a short payload is faster than making a view and calling
 * `set`. Nothing is checked: the caller keeps within `maxPayload`.
 */
export function tryPutWords(producer: Producer, words: Int32Array, length: number, type: number): boolean {
  return (producer as BufferProducer).tryPutWords(words, length, type);
}

/**
 * The last read of a program that is ending. Closes the buffer and the consumer, and hands over every
 * committed packet, also those behind uncommitted ones. Returns how many uncommitted spans it stepped over.
 */
export function salvage(consumer: Consumer, handler: (packet: Packet) => void): number {
  return (consumer as BufferConsumer).salvage(handler);
}

/** A place after every packet that has been reserved so far. */
export function positionOf(buffer: PacketBuffer): number {
  return PacketBuffer.storageOf(buffer).tail();
}

/** Whether every packet before `position` has been taken by the consumer, or dropped. */
export function hasPassed(buffer: PacketBuffer, position: number): boolean {
  const storage = PacketBuffer.storageOf(buffer);
  return !storage.isWithinLap(storage.head() + HEADER_WORDS, position);
}
