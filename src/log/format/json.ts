import type { ReadonlyDataView } from '../../core/bytes.js';
import { damaged } from '../../core/errors.js';
import { INTERN_SLOTS, type InternTable, LONGEST_INTERNED } from '../record/intern.js';
import * as layout from '../record/layout.js';
import { LineHeads } from './heads.js';
import { Output } from './output.js';
import * as pieces from './pieces.js';
import { Fragment } from './pieces.js';

// V8 folds a local constant into the code, but reads an import from memory at each use.
const Token: typeof layout = { ...layout };
const { writeEscaped, writeFragment, writeInt32 } = pieces;

type Fragments = (Fragment | undefined)[];

const QUOTE = 0x22;
const COMMA = 0x2c;
/** A text up to this length, interned or not, is written with no check for room. */
const SHORT_TEXT = LONGEST_INTERNED;
const ROOM_FOR_A_MEMBER = 2 * (SHORT_TEXT * pieces.WORST_EXPANSION + 16);

/** The tokens that carry nothing, by tag. */
const FIXED: Fragments = new Array(256).fill(undefined);
FIXED[Token.NULL] = new Fragment('null,');
FIXED[Token.TRUE] = new Fragment('true,');
FIXED[Token.FALSE] = new Fragment('false,');
FIXED[Token.OBJECT] = new Fragment('{');
FIXED[Token.END_OBJECT] = new Fragment('},');
FIXED[Token.ARRAY] = new Fragment('[');
FIXED[Token.END_ARRAY] = new Fragment('],');

const NESTING = new Int8Array(256);
NESTING[Token.OBJECT] = NESTING[Token.ARRAY] = 1;
NESTING[Token.END_OBJECT] = NESTING[Token.END_ARRAY] = -1;

const MESSAGE = new Fragment('"msg":');
const END_KEY = new Fragment('":');
const END_STRING = new Fragment('",');
const END_LINE = new Fragment('}\n');
const TRUNCATED = new Fragment('"truncated":true,');

/** JSON within a message reads as `JSON.stringify` has it. The message's own escaping keeps it harmless. */
const OUR_ESCAPES = /\\\\|\\u(007f|00[89].|202[89])/g;
const withoutOurEscape = (found: string, hex: string | undefined): string =>
  hex === undefined ? found : String.fromCharCode(Number.parseInt(hex, 16));

const textEnd = (view: ReadonlyDataView, at: number): number => at + 4 + view.getUint32(at, true);

/** Makes pino's NDJSON of records. Every value is written with a comma, which a closing bracket takes back. */
export class JsonFormatter {
  readonly #out: Output;
  readonly #table: InternTable;
  /** Interned texts, quoted and escaped, by id. */
  readonly #keys: Fragments = new Array(INTERN_SLOTS);
  readonly #strings: Fragments = new Array(INTERN_SLOTS);
  readonly #heads = new LineHeads();

  constructor(out: Output, table: InternTable) {
    this.#out = out;
    this.#table = table;
  }

  record(view: ReadonlyDataView, start: number, end: number): void {
    const out = this.#out;
    const level = view.getUint8(start + Token.LEVEL_AT);
    const time = view.getFloat64(start + Token.TIME_AT, true);
    const threadId = view.getInt32(start + Token.THREAD_AT, true);
    out.fragment(this.#heads.of(level, time, threadId));
    this.tokens(view, start + Token.HEADER_BYTES, end, false);
    if (view.getUint8(start + Token.TRUNCATED_AT) !== 0) out.fragment(TRUNCATED);
    out.length--;
    out.fragment(END_LINE);
  }

