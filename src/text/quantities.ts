// Numbers as people read them, the same in every locale.

const BINARY_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
const DECIMAL_PREFIXES = ['', 'k', 'M', 'G', 'T'];

/** The value in the largest unit that keeps it at 1 or more, to three figures, and that unit's index. */
function scale(value: number, step: number, units: number): [figures: string, unit: number] {
  const round = (amount: number): number => Number(amount.toFixed(amount < 10 ? 2 : amount < 100 ? 1 : 0));
  let unit = 0;
  while (unit < units - 1 && round(value / step ** unit) >= step) unit++;
  return [String(round(value / step ** unit)), unit];
}

/** `1,234,567`. */
export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** `1 byte`, `4,096 bytes`. */
export function plural(count: number, noun: string, nouns: string = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

/** Exact, for sizes and limits: `64 KiB`, but `65537 B`. */
export function formatSize(bytes: number): string {
  const unit = BINARY_UNITS.findLastIndex((_: string, at: number): boolean => bytes % 1024 ** at === 0);
  return bytes === 0 || unit < 0 ? `${bytes} B` : `${bytes / 1024 ** unit} ${BINARY_UNITS[unit]}`;
}

/** Rounded, for amounts of traffic: `1.18 MiB`. */
export function formatBytes(bytes: number): string {
  const [figures, unit] = scale(bytes, 1024, BINARY_UNITS.length);
  return `${figures} ${BINARY_UNITS[unit]}`;
}

/** Rounded, with a decimal prefix: `12.3 MB/s` for the unit `B`, and `12.3 M/s` for a plain count. */
export function formatRate(perSecond: number, unit = ''): string {
  const [figures, prefix] = scale(perSecond, 1000, DECIMAL_PREFIXES.length);
  return `${figures} ${DECIMAL_PREFIXES[prefix]}${unit}/s`;
}
