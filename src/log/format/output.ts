import type { ReadonlyDataView } from '../../core/bytes.js';
import { type Fragment, WORST_EXPANSION, writeAscii, writeEscaped, writeFragment, writeInt32 } from './pieces.js';

const INITIAL_BYTES = 128 * 1024;
const LONGEST_INT32 = '-2147483648'.length;

/** Lines as UTF-8, on their way to a destination. Building them as bytes spares a string for each value. */
export class Output {
  bytes: Buffer;
  length = 0;
  view: DataView;
  size: number;

  constructor(size: number = INITIAL_BYTES) {
    this.bytes = Buffer.alloc(size);
    this.view = new DataView(this.bytes.buffer);
    this.size = size;
  }

  clear(): void {
    this.length = 0;
    if (this.size > 8 * INITIAL_BYTES) this.#resize(INITIAL_BYTES);
  }

  /** Removes and returns the text from `start` on. */
  take(start: number): string {
    const text = this.bytes.toString('utf8', start, this.length);
    this.length = start;
    return text;
  }

  byte(byte: number): void {
    this.reserve(1);
    this.view.setUint8(this.length++, byte);
  }

  fragment(fragment: Fragment): void {
    this.reserve(fragment.length + 8);
    this.length = writeFragment(this.view, this.length, fragment);
  }

  /** Makes `fragment` hold all that was written. */
  copyTo(fragment: Fragment): void {
    this.reserve(8);
    const { view, length } = this;
    view.setFloat64(length, 0);
    fragment.length = length;
    for (let done = 0; done < length; done += 8) fragment.words[done >> 3] = view.getFloat64(done, true);
  }

  /** As JSON has it. */
  number(value: number): void {
    this.ascii(Number.isFinite(value) ? String(value) : 'null');
  }

  ascii(text: string): void {
    this.reserve(text.length);
    this.length = writeAscii(this.view, this.length, text);
  }

  text(text: string): void {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
  }

  copy(source: ReadonlyDataView, start: number, end: number): void {
    this.reserve(end - start);
    const view = this.view;
    let to = this.length;
    let from = start;
    for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, source.getInt32(from, true), true);
    while (from < end) view.setUint8(to++, source.getUint8(from++));
    this.length = to;
  }

  int32(value: number): void {
    this.reserve(LONGEST_INT32);
    this.length = writeInt32(this.view, this.length, value);
  }

  escaped(source: ReadonlyDataView, start: number, end: number): void {
    this.reserve((end - start) * WORST_EXPANSION);
    this.length = writeEscaped(this.view, this.length, source, start, end);
  }

  /** May replace `bytes` and `view`, so read them afterwards. */
  reserve(count: number): void {
    if (this.length + count > this.size) this.#resize(Math.max(this.length + count, this.size * 2));
  }

  #resize(size: number): void {
    const bytes = Buffer.alloc(size);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.size = size;
  }
}