  /** Writes the tokens up to `end`, or just the first value. Returns where it stopped. */
  tokens(view: ReadonlyDataView, start: number, end: number, oneValue: boolean): number {
    const out = this.#out;
    let target = out.view;
    let to = out.length;
    let depth = 0;
    let at = start;
    while (at < end) {
      if (to + ROOM_FOR_A_MEMBER > out.size) {
        out.length = to;
        out.reserve(ROOM_FOR_A_MEMBER);
        target = out.view;
      }
      let tag = view.getUint8(at++);
      // A value follows each of these two, and is written in the same round.
      if (tag === Token.KEY_REF) {
        const id = view.getUint16(at, true);
        to = writeFragment(target, to, this.#keys[id] ?? this.#prepare(this.#keys, id, END_KEY));
        tag = view.getUint8(at + 2);
        at += 3;
      } else if (tag === Token.MESSAGE) {
        to = writeFragment(target, to, MESSAGE);
        tag = view.getUint8(at++);
      }
      if (tag === Token.STRING && view.getUint32(at, true) <= SHORT_TEXT) {
        const last = textEnd(view, at);
        target.setUint8(to, QUOTE);
        to = writeEscaped(target, to + 1, view, at + 4, last);
        target.setUint16(to, QUOTE | (COMMA << 8), true);
        to += 2;
        at = last;
      } else if (tag === Token.INT) {
        to = writeInt32(target, to, view.getInt32(at, true));
        target.setUint8(to++, COMMA);
        at += 4;
      } else if (tag === Token.STRING_REF) {
        const id = view.getUint16(at, true);
        to = writeFragment(target, to, this.#strings[id] ?? this.#prepare(this.#strings, id, END_STRING));
        at += 2;
      } else if (FIXED[tag] !== undefined) {
        const nesting = NESTING[tag] as number;
        if (nesting < 0 && target.getUint8(to - 1) === COMMA) to--;
        to = writeFragment(target, to, FIXED[tag] as Fragment);
        depth += nesting;
      } else {
        out.length = to;
        at = this.#rareToken(tag, view, at, end);
        target = out.view;
        to = out.length;
      }
      if (oneValue && depth === 0) break;
    }
    out.length = to;
    return at;
  }

  #rareToken(tag: number, view: ReadonlyDataView, at: number, end: number): number {
    const out = this.#out;
    switch (tag) {
      case Token.STRING:
        return this.#inline(view, at, END_STRING);
      case Token.KEY:
        return this.#inline(view, at, END_KEY);
      case Token.TEMPLATE:
        return this.#template(view, at, end);
      case Token.FLOAT:
        out.number(view.getFloat64(at, true));
        out.byte(COMMA);
        return at + 8;
      case Token.DIGITS:
        out.copy(view, at + 4, textEnd(view, at));
        out.byte(COMMA);
        return textEnd(view, at);
      default:
        throw damaged(`a log record has the token ${tag}`);
    }
  }

  #inline(view: ReadonlyDataView, at: number, ending: Fragment): number {
    const end = textEnd(view, at);
    this.#out.byte(QUOTE);
    this.#out.escaped(view, at + 4, end);
    this.#out.fragment(ending);
    return end;
  }

  #prepare(cache: Fragments, id: number, ending: Fragment): Fragment {
    const out = new Output(0);
    out.byte(QUOTE);
    out.escaped(this.#table.view, this.#table.start(id), this.#table.end(id));
    out.fragment(ending);
    const fragment = new Fragment(out.take(0));
    cache[id] = fragment;
    return fragment;
  }

  #template(view: ReadonlyDataView, start: number, recordEnd: number): number {
    const out = this.#out;
    const isInterned = view.getUint8(start) === Token.STRING_REF;
    const id = view.getUint16(start + 1, true);
    const source = isInterned ? this.#table.view : view;
    const end = isInterned ? this.#table.end(id) : textEnd(view, start + 1);
    let pending = isInterned ? this.#table.start(id) : start + Token.TEXT_HEADER_BYTES;
    let argument = isInterned ? start + 3 : end;
    out.byte(QUOTE);
    for (let at = pending; at + 1 < end; at++) {
      if (source.getUint8(at) !== Token.PERCENT) continue;
      const tag = view.getUint8(argument);
      if (source.getUint8(++at) === Token.PERCENT) {
        out.escaped(source, pending, at);
        pending = at + 1;
      } else if (tag === Token.UNUSED) {
        argument++;
      } else if (tag !== Token.END_TEMPLATE) {
        out.escaped(source, pending, at - 1);
        pending = at + 1;
        argument = this.#argument(view, argument, recordEnd);
      }
    }
    out.escaped(source, pending, end);
    out.fragment(END_STRING);
    // A template ends its record. One that was cut may have arguments left over.
    return recordEnd;
  }

  #argument(view: ReadonlyDataView, at: number, recordEnd: number): number {
    const out = this.#out;
    const tag = view.getUint8(at);
    if (tag === Token.STRING) {
      out.escaped(view, at + Token.TEXT_HEADER_BYTES, textEnd(view, at + 1));
      return textEnd(view, at + 1);
    }
    if (tag === Token.INT) {
      out.int32(view.getInt32(at + 1, true));
      return at + 5;
    }
    if (tag === Token.FLOAT) {
      out.ascii(String(view.getFloat64(at + 1, true)));
      return at + 9;
    }
    const start = out.length;
    const next = this.tokens(view, at + 1, recordEnd, true);
    out.length--;
    const json = Buffer.from(out.take(start).replace(OUR_ESCAPES, withoutOurEscape));
    out.escaped(new DataView(json.buffer, json.byteOffset), 0, json.length);
    return next;
  }
}
