export const INTERN_SLOTS = 8192;
const TEXT_BYTES = 256 * 1024;
const LONGEST_PROBE = 32;
const LONGEST_KEY = 64;
/** In UTF-16 units. Only messages get this long. */
export const LONGEST_INTERNED = 256;
/** Messages stop short of the end, so that a flood of them leaves room for keys. */
const MESSAGE_BYTES = 192 * 1024;
const MOST_KNOWN = 4096;
const SIGHTINGS = 4096;

const USED_WORD = INTERN_SLOTS;
const TEXT_AT = (INTERN_SLOTS + 2) * 4;

export const INTERN_TABLE_BYTES: number = TEXT_AT + TEXT_BYTES;
export const NOT_INTERNED = -1;

/**
 * Texts that all threads share, by number. It lies beside the packet buffer and only ever grows, so a
 * reference outlives both its thread and any amount of overwriting.
 *
 * A slot holds the offset of a length (u16) and its UTF-8. The text is written first and published by
 * one swap, so a thread that dies in between wastes a few bytes and harms nobody.
 */
export class InternTable {
  readonly view: DataView;
  readonly #slots: Int32Array;
  readonly #bytes: Buffer;

  constructor(memory: SharedArrayBuffer, byteOffset: number) {
    this.view = new DataView(memory, byteOffset, INTERN_TABLE_BYTES);
    this.#slots = new Int32Array(memory, byteOffset, INTERN_SLOTS + 1);
    this.#bytes = Buffer.from(memory, byteOffset, INTERN_TABLE_BYTES);
  }

  /** Where a text starts in `view`. */
  start(id: number): number {
    return (this.#slots[id] as number) + 2;
  }

  end(id: number): number {
    const start = this.start(id);
    return start + this.view.getUint16(start - 2, true);
  }

  /** Finds the text, or adds it while less than `quota` bytes are used. */
  intern(text: string, hash: number, quota: number): number {
    const utf8 = Buffer.from(text);
    let stored = 0;
    for (let probe = 0; probe < LONGEST_PROBE; probe++) {
      const id = (hash + probe) & (INTERN_SLOTS - 1);
      if (Atomics.load(this.#slots, id) === 0) {
        stored ||= this.#store(utf8, quota);
        if (stored === 0) break;
        Atomics.compareExchange(this.#slots, id, 0, stored);
      }
      if (utf8.compare(this.#bytes, this.start(id), this.end(id)) === 0) return id;
    }
    return NOT_INTERNED;
  }

  #store(utf8: Buffer, quota: number): number {
    for (;;) {
      const used = Atomics.load(this.#slots, USED_WORD);
      const next = used + 2 + utf8.length;
      if (next > quota) return 0;
      if (Atomics.compareExchange(this.#slots, USED_WORD, used, next) !== used) continue;
      this.view.setUint16(TEXT_AT + used, utf8.length, true);
      this.#bytes.set(utf8, TEXT_AT + used + 2);
      return TEXT_AT + used;
    }
  }
}

/** FNV-1a, with the high bits folded down because only the low ones pick a slot. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash ^ (hash >>> 15);
}

/** The same text, as a property's name. Unlike a slice, that keeps no larger string alive. */
function detached(text: string): string {
  const holder = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0] as string;
}

/** A text that this thread has met twice. */
class Known {
  readonly text: string;
  readonly id: number;
  /** What came after it last time. One call logs the same keys in the same order, so this spares most look-ups. */
  next: Known = this;

  constructor(text: string, id: number) {
    this.text = text;
    this.id = id;
  }
}

/** One thread's view of the table. A text is interned at its second use, so those that never recur take no room. */
export class Interner {
  readonly #table: InternTable;
  readonly #keys = new Map<string, Known>();
  readonly #messages = new Map<string, Known>();
  readonly #sightings = new Int32Array(SIGHTINGS);
  #last = new Known('', NOT_INTERNED);

  constructor(table: InternTable) {
    this.#table = table;
  }

  key(text: string): number {
    const guess = this.#last.next;
    if (guess.text !== text) return text.length > LONGEST_KEY ? NOT_INTERNED : this.#find(this.#keys, text, TEXT_BYTES);
    this.#last = guess;
    return guess.id;
  }

  message(text: string): number {
    if (text.length > LONGEST_INTERNED) return NOT_INTERNED;
    const guess = this.#last.next;
    if (guess.text !== text) return this.#find(this.#messages, text, MESSAGE_BYTES);
    this.#last = guess;
    return guess.id;
  }

  #find(known: Map<string, Known>, text: string, quota: number): number {
    const found = known.get(text) ?? this.#learn(known, text, quota);
    if (found === undefined) return NOT_INTERNED;
    this.#last.next = found;
    this.#last = found;
    return found.id;
  }

  #learn(known: Map<string, Known>, text: string, quota: number): Known | undefined {
    if (known.size >= MOST_KNOWN) return undefined;
    const hash = hashOf(text);
    const place = hash & (SIGHTINGS - 1);
    if (this.#sightings[place] !== hash) {
      this.#sightings[place] = hash;
      return undefined;
    }
    const learnt = new Known(detached(text), this.#table.intern(text, hash, quota));
    known.set(learnt.text, learnt);
    return learnt;
  }
}
