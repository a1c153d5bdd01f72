import { checkInteger, checkOptions, damaged } from '../errors.js';
import { openRegion, type Placement, prepareRegion, type Signature, signRegion } from '../region.js';
import { currentThreadId } from '../thread.js';
import { Cursors } from './cursors.js';
import { ANONYMOUS, CONTROL_BYTES, MAX_CAPACITY, regionBytes, Word } from './layout.js';
import { Side } from './side.js';
import { Storage } from './storage.js';

/** For a ring's `create` and `attach`. */
export interface RingHandleOptions {
  /** The number that `reclaim` will be called with. Node's `threadId` by default. */
  owner?: number | undefined;
}

/** What a handle is made from. */
export interface RingRegion {
  readonly words: Int32Array<SharedArrayBuffer>;
  readonly capacity: number;
  readonly unit: number;
  readonly owner: number;
}

function checkOwner(owner: number): void {
  checkInteger('owner', owner, 0, ANONYMOUS - 1);
}

function ownerOf(options: RingHandleOptions = {}): number {
  checkOptions(options, '{ owner }');
  const { owner } = options;
  if (owner !== undefined) checkOwner(owner);
  return owner ?? currentThreadId ?? ANONYMOUS;
}

export function createRing(
  signature: Signature,
  capacity: number,
  unit: number,
  options: Placement & RingHandleOptions,
): RingRegion {
  const owner = ownerOf(options);
  const words = prepareRegion(options, regionBytes(capacity), CONTROL_BYTES);
  words[Word.capacity] = capacity;
  words[Word.unit] = unit;
  signRegion(words, signature);
  return { words, capacity, unit, owner };
}

/** `suits` says whether this kind of ring can have the unit and capacity that the header gives. */
export function openRing(
  signature: Signature,
  memory: SharedArrayBuffer,
  byteOffset: number,
  options: RingHandleOptions | undefined,
  suits: (unit: number, capacity: number) => boolean,
): RingRegion {
  const words = openRegion(memory, byteOffset, CONTROL_BYTES, signature);
  const capacity = words[Word.capacity] as number;
  const unit = words[Word.unit] as number;
  const room = memory.byteLength - byteOffset;
  if (
    unit < 1 ||
    capacity < unit ||
    capacity > MAX_CAPACITY ||
    regionBytes(capacity) > room ||
    !suits(unit, capacity)
  ) {
    throw damaged(`a ${signature.name} in ${room} bytes claims a capacity of ${capacity}, in units of ${unit}`);
  }
  return { words, capacity, unit, owner: ownerOf(options) };
}

/**
 * What the three rings share. A handle becomes the producer with its first write and the consumer with its
 * first read. While it is, another handle's writes or reads throw `EBUSY`.
 */
export abstract class Ring {
  /** What another thread needs to `attach`. */
  readonly memory: SharedArrayBuffer;
  /** Where the ring starts in `memory`. */
  readonly byteOffset: number;
  /** In bytes. For a RingQueue, in items, as are `size` and `space`. */
  readonly capacity: number;
  /** @internal */
  protected readonly cursors: Cursors;
  /** @internal */
  protected readonly storage: Storage;
  /** @internal */
  protected readonly writer: Side;
  /** @internal */
  protected readonly reader: Side;
  /** Bytes for each 1 of `capacity`, `size` and `space`. */
  readonly #scale: number;

  /** @internal */
  protected constructor({ words, capacity, unit, owner }: RingRegion, scale: number) {
    this.memory = words.buffer;
    this.byteOffset = words.byteOffset;
    this.capacity = capacity / scale;
    this.cursors = new Cursors(words, capacity, unit);
    this.storage = new Storage(words.buffer, words.byteOffset + CONTROL_BYTES, capacity);
    this.writer = new Side(this.cursors, 'producer', owner);
    this.reader = new Side(this.cursors, 'consumer', owner);
    this.#scale = scale;
  }

  /** What is written and not yet consumed. Any thread may ask. */
  get size(): number {
    return this.cursors.size() / this.#scale;
  }

  /** What can still be written: `capacity` less `size`. */
  get space(): number {
    return this.capacity - this.size;
  }

  get empty(): boolean {
    return this.cursors.size() === 0;
  }

  /** Not even the smallest write would fit. */
  get full(): boolean {
    return this.cursors.capacity - this.cursors.size() < this.cursors.unit;
  }

  /** Whether any thread has called `close`. */
  get closed(): boolean {
    return this.cursors.isClosed();
  }

  /** Closed and drained: there will be no more data. This tells the end from a timeout. */
  get ended(): boolean {
    return this.closed && this.empty;
  }

  /**
   * Discards all that has been written, and cancels the consumer's claims. It is a read, so it is safe while
   * the producer runs, and throws `EBUSY` if another handle is the consumer. A closed ring stays closed.
   */
  reset(): void {
    this.reader.discardAll();
  }

  /** For all threads. Writes throw `BufferClosedError` from now on, waiting ones too. Reads drain what is left. */
  close(): void {
    this.cursors.close();
  }

  /** Gives up the sides that this handle holds, so that others can take them. Cancels its claims. */
  release(): void {
    this.writer.checkIdle('release the ring');
    this.reader.checkIdle('release the ring');
    this.writer.release();
    this.reader.release();
  }

  /** Frees the sides that a dead thread held. Call it only once the death is confirmed. */
  reclaim(owner: number): void {
    checkOwner(owner);
    this.cursors.reclaim(owner);
  }
}
