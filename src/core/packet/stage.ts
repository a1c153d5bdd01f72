import type { Payloads } from './payloads.js';
import { HEADER_BYTES, spanWords } from './span.js';

/** Small enough to stay in the first-level cache. */
const STAGE_WORDS = 8192;

/**
 * Private memory in which the spans of a run are laid out, to go into the buffer with one native copy.
 * `set` is a memcpy here, and a loop over words in shared memory: for payloads from 100 bytes to 3 KiB, two
 * fast copies take half the time of one slow one.
 */
export class Stage {
  static #shared: Stage | undefined;
  readonly #words: Int32Array = new Int32Array(STAGE_WORDS);
  readonly #bytes: Uint8Array = new Uint8Array(this.#words.buffer);
  /** The index in the buffer's data for which word 0 stands. */
  #start = 0;

  /** One serves all producers, since each run begins and flushes it within one call. */
  static ofThisThread(): Stage {
    Stage.#shared ??= new Stage();
    return Stage.#shared;
  }

  begin(index: number): void {
    this.#start = index;
  }

  hasRoomUpTo(end: number): boolean {
    return end - this.#start <= STAGE_WORDS;
  }

  write(index: number, description: number, payload: Uint8Array, length: number): void {
    const words = this.#words;
    const at = index - this.#start;
    const end = at + spanWords(length);
    // The bytes that fill up the span must not show what was staged for another buffer.
    words[end - 2] = 0;
    words[end - 1] = 0;
    words[at] = length;
    words[at + 1] = description;
    this.#bytes.set(payload, (at << 2) + HEADER_BYTES);
  }

  /** Copies the spans before `end` to their place, and goes on from there. */
  flush(target: Payloads, end: number): void {
    target.copyNatively(this.#start << 2, this.#bytes, (end - this.#start) << 2);
    this.#start = end;
  }
}
