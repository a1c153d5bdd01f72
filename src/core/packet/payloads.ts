import { outOfRange } from '../errors.js';
import { decodeUtf8, encodeUtf8, nodeBuffer } from '../utf8.js';

/** From these lengths on, a call into Node is faster than `set`: for any source, and for an unaligned one. */
const NATIVE_COPY_BYTES = 2048;
const NATIVE_UNALIGNED_BYTES = 384;
/** Up to this, a loop is faster than making a view to copy from. */
const SHORT_COPY_BYTES = 64;
/** From this length on, text is faster through Node's encoder than through a loop. */
const NATIVE_TEXT_BYTES = 24;

/** Bytes that hold payloads, and the fastest way to move each kind of content in and out of them. */
export class Payloads {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly #native: Buffer | undefined;

  constructor(memory: ArrayBufferLike, byteOffset: number, length: number) {
    this.bytes = new Uint8Array(memory, byteOffset, length);
    this.view = new DataView(memory, byteOffset, length);
    this.#native = nodeBuffer?.from(memory, byteOffset, length);
  }

  /** Copies the first `length` bytes of `source`, and never more. */
  write(offset: number, source: Uint8Array, length: number): void {
    if (length === 0) return;
    if (length !== source.length) this.#writePrefix(offset, source, length);
    else if (length >= NATIVE_UNALIGNED_BYTES) this.#writeLarge(offset, source, length);
    else this.bytes.set(source, offset);
  }

  /** Into shared memory, `set` copies by words, or by bytes if unaligned. */
  #writeLarge(offset: number, source: Uint8Array, length: number): void {
    const isWorthACall = length >= NATIVE_COPY_BYTES || (source.byteOffset & 7) !== 0;
    if (isWorthACall && this.isNative) this.copyNatively(offset, source, length);
    else this.bytes.set(source, offset);
  }

  get isNative(): boolean {
    return this.#native !== undefined;
  }

  /** Only if `isNative`. A `fill` with a pattern that is no shorter than its range is one memcpy. */
  copyNatively(offset: number, source: Uint8Array, length: number): void {
    (this.#native as Buffer).fill(source, offset, offset + length);
  }

  /** For a source that was resized after its room was reserved. */
  #writePrefix(offset: number, source: Uint8Array, length: number): void {
    if (length > source.length)
      throw outOfRange('The length of a payload that is being put', `${length}`, source.length);
    this.bytes.set(source.subarray(0, length), offset);
  }

  /** `length` is the text's length in UTF-8. */
  writeText(offset: number, text: string, length: number): void {
    if (length >= NATIVE_TEXT_BYTES && this.#native !== undefined) this.#native.write(text, offset, length);
    else encodeUtf8(text, this.bytes, offset);
  }

  readText(offset: number, length: number): string {
    return this.#native?.toString('utf8', offset, offset + length) ?? decodeUtf8(this.copy(offset, length));
  }

  /** Copies to the start of `target`. */
  copyTo(target: Payloads, offset: number, length: number): void {
    if (length > SHORT_COPY_BYTES) {
      target.bytes.set(this.bytes.subarray(offset, offset + length));
      return;
    }
    for (let at = 0; at < length; at++) target.bytes[at] = this.bytes[offset + at] as number;
  }

  copy(offset: number, length: number): Uint8Array<ArrayBuffer> {
    return this.bytes.slice(offset, offset + length);
  }
}
