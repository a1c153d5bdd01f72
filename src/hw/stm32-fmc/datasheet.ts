// Holds a bank's settings against the figures of its chip's datasheet.

import type { DevicetreeNode } from '../../devicetree/types.js';
import { plural } from '../../text/index.js';
import type { Findings } from '../finding.js';
import { formatHertz, formatTime } from '../units.js';
import { type BankConfig, CONTROL, type SdramConfig, TIMING } from './config.js';
import { MAX_AUTO_REFRESHES, MAX_TIMING, SHARED_TIMINGS, type TimingName } from './registers.js';

/** Datasheets give a least delay as a time, as clock cycles, or as a sum of the two. */
export interface Delay {
  readonly picoseconds: number;
  readonly cycles: number;
}

/** Each delay of a datasheet, with the field that must cover it and the two commands that it parts. */
export const DELAYS = {
  tMRD: { field: 'TMRD', from: 'LOAD MODE REGISTER', to: 'The next command' },
  tXSR: { field: 'TXSR', from: 'the end of self-refresh', to: 'ACTIVE' },
  tRAS: { field: 'TRAS', from: 'ACTIVE', to: 'PRECHARGE' },
  tRC: { field: 'TRC', from: 'ACTIVE', to: 'The next ACTIVE' },
  tRFC: { field: 'TRC', from: 'AUTO REFRESH', to: 'The next command' },
  tWR: { field: 'TWR', from: 'the last word of a write', to: 'PRECHARGE' },
  tRP: { field: 'TRP', from: 'PRECHARGE', to: 'The next command' },
  tRCD: { field: 'TRCD', from: 'ACTIVE', to: 'READ or WRITE' },
} as const;
export type DelayName = keyof typeof DELAYS;

/** What is left out is not checked. Times are picoseconds. */
export interface Datasheet {
  readonly name: string;
  /** The FMC bank that the chip is on, 1 or 2. By default it is on each. */
  readonly bank?: number | undefined;
  readonly delays: Readonly<Partial<Record<DelayName, Delay>>>;
  readonly rows?: number | undefined;
  readonly columns?: number | undefined;
  readonly internalBanks?: number | undefined;
  /** Of all the chips on the bank together, in bits. */
  readonly width?: number | undefined;
  /** The time in which `refreshCycles` refreshes must come: by default, one for each row. */
  readonly refreshPeriod?: number | undefined;
  readonly refreshCycles?: number | undefined;
  readonly powerUpDelay?: number | undefined;
  readonly autoRefreshes?: number | undefined;
  /** The fastest clock, in hertz, for each CAS latency that the chip has. */
  readonly maxClock?: ReadonlyMap<number, number> | undefined;
}

const PICOSECONDS = 10n ** 12n;

/** Integer arithmetic, so that a time of exactly n cycles is n, whichever way it is rounded. */
export function toCycles(picoseconds: number, clockHz: number, divider: number, round: 'up' | 'down'): number {
  const scale = PICOSECONDS * BigInt(divider);
  const scaled = BigInt(picoseconds) * BigInt(Math.ceil(clockHz));
  return Number((scaled + (round === 'up' ? scale - 1n : 0n)) / scale);
}

export function checkStartUp(
  { node, powerUpDelay, autoRefreshes }: SdramConfig,
  chip: Datasheet,
  findings: Findings,
): void {
  const leastDelay = Math.ceil((chip.powerUpDelay ?? 0) / 1e6);
  if (powerUpDelay < leastDelay) {
    const message = `power-up-delay is ${powerUpDelay} us, but ${chip.name} needs ${leastDelay} us. Make it ${leastDelay}`;
    findings.warn('chip-power-up', [node, 'power-up-delay'], message);
  }
  const least = chip.autoRefreshes ?? 0;
  if (autoRefreshes < least) {
    const mend = least > MAX_AUTO_REFRESHES ? 'One command cannot send that many' : `Make it ${least}`;
    const message = `num-auto-refresh is ${autoRefreshes}, but ${chip.name} needs ${least} at start-up. ${mend}`;
    findings.warn('chip-auto-refresh', [node, 'num-auto-refresh'], message);
  }
}

