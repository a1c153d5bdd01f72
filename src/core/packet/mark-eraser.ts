import { nodeBuffer } from '../utf8.js';

/** From this many marks on, a call into Node is faster than a loop. */
const NATIVE_MARKS = 1536;
const ZEROS: Uint8Array = new Uint8Array(NATIVE_MARKS);

/** Clears runs of marks, on every write. A `fill` with 0 goes byte by byte in shared memory, and is 5 times slower. */
export class MarkEraser {
  readonly #view: DataView;
  readonly #native: Buffer | undefined;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.#view = new DataView(buffer, byteOffset, length);
    this.#native = nodeBuffer?.from(buffer, byteOffset, length);
  }

  /** Clears the marks of a reserved span, all but the first. The stores are wide, and the last overlaps. */
  clearInside(index: number, words: number): void {
    const from = (index >> 1) + 1;
    const to = (index + words) >> 1;
    const view = this.#view;
    if (to - from >= 8) {
      this.#clearMany(from, to);
    } else if (to - from >= 4) {
      view.setInt32(from, 0, true);
      view.setInt32(to - 4, 0, true);
    } else {
      for (let at = from; at < to; at++) view.setUint8(at, 0);
    }
  }

  #clearMany(from: number, to: number): void {
    if (to - from >= NATIVE_MARKS && this.#native !== undefined) {
      this.#native.fill(ZEROS, from, to);
      return;
    }
    const view = this.#view;
    let at = from;
    for (; at + 32 < to; at += 32) {
      view.setFloat64(at, 0, true);
      view.setFloat64(at + 8, 0, true);
      view.setFloat64(at + 16, 0, true);
      view.setFloat64(at + 24, 0, true);
    }
    for (; at + 8 < to; at += 8) view.setFloat64(at, 0, true);
    view.setFloat64(to - 8, 0, true);
  }
}
