/** Each pattern gives the word for an address, so any master can check what another has written. */
export const PATTERNS = {
  'walking ones': (address: number): number => 1 << ((address >>> 2) % 32),
  address: (address: number): number => address,
  'inverted address': (address: number): number => ~address,
  random: (address: number): number => scramble(address),
} as const;
export type PatternName = keyof typeof PATTERNS;

/** Spreads neighbouring numbers over all 32 bits. */
export function scramble(value: number): number {
  const mixed = Math.imul(value ^ (value >>> 15), 0x9e37_79b1);
  const again = Math.imul(mixed ^ (mixed >>> 13), 0x85eb_ca77);
  return (again ^ (again >>> 16)) >>> 0;
}

export function fillPattern(name: PatternName, address: number, words: Int32Array): void {
  const wordAt = PATTERNS[name];
  for (let index = 0; index < words.length; index++) words[index] = wordAt((address + 4 * index) | 0);
}

/** The workers that share a pattern test. */
export const DEFAULT_MASTERS = 4;
export const MOST_MASTERS = 16;
