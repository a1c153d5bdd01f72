import { checkWaitOptions, type WaitOptions } from '../doorbell.js';
import { checkInteger, damaged, outOfRange, wrongType } from '../errors.js';
import type { Placement } from '../region.js';
import { ITEM_RING, ItemHeader, MAX_CAPACITY, regionBytes } from './layout.js';
import { createRing, openRing, Ring, type RingHandleOptions, type RingRegion } from './ring.js';

/** The size of an {@link ItemRing}. */
export interface ItemRingOptions {
  /** Bytes: any number from 4 to 1 GiB. An item takes 4, and 4 more for each word. */
  capacity: number;
}

/** Where a read puts an item. Make one with `ItemRing.item`, and use it again and again. */
export interface RingItem {
  /** 0 to 65535. */
  type: number;
  /** 0 to 255. */
  value: number;
  /** How many of `words` the item filled. */
  length: number;
  /** Room for the item's words. */
  words: Uint32Array;
}

const WORD_BYTES = 4;
const MAX_WORDS = 255;
const NO_WORDS = new Uint32Array(0);

function footprint(length: number): number {
  return WORD_BYTES * (1 + length);
}

/** Also accepts arrays from another realm. */
function checkWords(name: string, words: unknown): void {
  if (words instanceof Uint32Array) return;
  if (!ArrayBuffer.isView(words) || (words as Uint32Array)[Symbol.toStringTag] !== 'Uint32Array') {
    throw wrongType(name, 'a Uint32Array', words);
  }
}

function tooSmall(room: number, needed: number): RangeError {
  return Object.assign(outOfRange('item.words.length', `at least ${needed}`, room), { code: 'EMSGSIZE', needed });
}

/** Items of a 16-bit type, an 8-bit value and up to 255 words, from one thread to another. */
export class ItemRing extends Ring {
  /** The most words that an item can have in this ring: 255, unless the capacity is below 1,024. */
  readonly maxWords: number = Math.min(MAX_WORDS, Math.floor(this.capacity / WORD_BYTES) - 1);

  private constructor(region: RingRegion) {
    super(region, 1);
  }

  /** Makes an empty one, in memory of its own or inside the caller's. */
  static create(options: ItemRingOptions & Placement & RingHandleOptions): ItemRing {
    ItemRing.byteLength(options);
    return new ItemRing(createRing(ITEM_RING, options.capacity, WORD_BYTES, options));
  }

  /** Opens one that `create` made, in this or another thread. */
  static attach(memory: SharedArrayBuffer, byteOffset = 0, options?: RingHandleOptions): ItemRing {
    const suits = (unit: number): boolean => unit === WORD_BYTES;
    return new ItemRing(openRing(ITEM_RING, memory, byteOffset, options, suits));
  }

  /** The bytes of memory that such a ring takes: a multiple of 8. */
  static byteLength(options: ItemRingOptions): number {
    checkInteger('capacity', options?.capacity, WORD_BYTES, MAX_CAPACITY);
    return regionBytes(options.capacity);
  }

  /** A destination for reads. By default it holds any item. */
  static item(maxWords: number = MAX_WORDS): RingItem {
    checkInteger('maxWords', maxWords, 0, MAX_WORDS);
    return { type: 0, value: 0, length: 0, words: new Uint32Array(maxWords) };
  }

  /** Copies the whole item in, or returns false if there is no room. */
  tryPut(type: number, value = 0, words: Uint32Array = NO_WORDS): boolean {
    const bytes = this.#measure(type, value, words);
    return this.writer.available(bytes) >= bytes && this.#write(type, value, words);
  }

  /** Blocks until there is room. False if the time ran out. */
  put(type: number, value = 0, words: Uint32Array = NO_WORDS, timeoutMs: number = Number.POSITIVE_INFINITY): boolean {
    const bytes = this.#measure(type, value, words);
    return this.writer.wait(bytes, timeoutMs, 'putAsync') && this.#write(type, value, words);
  }

  /** The promise form of `put`. Items go in call order, with the words that they had at the call. */
  async putAsync(type: number, value = 0, words: Uint32Array = NO_WORDS, options?: WaitOptions): Promise<boolean> {
    checkWaitOptions(options);
    if (this.tryPut(type, value, words)) return true;
    const copy = new Uint32Array(words);
    return this.writer.enqueue((): boolean => this.tryPut(type, value, copy), options);
  }

  /** Checks an item, and returns the bytes that it takes. */
  #measure(type: number, value: number, words: Uint32Array): number {
    checkInteger('type', type, 0, 0xffff);
    checkInteger('value', value, 0, 0xff);
    checkWords('words', words);
    checkInteger('words.length', words.length, 0, this.maxWords);
    return footprint(words.length);
  }

  #write(type: number, value: number, words: Uint32Array): true {
    const { storage, writer } = this;
    const { length } = words;
    let index = writer.index;
    storage.writeWord(index, ItemHeader.pack(type, value, length));
    for (let i = 0; i < length; i++) {
      index = storage.after(index, WORD_BYTES);
      storage.writeWord(index, (words[i] as number) | 0);
    }
    writer.advance(footprint(length));
    return true;
  }

  /**
   * Moves the oldest item into `item`, or returns false if there is none. If `item.words` is too short, the item
   * stays in the ring, and a `RangeError` with the code `EMSGSIZE` gives its length in words as `needed`.
   */
  tryGet(item: RingItem): boolean {
    if (!this.peek(item)) return false;
    this.reader.advance(footprint(item.length));
    return true;
  }

  /** Blocks until there is an item. False on a timeout, or once `ended`. */
  get(item: RingItem, timeoutMs: number = Number.POSITIVE_INFINITY): boolean {
    checkWords('item.words', item?.words);
    return this.reader.wait(WORD_BYTES, timeoutMs, 'getAsync') && this.tryGet(item);
  }

  /** The promise form of `get`. Calls are served in order. */
  async getAsync(item: RingItem, options?: WaitOptions): Promise<boolean> {
    checkWaitOptions(options);
    return this.tryGet(item) || this.reader.enqueue((): boolean => this.tryGet(item), options);
  }

  /** As `tryGet`, but the item stays in the ring. */
  peek(item: RingItem): boolean {
    checkWords('item.words', item?.words);
    const { storage, reader } = this;
    if (reader.available(WORD_BYTES) === 0) return false;
    const header = storage.readWord(reader.index);
    const length = this.#lengthIn(header);
    const { words } = item;
    if (length > words.length) throw tooSmall(words.length, length);
    let index = reader.index;
    for (let i = 0; i < length; i++) {
      index = storage.after(index, WORD_BYTES);
      words[i] = storage.readWord(index);
    }
    item.type = ItemHeader.type(header);
    item.value = ItemHeader.value(header);
    item.length = length;
    return true;
  }

  /** Discards the oldest item. False if there is none. */
  skip(): boolean {
    const { storage, reader } = this;
    if (reader.available(WORD_BYTES) === 0) return false;
    reader.advance(footprint(this.#lengthIn(storage.readWord(reader.index))));
    return true;
  }

  /** Items are published whole, so one that runs past the tail has a damaged header. */
  #lengthIn(header: number): number {
    const length = ItemHeader.length(header);
    const held = this.reader.available(WORD_BYTES);
    if (footprint(length) > held) throw damaged(`an item claims ${length} words, and only ${held} bytes are left`);
    return length;
  }
}
