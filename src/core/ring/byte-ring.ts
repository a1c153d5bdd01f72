import { checkBytes, type ReadonlyBytes } from '../bytes.js';
import { checkTimeout, checkWaitOptions, type WaitOptions } from '../doorbell.js';
import { checkInteger, outOfRange, WesterlyError } from '../errors.js';
import type { Placement } from '../region.js';
import { BYTE_RING, MAX_CAPACITY, regionBytes } from './layout.js';
import { createRing, openRing, Ring, type RingHandleOptions, type RingRegion } from './ring.js';
import type { Side } from './side.js';
import { readableFrom, writableInto } from './streams.js';

/** The size of a {@link ByteRing}. */
export interface ByteRingOptions {
  /** Bytes, all usable: any number from 1 to 1 GiB. */
  capacity: number;
}

function checkUnclaimed(side: Side, finish: string): void {
  if (side.claimed > 0) throw new WesterlyError('EBUSY', `${side.claimed} bytes are claimed: call ${finish} first`);
}

function checkCount(name: string, count: number): void {
  if (count !== Number.POSITIVE_INFINITY) checkInteger(name, count, 0, Number.MAX_SAFE_INTEGER);
}

/** A write that fails midway says how far it got. */
function withProgress(error: unknown, bytesWritten: number): unknown {
  return error instanceof WesterlyError ? Object.assign(error, { bytesWritten }) : error;
}

/** A stream of bytes from one thread to another. */
export class ByteRing extends Ring {
  private constructor(region: RingRegion) {
    super(region, 1);
  }

  /** Makes an empty one, in memory of its own or inside the caller's. */
  static create(options: ByteRingOptions & Placement & RingHandleOptions): ByteRing {
    ByteRing.byteLength(options);
    return new ByteRing(createRing(BYTE_RING, options.capacity, 1, options));
  }

  /** Opens one that `create` made, in this or another thread. */
  static attach(memory: SharedArrayBuffer, byteOffset = 0, options?: RingHandleOptions): ByteRing {
    const suits = (unit: number): boolean => unit === 1;
    return new ByteRing(openRing(BYTE_RING, memory, byteOffset, options, suits));
  }

  /** The bytes of memory that such a ring takes: a multiple of 8. */
  static byteLength(options: ByteRingOptions): number {
    checkInteger('capacity', options?.capacity, 1, MAX_CAPACITY);
    return regionBytes(options.capacity);
  }

  /** Copies in as many bytes as fit, and returns how many. */
  tryPut(bytes: ReadonlyBytes): number {
    checkBytes('bytes', bytes);
    return this.#write(bytes, 0);
  }

  /**
   * Blocks until all the bytes are in, which may be more than the capacity. Returns how many went in: fewer
   * only if the time ran out. A `BufferClosedError` midway has that count as `bytesWritten`.
   */
  put(bytes: ReadonlyBytes, timeoutMs: number = Number.POSITIVE_INFINITY): number {
    checkBytes('bytes', bytes);
    checkTimeout(timeoutMs);
    checkUnclaimed(this.writer, 'finishPut');
    const fits = bytes.length === 0 || this.writer.available(bytes.length) >= bytes.length;
    return fits ? this.#write(bytes, 0) : this.#putInParts(bytes, timeoutMs);
  }

