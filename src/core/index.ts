/**
 * The packet buffer, which any number of threads write and one thread reads, and three rings for one writer and one
 * reader. This entry point imports nothing of Node's, and also runs on a cross-origin isolated page.
 *
 * @packageDocumentation
 */

// # Shared types and errors

export type { ReadonlyBytes, ReadonlyDataView } from './bytes.js';
export type { WaitOptions } from './doorbell.js';
export { BufferClosedError, WesterlyError } from './errors.js';

// # The packet buffer

export { PacketBuffer } from './packet/buffer.js';
export type {
  BufferMode,
  BufferOptions,
  BufferStats,
  Consumer,
  ConsumerOptions,
  Packet,
  Producer,
  ProducerOptions,
  Reservation,
} from './packet/types.js';
export type { Placement } from './region.js';

// # Rings

export { ByteRing, type ByteRingOptions } from './ring/byte-ring.js';
export { ItemRing, type ItemRingOptions, type RingItem } from './ring/item-ring.js';
export type { Ring, RingHandleOptions } from './ring/ring.js';
export { RingQueue, type RingQueueOptions } from './ring/ring-queue.js';
