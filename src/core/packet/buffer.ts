/*
 * The algorithm in short; docs/algorithm.md has it in full.
 *
 * Producers reserve a span by swapping the tail forward (tail.ts), fill it, and commit it with one
 * exchange of its mark (span.ts). The consumer follows the marks from the head, and gives room back by
 * moving the head (reject-reader.ts). In overwrite mode producers move the head too (evictor.ts), and the
 * consumer protects the packet that it reads with a claim (overwrite-reader.ts). What a dead thread held
 * is taken back by reclaim.ts and gaps.ts.
 *
 * ABA. Cursors have 32 bits and count words, so they repeat after 8 to 16 GiB of traffic. No cursor is
 * trusted across calls for that long (tail.ts). Inside one call, a thread must not be paused while
 * 2 GiB pass through the buffer.
 */
import { checkInteger, checkOptions, damaged, outOfRange, wrongType } from '../errors.js';
import { openRegion, type Placement, prepareRegion, signRegion } from '../region.js';
import { BufferConsumer } from './consumer.js';
import * as layout from './layout.js';
import { BufferProducer } from './producer.js';
import { reclaim } from './reclaim.js';
import { HEADER_BYTES, spanWords } from './span.js';
import { type Geometry, Storage } from './storage.js';
import type {
  BufferMode,
  BufferOptions,
  BufferStats,
  Consumer,
  ConsumerOptions,
  Producer,
  ProducerOptions,
} from './types.js';

function isCapacity(capacity: number): boolean {
  return (
    Number.isInteger(capacity) &&
    capacity % 8 === 0 &&
    capacity >= layout.MIN_CAPACITY &&
    capacity <= layout.MAX_CAPACITY
  );
}

function geometryOf(options: BufferOptions): Geometry {
  if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object with a capacity', options);
  const { capacity, mode = 'reject', maxProducers = layout.DEFAULT_PRODUCERS } = options;
  if (!isCapacity(capacity)) {
    throw outOfRange('capacity', `a multiple of 8 from ${layout.MIN_CAPACITY} to ${layout.MAX_CAPACITY}`, capacity);
  }
  if (mode !== 'reject' && mode !== 'overwrite') throw outOfRange('mode', '"reject" or "overwrite"', mode);
  checkInteger('maxProducers', maxProducers, 1, layout.MOST_PRODUCERS);
  return { capacity, overwrite: mode === 'overwrite', maxProducers };
}

/**
 * A lock-free queue of packets in shared memory, which any number of threads write and one thread reads.
 * Send `memory` to another thread, and `attach` to it there.
 */
export class PacketBuffer {
  /** What another thread needs to `attach`. */
  readonly memory: SharedArrayBuffer;
  /** Where the buffer starts in `memory`. */
  readonly byteOffset: number;
  /** Bytes for packets and their headers. */
  readonly capacity: number;
  /** The longest payload. It always fits an empty buffer. */
  readonly maxPayload: number;
  readonly mode: BufferMode;
  readonly #storage: Storage;

  private constructor(memory: SharedArrayBuffer, byteOffset: number, geometry: Geometry) {
    this.#storage = new Storage(memory, byteOffset, geometry);
    this.memory = memory;
    this.byteOffset = byteOffset;
    this.capacity = geometry.capacity;
    this.maxPayload = this.#storage.maxPayload;
    this.mode = geometry.overwrite ? 'overwrite' : 'reject';
  }

  /** Makes an empty buffer, in memory of its own or inside the caller's. */
  static create(options: BufferOptions & Placement): PacketBuffer {
    const geometry = geometryOf(options);
    const dataOffset = layout.dataOffset(geometry.capacity, geometry.maxProducers);
    const words = prepareRegion(options, dataOffset + geometry.capacity, dataOffset);
    words[layout.CAPACITY] = geometry.capacity;
    words[layout.OVERWRITE] = Number(geometry.overwrite);
    words[layout.MAX_PRODUCERS] = geometry.maxProducers;
    signRegion(words, layout.SIGNATURE);
    return new PacketBuffer(words.buffer, words.byteOffset, geometry);
  }

