import { outOfRange } from '../core/errors.js';
import type { LogLevel } from './types.js';

export const INFO = 30;
export const WARN = 40;
export const SILENT = 70;

export const LEVELS: ReadonlyMap<string, number> = new Map<LogLevel, number>([
  ['trace', 10],
  ['debug', 20],
  ['info', INFO],
  ['warn', WARN],
  ['error', 50],
  ['fatal', 60],
  ['silent', SILENT],
]);

const NAMES = new Map([...LEVELS].map(([name, value]: [string, number]): [number, string] => [value, name]));

/** Takes any case, because a level often comes from an environment variable. */
export function levelValue(name: string): number {
  const value = typeof name === 'string' ? LEVELS.get(name.toLowerCase()) : undefined;
  if (value === undefined) throw outOfRange('level', `one of ${[...LEVELS.keys()].join(', ')}`, name);
  return value;
}

export function levelName(value: number): string {
  return NAMES.get(value) ?? String(value);
}
