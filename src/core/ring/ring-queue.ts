import { checkBytes, type ReadonlyBytes } from '../bytes.js';
import { checkWaitOptions, type WaitOptions } from '../doorbell.js';
import { checkInteger, outOfRange } from '../errors.js';
import type { Placement } from '../region.js';
import { MAX_CAPACITY, RING_QUEUE, regionBytes } from './layout.js';
import { createRing, openRing, Ring, type RingHandleOptions, type RingRegion } from './ring.js';

/** The size of a {@link RingQueue}. */
export interface RingQueueOptions {
  /** How many items it holds: any number, up to 1 GiB of them in all. */
  capacity: number;
  /** The bytes of each item: 1 or more. */
  itemSize: number;
}

/** Items of one fixed size, from one thread to another. `capacity`, `size` and `space` count items. */
export class RingQueue extends Ring {
  /** The bytes of each item. */
  readonly itemSize: number = this.cursors.unit;

  private constructor(region: RingRegion) {
    super(region, region.unit);
  }

  /** Makes an empty one, in memory of its own or inside the caller's. */
  static create(options: RingQueueOptions & Placement & RingHandleOptions): RingQueue {
    RingQueue.byteLength(options);
    const { capacity, itemSize } = options;
    return new RingQueue(createRing(RING_QUEUE, capacity * itemSize, itemSize, options));
  }

  /** Opens one that `create` made, in this or another thread. */
  static attach(memory: SharedArrayBuffer, byteOffset = 0, options?: RingHandleOptions): RingQueue {
    const suits = (unit: number, capacity: number): boolean => capacity % unit === 0;
    return new RingQueue(openRing(RING_QUEUE, memory, byteOffset, options, suits));
  }

  /** The bytes of memory that such a queue takes: a multiple of 8. */
  static byteLength(options: RingQueueOptions): number {
    checkInteger('itemSize', options?.itemSize, 1, MAX_CAPACITY);
    checkInteger('capacity', options.capacity, 1, Math.floor(MAX_CAPACITY / options.itemSize));
    return regionBytes(options.capacity * options.itemSize);
  }

  /** Copies in an item of exactly `itemSize` bytes, or returns false if the queue is full. */
  tryPut(item: ReadonlyBytes): boolean {
    this.#checkItem(item);
    return this.writer.available(this.itemSize) > 0 && this.#write(item);
  }

  /** Blocks until there is room. False if the time ran out. */
  put(item: ReadonlyBytes, timeoutMs: number = Number.POSITIVE_INFINITY): boolean {
    this.#checkItem(item);
    return this.writer.wait(this.itemSize, timeoutMs, 'putAsync') && this.#write(item);
  }

  /** The promise form of `put`. Items go in call order, with the bytes that they had at the call. */
  async putAsync(item: ReadonlyBytes, options?: WaitOptions): Promise<boolean> {
    checkWaitOptions(options);
    if (this.tryPut(item)) return true;
    const copy = new Uint8Array(item);
    return this.writer.enqueue((): boolean => this.tryPut(copy), options);
  }

  #checkItem(item: ReadonlyBytes): asserts item is Uint8Array {
    checkBytes('item', item);
    if (item.length !== this.itemSize) throw outOfRange('item.length', `${this.itemSize}`, item.length);
  }

  #write(item: Uint8Array): true {
    this.storage.write(this.writer.index, item, 0, this.itemSize);
    this.writer.advance(this.itemSize);
    return true;
  }

  /** Moves the oldest item to the start of `destination`, or returns false if there is none. */
  tryGet(destination: Uint8Array): boolean {
    if (!this.peek(destination)) return false;
    this.reader.advance(this.itemSize);
    return true;
  }

  /** Blocks until there is an item. False on a timeout, or once `ended`. */
  get(destination: Uint8Array, timeoutMs: number = Number.POSITIVE_INFINITY): boolean {
    this.#checkDestination(destination);
    return this.reader.wait(this.itemSize, timeoutMs, 'getAsync') && this.tryGet(destination);
  }

  /** The promise form of `get`. Calls are served in order. */
  async getAsync(destination: Uint8Array, options?: WaitOptions): Promise<boolean> {
    checkWaitOptions(options);
    return this.tryGet(destination) || this.reader.enqueue((): boolean => this.tryGet(destination), options);
  }

  /** As `tryGet`, but the item stays in the queue. */
  peek(destination: Uint8Array): boolean {
    this.#checkDestination(destination);
    if (this.reader.available(this.itemSize) === 0) return false;
    this.storage.read(this.reader.index, destination, this.itemSize);
    return true;
  }

  /** Discards the oldest item. False if there is none. */
  skip(): boolean {
    if (this.reader.available(this.itemSize) === 0) return false;
    this.reader.advance(this.itemSize);
    return true;
  }

  #checkDestination(destination: Uint8Array): void {
    checkBytes('destination', destination);
    if (destination.length < this.itemSize) {
      throw outOfRange('destination.length', `at least ${this.itemSize}`, destination.length);
    }
  }
}