export function checkGeometry({ node, settings }: BankConfig, chip: Datasheet, findings: Findings): void {
  const same = (count: number): number => count;
  const fields = [
    ['NC', 'columns', 2 ** settings.columnBits, chip.columns, Math.log2],
    ['NR', 'rows', 2 ** settings.rowBits, chip.rows, Math.log2],
    ['MWID', 'data bits', 8 << settings.laneBits, chip.width, same],
    ['NB', 'internal banks', settings.internalBanks, chip.internalBanks, same],
  ] as const;
  for (const [field, noun, configured, actual, suffixOf] of fields) {
    if (actual === undefined || actual === configured) continue;
    const message = `${field} gives ${configured} ${noun}, but ${chip.name} has ${actual}`;
    findings.warn('chip-geometry', [node, CONTROL], `${message}. Use STM32_FMC_SDRAM_${field}_${suffixOf(actual)}`);
  }
}

export function checkClock({ node, settings }: BankConfig, chip: Datasheet, clockHz: number, findings: Findings): void {
  if (chip.maxClock === undefined) return;
  const { casLatency, divider } = settings;
  const limit = chip.maxClock.get(casLatency);
  if (limit !== undefined && clockHz / divider <= limit) return;

  const latencyAt = (period: number): number | undefined =>
    [casLatency, 1, 2, 3].find((cas: number): boolean => clockHz / period <= (chip.maxClock?.get(cas) ?? 0));
  const [atThisClock, atSlowest] = [latencyAt(divider), latencyAt(3)];
  const withCas = (cas: number): string => `STM32_FMC_SDRAM_CAS_${cas}, and the same latency in mode-register`;
  let mend = `Lower the FMC's clock to ${formatHertz(3 * Math.max(...chip.maxClock.values()))} or less`;
  if (atThisClock) mend = `Use ${withCas(atThisClock)}`;
  else if (atSlowest)
    mend = `Use STM32_FMC_SDRAM_SDCLK_PERIOD_3${atSlowest === casLatency ? '' : ` with ${withCas(atSlowest)}`}`;
  const ability = limit === undefined ? 'has no such latency' : `allows ${formatHertz(limit)} with it`;
  const message = `CAS latency ${casLatency} is used at ${formatHertz(clockHz / divider)}, but ${chip.name} ${ability}`;
  findings.warn('chip-clock', [node, CONTROL], `${message}. ${mend}`);
}

/** Each delay is converted by itself, for this clock, and rounded up. */
export function checkDelays(
  { node, settings }: BankConfig,
  chip: Datasheet,
  clockHz: number,
  findings: Findings,
): void {
  const names = Object.keys(chip.delays) as DelayName[];
  const hasTwoBanks = node.parent?.children.some((other: DevicetreeNode): boolean => other !== node && other.enabled);
  const cyclesOf = (name: DelayName): number => {
    const { picoseconds, cycles } = chip.delays[name] as Delay;
    return cycles + toCycles(picoseconds, clockHz, settings.divider, 'up');
  };
  const leastValue = (field: TimingName): number =>
    Math.max(...names.filter((name: DelayName): boolean => DELAYS[name].field === field).map(cyclesOf));

  for (const name of names) {
    const { field, from, to } = DELAYS[name];
    const [actual, needed, mended] = [settings[field], cyclesOf(name), leastValue(field)];
    if (actual >= needed) continue;
    const where = hasTwoBanks && SHARED_TIMINGS.includes(field) ? ' in both banks' : '';
    const mend =
      mended > MAX_TIMING
        ? `The field ends at ${MAX_TIMING}, so slow the SDRAM clock`
        : `Make ${field} ${mended}${where}`;
    const message =
      `${field} is ${actual}, but ${name} of ${chip.name} is ${describeDelay(chip.delays[name] as Delay)}, which is ` +
      `${plural(needed, 'cycle')} at ${formatHertz(clockHz / settings.divider)}. ${to} can come in cycle ${actual} ` +
      `after ${from}, and is not safe before cycle ${needed}. ${mend}`;
    findings.warn(`chip-${name}`, [node, TIMING], message);
  }
}

function describeDelay({ picoseconds, cycles }: Delay): string {
  return [cycles > 0 && `${cycles} clk`, picoseconds > 0 && formatTime(picoseconds)].filter(Boolean).join(' + ');
}
