/** `0x1f`, or `0x0000001f` with 8 `digits`. A negative value has its sign in front. */
export function hex(value: number | bigint, digits = 1): string {
  return value < 0 ? `-${hex(-value, digits)}` : `0x${value.toString(16).padStart(digits, '0')}`;
}

/** The first character of `text` as Unicode names it: `U+00A0`. */
export function formatCodePoint(text: string): string {
  return `U+${(text.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
}