  #putInParts(bytes: Uint8Array, timeoutMs: number): number {
    this.writer.checkCanBlock(timeoutMs, 'putAsync');
    let written = 0;
    const attempt = (): boolean => {
      written += this.#write(bytes, written);
      return written === bytes.length;
    };
    try {
      this.writer.block(attempt, timeoutMs, 'putAsync');
    } catch (error) {
      throw withProgress(error, written);
    }
    return written;
  }

  /**
   * The promise form of `put`. Calls go in order, with the bytes that they had at the call. An abort rejects
   * only if no byte went in. Otherwise the promise gives the count, as after a timeout.
   */
  async putAsync(bytes: ReadonlyBytes, options?: WaitOptions): Promise<number> {
    checkBytes('bytes', bytes);
    checkWaitOptions(options);
    const atOnce = this.#write(bytes, 0);
    if (atOnce === bytes.length) return atOnce;
    const rest = new Uint8Array(bytes.subarray(atOnce));
    let later = 0;
    const transfer = (): boolean => {
      later += this.#write(rest, later);
      return later === rest.length;
    };
    try {
      await this.writer.enqueue(transfer, options);
    } catch (error) {
      const aborted = options?.signal?.aborted && error === options.signal.reason;
      if (!aborted) throw withProgress(error, atOnce + later);
      if (atOnce + later === 0) throw error;
    }
    return atOnce + later;
  }

  #write(bytes: Uint8Array, from: number): number {
    const { writer } = this;
    checkUnclaimed(writer, 'finishPut');
    const wanted = bytes.length - from;
    if (wanted <= 0) {
      writer.checkOpen();
      return 0;
    }
    const count = Math.min(wanted, writer.available(wanted));
    if (count === 0) return 0;
    this.storage.write(writer.index, bytes, from, count);
    writer.advance(count);
    return count;
  }

  /** Copies out as many bytes as there are and fit, and returns how many. */
  tryGet(destination: Uint8Array): number {
    const count = this.peek(destination);
    if (count > 0) this.reader.advance(count);
    return count;
  }

  /** Blocks until there is at least one byte, then does as `tryGet`. 0 on a timeout, or once `ended`. */
  get(destination: Uint8Array, timeoutMs: number = Number.POSITIVE_INFINITY): number {
    checkTimeout(timeoutMs);
    const count = this.tryGet(destination);
    if (count > 0 || destination.length === 0) return count;
    return this.reader.wait(1, timeoutMs, 'getAsync') ? this.tryGet(destination) : 0;
  }

  /** The promise form of `get`. Calls are served in order. */
  async getAsync(destination: Uint8Array, options?: WaitOptions): Promise<number> {
    checkWaitOptions(options);
    let count = this.tryGet(destination);
    if (count > 0 || destination.length === 0) return count;
    await this.reader.enqueue((): boolean => {
      count = this.tryGet(destination);
      return count > 0;
    }, options);
    return count;
  }

  /** As `tryGet`, but the bytes stay in the ring. */
  peek(destination: Uint8Array): number {
    checkBytes('destination', destination);
    const count = this.#readable(destination.length);
    if (count > 0) this.storage.read(this.reader.index, destination, count);
    return count;
  }

  /** Discards up to `count` bytes, and returns how many. */
  skip(count: number): number {
    checkCount('count', count);
    const skipped = this.#readable(count);
    if (skipped > 0) this.reader.advance(skipped);
    return skipped;
  }

  #readable(wanted: number): number {
    checkUnclaimed(this.reader, 'finishGet');
    return wanted === 0 ? 0 : Math.min(wanted, this.reader.available(wanted));
  }

  /**
   * Free bytes to write in place: one span, cut short at the end of the storage, and empty if there is no room.
   * Claims add up, each starting where the last ended, until `finishPut`.
   */
  claimPut(maxLength: number = Number.POSITIVE_INFINITY): Uint8Array {
    this.writer.checkOpen();
    return this.#claim(this.writer, maxLength);
  }

  /** Publishes the first `length` of the claimed bytes, and cancels the rest. */
  finishPut(length: number): void {
    this.#finish(this.writer, length);
  }

  /** Bytes to read in place, claimed as by `claimPut`. They are valid until `finishGet`. */
  claimGet(maxLength: number = Number.POSITIVE_INFINITY): Uint8Array {
    return this.#claim(this.reader, maxLength);
  }

  /** Consumes the first `length` of the claimed bytes. The rest stay in the ring. */
  finishGet(length: number): void {
    this.#finish(this.reader, length);
  }

  #claim(side: Side, maxLength: number): Uint8Array {
    checkCount('maxLength', maxLength);
    const { claimed } = side;
    const unclaimed = side.available(Math.max(1, claimed + maxLength)) - claimed;
    const start = this.storage.after(side.index, claimed);
    const span = this.storage.span(start, Math.max(0, Math.min(maxLength, unclaimed)));
    side.claimed += span.length;
    return span;
  }

  #finish(side: Side, length: number): void {
    if (!Number.isInteger(length) || length < 0 || length > side.claimed) {
      throw outOfRange('length', `an integer from 0 to the ${side.claimed} bytes claimed`, length);
    }
    side.claimed = 0;
    if (length > 0) side.advance(length);
  }

  /** Blocks until `size` is at least `length`. False on a timeout, or if the ring is closed with less. */
  waitForData(length = 1, timeoutMs: number = Number.POSITIVE_INFINITY): boolean {
    checkInteger('length', length, 1, this.capacity);
    return this.reader.wait(length, timeoutMs, 'waitForDataAsync');
  }

  /** The promise form of `waitForData`. */
  async waitForDataAsync(length = 1, options?: WaitOptions): Promise<boolean> {
    checkInteger('length', length, 1, this.capacity);
    return this.reader.watch(length, options);
  }

  /** Blocks until `space` is at least `length`. False on a timeout. */
  waitForSpace(length = 1, timeoutMs: number = Number.POSITIVE_INFINITY): boolean {
    checkInteger('length', length, 1, this.capacity);
    this.writer.checkOpen();
    return this.writer.wait(length, timeoutMs, 'waitForSpaceAsync');
  }

  /** The promise form of `waitForSpace`. */
  async waitForSpaceAsync(length = 1, options?: WaitOptions): Promise<boolean> {
    checkInteger('length', length, 1, this.capacity);
    return this.writer.watch(length, options);
  }

  /** As `close`, and marks the data as cut short: `readable()` fails after the last byte instead of ending. */
  abort(): void {
    this.cursors.abort();
  }

  /** Whether any thread has called `abort`. */
  get aborted(): boolean {
    return this.cursors.isAborted();
  }

  /** The consumer's side as a web byte stream, which reads only on demand. Cancelling it closes the ring. */
  readable(): ReadableStream<Uint8Array> {
    return readableFrom(this);
  }

  /** The producer's side as a web stream. Closing or aborting it does the same to the ring. */
  writable(): WritableStream<Uint8Array> {
    return writableInto(this);
  }
}
