// Arithmetic on addresses, for the linker and the heap.

export const LARGEST_ALIGNMENT = 65_536;

export const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

/** ELF writes 0 for no alignment, so that counts too. */
export function isAlignment(value: number): boolean {
  return value <= LARGEST_ALIGNMENT && (value & (value - 1)) === 0;
}

/** The index of the last item whose key is at most `value`, or -1. The items are sorted by key. */
export function lastAtOrBelow<Item>(items: readonly Item[], value: number, keyOf: (item: Item) => number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (keyOf(items[middle] as Item) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