  /** Opens a buffer that `create` made, in this or another thread. */
  static attach(memory: SharedArrayBuffer, byteOffset = 0): PacketBuffer {
    const words = openRegion(memory, byteOffset, layout.CONTROL_WORDS * 4, layout.SIGNATURE);
    const capacity = words[layout.CAPACITY] as number;
    const overwrite = words[layout.OVERWRITE] as number;
    const maxProducers = words[layout.MAX_PRODUCERS] as number;
    const isSound =
      isCapacity(capacity) &&
      overwrite >>> 1 === 0 &&
      maxProducers >= 1 &&
      maxProducers <= layout.MOST_PRODUCERS &&
      byteOffset + layout.dataOffset(capacity, maxProducers) + capacity <= memory.byteLength;
    if (!isSound) throw damaged(`the PacketBuffer at byte ${byteOffset} states a size or mode that it cannot have`);
    return new PacketBuffer(memory, byteOffset, { capacity, overwrite: overwrite === 1, maxProducers });
  }

  /** The bytes of memory that such a buffer takes. */
  static byteLength(options: BufferOptions): number {
    const { capacity, maxProducers } = geometryOf(options);
    return layout.dataOffset(capacity, maxProducers) + capacity;
  }

  /** The bytes of capacity that one packet takes. */
  static footprint(payloadLength: number): number {
    checkInteger('payloadLength', payloadLength, 0, layout.MAX_CAPACITY - HEADER_BYTES);
    return spanWords(payloadLength) * 4;
  }

  /** @internal */
  static storageOf(buffer: PacketBuffer): Storage {
    return buffer.#storage;
  }

  /** Whether any thread has called `close`. */
  get closed(): boolean {
    return this.#storage.isClosed();
  }

  /** Opens a producer for this thread. Throws `EMFILE` while `maxProducers` are open. */
  producer(options: ProducerOptions = {}): Producer {
    checkOptions(options, '{ onDrop, owner }');
    return new BufferProducer(this.#storage, options);
  }

  /** Opens the consumer. Throws `EBUSY` while another is open. */
  consumer(options: ConsumerOptions = {}): Consumer {
    checkOptions(options, '{ owner }');
    return new BufferConsumer(this.#storage, options);
  }

  /** Frees all that a dead thread held. Call it only once the death is certain: after a Worker's `exit` event. */
  reclaim(owner: number): void {
    checkInteger('owner', owner, 0, layout.MAX_OWNER);
    reclaim(this.#storage, owner);
  }

  /** The counters of all threads together. Any thread may ask. */
  stats(): BufferStats {
    const storage = this.#storage;
    const used = this.#usedWords();
    storage.samplePeak(used);
    return {
      delivered: storage.delivered.read(),
      dropped: storage.dropped.read(),
      refused: storage.refused.read(),
      abandoned: storage.abandoned.read(),
      used: used * 4,
      peak: Atomics.load(storage.control, layout.PEAK) * 4,
    };
  }

  /** In overwrite mode a claimed packet lies behind the head, and counts until padding has covered it. */
  #usedWords(): number {
    const storage = this.#storage;
    const tail = storage.tail();
    const claim = Atomics.load(storage.control, layout.CLAIM);
    const claimWords = Atomics.load(storage.control, layout.CLAIM_WORDS);
    const head = storage.head();
    const start = claim & ~layout.PRESENT;
    const isClaimBehind = claim !== 0 && start !== head && storage.isWithinLap(start, tail);
    return Math.min(storage.wordsBetween(head, tail) + (isClaimBehind ? claimWords : 0), storage.capacityWords);
  }

  /** Ends writing, for all threads. Earlier reservations may still be committed, and all can still be read. */
  close(): void {
    this.#storage.close();
  }
}
