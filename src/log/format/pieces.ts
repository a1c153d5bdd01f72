// The pieces of a line. Each function writes at `at`, where its caller has made room, and returns where it ended.
// So a caller's cursor stays in a register, which is much faster than a field.
import type { ReadonlyDataView } from '../../core/bytes.js';

const BACKSLASH = 0x5c;
const ZERO = 0x30;
const POWERS_OF_TEN = Int32Array.from({ length: 10 }, (_: unknown, power: number): number => 10 ** power);
/** `00` to `99`, as they lie in memory. */
const DIGIT_PAIRS = Uint16Array.from(
  { length: 100 },
  (_: unknown, pair: number): number => ZERO + Math.floor(pair / 10) + ((ZERO + (pair % 10)) << 8),
);

/** `\u0000` for one byte. */
export const WORST_EXPANSION = 6;

/**
 * Text that is prepared once and copied often, 8 bytes at a time. The copy goes through doubles, which is
 * exact because no UTF-8, padded with zeros, has the bits of a NaN.
 */
export class Fragment {
  length: number;
  readonly words: number[] = [];

  constructor(text: string) {
    this.length = Buffer.byteLength(text);
    const padded = Buffer.from(`${text}\0\0\0\0\0\0\0`);
    for (let at = 0; at < this.length; at += 8) this.words.push(padded.readDoubleLE(at));
  }
}

/** It needs room for 7 bytes more than the fragment has. */
export function writeFragment(target: DataView, at: number, { words, length }: Fragment): number {
  target.setFloat64(at, words[0] as number, true);
  for (let done = 8; done < length; done += 8) target.setFloat64(at + done, words[done >> 3] as number, true);
  return at + length;
}

export function writeInt32(target: DataView, at: number, value: number): number {
  if (value < 0) return writeAscii(target, at, String(value));
  let digits = 1;
  while (digits < 10 && value >= (POWERS_OF_TEN[digits] as number)) digits++;
  let rest = value;
  for (let to = at + digits - 2; to >= at; to -= 2) {
    const hundreds = (rest / 100) | 0;
    target.setUint16(to, DIGIT_PAIRS[rest - hundreds * 100] as number, true);
    rest = hundreds;
  }
  if ((digits & 1) === 1) target.setUint8(at, ZERO + rest);
  return at + digits;
}

export function writeAscii(target: DataView, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) target.setUint8(at + index, text.charCodeAt(index));
  return at + text.length;
}

const escapeOf = (code: number): string => `\\u${code.toString(16).padStart(4, '0')}`;

/** 1 for a byte that needs an escape, or starts a character that may. */
const SUSPECT = new Uint8Array(256).fill(1, 0, 0x20);
for (const byte of [0x22, BACKSLASH, 0x7f, 0xc2, 0xe2]) SUSPECT[byte] = 1;

const ASCII_ESCAPES: readonly string[] = Array.from({ length: 0x80 }, (_: unknown, code: number): string =>
  code === 0x7f ? escapeOf(code) : JSON.stringify(String.fromCharCode(code)).slice(1, -1),
);

/** The escape of the character that starts with the suspect byte at `at`, if it needs one. */
function escapeAt(source: ReadonlyDataView, at: number, end: number): string | undefined {
  const lead = source.getUint8(at);
  const second = at + 1 < end ? source.getUint8(at + 1) : 0;
  const third = at + 2 < end ? source.getUint8(at + 2) : 0;
  if (lead < 0x80) return ASCII_ESCAPES[lead];
  if (lead === 0xc2) return second >= 0x80 && second < 0xa0 ? escapeOf(second) : undefined;
  return second === 0x80 && (third === 0xa8 || third === 0xa9) ? escapeOf(0x2000 + third - 0x80) : undefined;
}

/** Copies UTF-8 as the inside of a JSON string. Whatever some reader takes for a line break or a control is escaped. */
export function writeEscaped(
  target: DataView,
  at: number,
  source: ReadonlyDataView,
  start: number,
  end: number,
): number {
  let to = at;
  for (let from = start; from < end; from++) {
    const byte = source.getUint8(from);
    const escaped = SUSPECT[byte] === 0 ? undefined : escapeAt(source, from, end);
    if (escaped === undefined) {
      target.setUint8(to++, byte);
    } else {
      to = writeAscii(target, to, escaped);
      from += byte === 0xe2 ? 2 : byte === 0xc2 ? 1 : 0;
    }
  }
  return to;
}
