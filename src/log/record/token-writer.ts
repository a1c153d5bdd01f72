import * as layout from './layout.js';

// V8 folds a local constant into the code, but reads an import from memory at each use.
const { FALSE, FLOAT, INT, KEY_REF, STRING, TEXT_HEADER_BYTES, TRUE, MESSAGE, STRING_REF } = layout;

const INITIAL_BYTES = 16 * 1024;
/** Up to this length, a loop beats the call into Node's encoder. */
const SHORT_TEXT = 32;
/** What a text still gets once the record is over its limit, so that small fields survive a large one. */
const LEAST_TEXT_ROOM = 1024;
const LONGEST_CHARACTER = 4;

/** Scratch memory in which one record is put together. */
export class TokenWriter {
  bytes: Buffer = Buffer.alloc(INITIAL_BYTES);
  view: DataView = new DataView(this.bytes.buffer);
  words: Int32Array = new Int32Array(this.bytes.buffer);
  length = 0;
  /** Something was cut or left out. */
  truncated = false;
  /** The size past which a record cannot be sent. */
  readonly limit: number;
  #size = INITIAL_BYTES;

  constructor(limit: number) {
    this.limit = limit;
  }

  reset(length: number): void {
    // One large record should not pin its memory for ever.
    if (this.#size > 16 * INITIAL_BYTES) this.#resize(INITIAL_BYTES, 0);
    this.length = length;
    this.truncated = false;
  }

  tag(tag: number): void {
    const at = this.#claim(1);
    this.view.setUint8(at, tag);
  }

  reference(tag: number, id: number): void {
    const at = this.#claim(3);
    this.view.setUint8(at, tag);
    this.view.setUint16(at + 1, id, true);
  }

  messageReference(id: number): void {
    const at = this.#claim(4);
    this.view.setInt32(at, MESSAGE | (STRING_REF << 8) | (id << 16), true);
  }

  number(value: number): void {
    if ((value | 0) === value) {
      const at = this.#claim(5);
      this.view.setUint8(at, INT);
      this.view.setInt32(at + 1, value, true);
    } else {
      const at = this.#claim(9);
      this.view.setUint8(at, FLOAT);
      this.view.setFloat64(at + 1, value, true);
    }
  }

  text(tag: number, text: string): void {
    const count = text.length;
    if (count <= SHORT_TEXT) {
      const at = this.#claim(TEXT_HEADER_BYTES + count);
      const { view } = this;
      let allBits = 0;
      for (let index = 0; index < count; index++) {
        const code = text.charCodeAt(index);
        allBits |= code;
        view.setUint8(at + TEXT_HEADER_BYTES + index, code);
      }
      if (allBits < 0x80) {
        view.setUint8(at, tag);
        view.setUint32(at + 1, count, true);
        return;
      }
      this.length = at;
    }
    this.#utf8(tag, text, Math.max(this.limit - this.length, LEAST_TEXT_ROOM));
  }

  /**
   * An interned key with a small integer, a boolean or short ASCII, which most fields are. False for any
   * other value. It repeats the methods above without a call, because each new thread runs its first many
   * thousands of records before the optimizer has inlined anything.
   */
  plainMember(keyId: number, value: unknown): boolean {
    const { view, length: start } = this;
    const at = start + 3;
    if (at + TEXT_HEADER_BYTES + SHORT_TEXT > this.#size) return false;
    if (typeof value === 'string') {
      const count = value.length;
      if (count > SHORT_TEXT) return false;
      const { bytes } = this;
      for (let index = 0, to = at + TEXT_HEADER_BYTES; index < count; index++, to++) {
        const code = value.charCodeAt(index);
        if (code >= 0x80) return false;
        bytes[to] = code;
      }
      view.setInt32(at + 1, count, true);
      this.length = at + TEXT_HEADER_BYTES + count;
    } else if (typeof value === 'number' && (value | 0) === value) {
      view.setInt32(at + 1, value, true);
      this.length = at + 5;
    } else if (typeof value === 'boolean') {
      this.length = at + 1;
    } else {
      return false;
    }
    const tag = typeof value === 'string' ? STRING : value === true ? TRUE : value === false ? FALSE : INT;
    view.setInt32(start, KEY_REF | (keyId << 8) | (tag << 24), true);
    return true;
  }

  /** As `text`, with as much room as if it came first. */
  prominentText(tag: number, text: string): void {
    this.#utf8(tag, text, this.limit);
  }

  append(tokens: Uint8Array): void {
    const at = this.#claim(tokens.length);
    this.bytes.set(tokens, at);
  }

  /** A view that is valid until the next record. */
  contents(): Uint8Array {
    return new Uint8Array(this.view.buffer, 0, this.length);
  }

  /** The tokens from `start` on, in memory of their own. */
  copy(start: number): Uint8Array {
    const tokens = new Uint8Array(this.length - start);
    for (let index = 0; index < tokens.length; index++) tokens[index] = this.view.getUint8(start + index);
    return tokens;
  }

  /** Sets the contents to a text that is known to be within the limit. */
  line(text: string): void {
    this.length = 0;
    this.#claim(text.length * 3);
    this.length = this.bytes.write(text);
  }

  /** Node writes whole characters only, and U+FFFD for a lone surrogate. */
  #utf8(tag: number, text: string, room: number): void {
    const most = Math.min(room, text.length * 3);
    const at = this.#claim(TEXT_HEADER_BYTES + most);
    const written = this.bytes.write(text, at + TEXT_HEADER_BYTES, most);
    if (written > room - LONGEST_CHARACTER && Buffer.byteLength(text) > written) this.truncated = true;
    this.view.setUint8(at, tag);
    this.view.setUint32(at + 1, written, true);
    this.length = at + TEXT_HEADER_BYTES + written;
  }

  /** May replace `bytes` and `view`, so read them afterwards. */
  #claim(count: number): number {
    const at = this.length;
    if (at + count > this.#size) this.#resize(Math.max(at + count, this.#size * 2), at);
    this.length = at + count;
    return at;
  }

  #resize(size: number, keep: number): void {
    const bytes = Buffer.alloc(size);
    this.bytes.copy(bytes, 0, 0, keep);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.words = new Int32Array(bytes.buffer, 0, size >> 2);
    this.#size = size;
  }
}
