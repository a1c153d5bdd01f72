// Parsers of flags' values, for commander. What they refuse ends the program with the usage status.
import { type Command, InvalidArgumentError, type Option } from 'commander';

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
/** Node's timers hold no more than 24.8 days. */
const MOST_HOURS = 24 * 24;

/** For a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Takes `2.5`, `1e9` and `0x10`. `expected` completes "It must be". */
export function numberParser(expected: string, isValid: (value: number) => boolean): (text: string) => number {
  return (text: string): number => {
    if (text.trim() === '' || !isValid(Number(text))) throw new InvalidArgumentError(`It must be ${expected}.`);
    return Number(text);
  };
}

export function integerParser(least: number, most: number): (text: string) => number {
  const isValid = (value: number): boolean => Number.isInteger(value) && value >= least && value <= most;
  return numberParser(`an integer from ${least} to ${most}`, isValid);
}

/** Milliseconds from `300ms`, `2.5s`, `5m` or `1h`. A bare number is seconds. */
export function parseDuration(text: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?|\.\d+)(ms|s|m|h)?$/.exec(text) ?? [];
  const duration = Number(amount) * (MILLISECONDS[unit] as number);
  if (!(duration > 0)) throw new InvalidArgumentError('It must be a time such as 10, 2.5s or 300ms.');
  if (duration > MOST_HOURS * 3_600_000) throw new InvalidArgumentError(`It must be at most ${MOST_HOURS}h.`);
  return Math.max(1, Math.round(duration));
}

/** Commander takes any word as a value, so `--trace --no-monitor` would write a file of that name. */
export function refuseMissingValues(command: Command, words: readonly string[]): void {
  const options = command.createHelp().visibleOptions(command);
  const optionOf = (word: string): Option | undefined =>
    options.find(({ long, short }: Option): boolean => word === long || word === short);
  for (let at = 0; at < words.length && words[at] !== '--'; at++) {
    const option = optionOf(words[at] as string);
    if (!option?.required) continue;
    const value = words[++at] ?? '';
    if (optionOf(value.replace(/=.*/s, ''))) command.error(`option '${option.flags}' argument missing`);
  }
}
