// Users' text as pieces of C, in which it must stay text.
import { hex, printable } from '../../text/index.js';

const NAMED_ESCAPES: Readonly<Record<string, string>> = {
  '\n': '\\n',
  '\r': '\\r',
  '"': '\\"',
  '\\': '\\\\',
  '?': '\\?',
};
const CLOSED_LITERAL = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g;

/** A number with its hexadecimal form beside it. */
export const annotated = (value: number | bigint): string => `${value} /* ${hex(value)} */`;

export const token = (text: string): string => text.replace(/\W/gu, '_');

/** Zephyr's lowercase-and-underscores form of a name. */
export const identifier = (text: string): string => token(text).toLowerCase();

export const commentText = (text: string): string => printable(text).replace(/(?<=\*)(?=\/)|(?<=\/)(?=\*)/g, ' ');

/** Octal escapes have a fixed length, so a digit may follow. A `?` is escaped only where it would start a trigraph. */
export function stringLiteral(text: string): string {
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, '0')}`;
  const escaped = (character: string): string =>
    NAMED_ESCAPES[character] ?? Array.from(Buffer.from(character), octal).join('');
  return `"${text.replace(/["\\\p{Cf}\p{Zl}\p{Zp}]|[^\P{Cc}\t]|(?<=\?)\?(?=[=/'()!<>-])/gu, escaped)}"`;
}

/** The text as a macro's body, or `undefined` if the compiler would read something else or refuse it. */
export function unquoted(text: string): string | undefined {
  const line = text.replace(/[\r\n]/g, ' ');
  if (line.length > 4096 || /\?\?[=/'()!<>-]|[^\P{Cc}\t]|[\p{Cf}\p{Zl}\p{Zp}]|R"/u.test(line)) return undefined;
  const bare = line.replace(CLOSED_LITERAL, '""').replaceAll('""', '0');
  const isUnsafe = /["'\\]|\/[/*]|##|%:|__VA_(?:ARGS|OPT)__/.test(bare) || bare !== bare.normalize('NFC');
  return isUnsafe ? undefined : line;
}
