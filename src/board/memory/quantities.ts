// Times and frequencies as datasheets write them. Each parser gives `undefined` for what it does not understand.
import { outOfRange } from '../../core/errors.js';
import type { Delay } from '../../hw/stm32-fmc/datasheet.js';

/** A lower figure is a count of megahertz that lacks its unit. */
const MIN_CLOCK_HZ = 10e3;
const MAX_CLOCK_HZ = 10e9;
export const CLOCK_RANGE = 'from 10 kHz to 10 GHz, as in 168000000 or 168MHz';
const MAX_PICOSECONDS = 1e12;
const MAX_CYCLES = 1000;

const PICOSECONDS = new Map(Object.entries({ ps: 1, ns: 1e3, us: 1e6, μs: 1e6, ms: 1e9, s: 1e12 }));
const CYCLE_UNITS = new Set(['clk', 'ck', 'tck', 'cycle', 'cycles']);
const HERTZ = new Map(Object.entries({ '': 1, hz: 1, k: 1e3, khz: 1e3, m: 1e6, mhz: 1e6, ghz: 1e9 }));

/** NFKC turns the micro sign, no-break spaces and full-width digits into their plain forms. */
function split(text: string): [value: number, unit: string] | undefined {
  const match = /^(\d+(?:\.\d+)?(?:e\d+)?)\s*(\p{L}*)$/u.exec(text.normalize('NFKC').trim().toLowerCase());
  return match ? [Number(match[1]), match[2] as string] : undefined;
}

/** `15 ns`, `2 clk`, or a sum of such terms. A bare number is refused: it could be either. */
export function parseDelay(text: string): Delay | undefined {
  let [picoseconds, cycles] = [0, 0];
  for (const term of text.normalize('NFKC').split('+')) {
    const [value, unit] = split(term) ?? [0, ''];
    const scale = PICOSECONDS.get(unit);
    if (scale !== undefined) picoseconds += Math.round(value * scale);
    else if (CYCLE_UNITS.has(unit) && Number.isInteger(value)) cycles += value;
    else return undefined;
  }
  return picoseconds <= MAX_PICOSECONDS && cycles <= MAX_CYCLES ? { picoseconds, cycles } : undefined;
}

/** `168000000`, `168e6` or `168 MHz`, as whole hertz. */
export function parseFrequency(text: string): number | undefined {
  const [value, unit] = split(text) ?? [0, ''];
  const hertz = Math.round(value * (HERTZ.get(unit) ?? 0));
  return hertz >= MIN_CLOCK_HZ && hertz <= MAX_CLOCK_HZ ? hertz : undefined;
}

export function readClock(clock: number | string): number {
  const hertz = parseFrequency(String(clock));
  if (hertz === undefined) throw outOfRange('The clock', CLOCK_RANGE, clock);
  return hertz;
}
