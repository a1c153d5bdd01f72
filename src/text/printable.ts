// Users' text must not steer a terminal, hide or reorder what is around it, or pass for another line.

/**
 * Controls (C0, DEL and C1), format characters (bidi marks, zero-width spaces, tags), line and paragraph separators,
 * and lone surrogates. The two joiners stay: Persian, Indic scripts and emoji need them.
 */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Cs}]|[^\P{Cf}\u200c\u200d]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** As JSON writes it, so that escaping inside a JSON string keeps its value. */
function escapeOf(character: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return SHORT_ESCAPES[character] ?? character.split('').map(escapeUnit).join('');
}

/** One line, with each unsafe character as an escape such as `\n` or `\u001b`. A second pass changes nothing. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escapeOf);
}

/** Like `printable`, but line feeds and tabs stay. */
export function printableLines(text: string): string {
  return text.replace(UNSAFE, (found: string): string => (found === '\n' || found === '\t' ? found : escapeOf(found)));
}

/** Indented JSON with a final line feed, which parses to the same value as `JSON.stringify`'s and is safe to show. */
export function printableJson(value: unknown): string {
  return `${printableLines(JSON.stringify(value, undefined, 2))}\n`;
}
