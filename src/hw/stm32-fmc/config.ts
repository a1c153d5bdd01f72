// Reads an `st,stm32-fmc-sdram` node, and refuses every value that the registers cannot take.

import type { DevicetreeNode } from '../../devicetree/types.js';
import { hex } from '../../text/index.js';
import type { Findings } from '../finding.js';
import { findSpan, isMemoryNode } from '../memory-nodes.js';
import {
  type BankSettings,
  decodeBank,
  encodeTimings,
  MAX_AUTO_REFRESHES,
  MAX_MODE_REGISTER,
  MAX_REFRESH_COUNT,
  MAX_TIMING,
  MIN_REFRESH_COUNT,
  mergeBits,
  SDCR_SHARED,
  SDSR,
  SDTR_SHARED,
  TIMING_NAMES,
  WINDOW_SIZE,
} from './registers.js';

export const SDRAM_COMPATIBLE = 'st,stm32-fmc-sdram';
export const CONTROL = 'st,sdram-control';
export const TIMING = 'st,sdram-timing';

export interface BankConfig {
  readonly node: DevicetreeNode;
  /** 0 for bank 1 and 1 for bank 2, as in the node's `reg`. */
  readonly index: 0 | 1;
  readonly base: number;
  /** The register values that the node asks for. */
  readonly sdcr: number;
  readonly sdtr: number;
  /** What the bank really gets: the shared fields are the last child's. */
  readonly settings: BankSettings;
}

export interface SdramConfig {
  readonly node: DevicetreeNode;
  readonly banks: readonly BankConfig[];
  /** In microseconds. */
  readonly powerUpDelay: number;
  readonly autoRefreshes: number;
  readonly modeRegister: number;
  readonly refreshCount: number;
}

/** The cells of `st,sdram-control`, with the suffix of the `STM32_FMC_SDRAM_*` macro for each value. */
const CONTROL_FIELDS: readonly (readonly [name: string, values: Record<number, string>])[] = [
  ['NC', { 0: '8', 1: '9', 2: '10', 3: '11' }],
  ['NR', { 0: '11', 4: '12', 8: '13' }],
  ['MWID', { 0: '8', 16: '16', 32: '32' }],
  ['NB', { 0: '2', 64: '4' }],
  ['CAS', { 128: '1', 256: '2', 384: '3' }],
  ['SDCLK', { 0: 'DISABLE', 2048: 'PERIOD_2', 3072: 'PERIOD_3' }],
  ['RBURST', { 0: 'DISABLE', 4096: 'ENABLE' }],
  ['RPIPE', { 0: '0', 8192: '1', 16384: '2' }],
];

/** Where each bank can appear, by the H7's `st,mem-swap` (RM0399, table 158). The first address is the usual one. */
const H7_BASES: Record<string, readonly [number[], number[]]> = {
  disable: [[0xc000_0000, 0x7000_0000], [0xd000_0000]],
  'sdram-sram': [[0x6000_0000], [0x7000_0000, 0xd000_0000]],
  sdramb2: [[0xc000_0000], [0x7000_0000, 0xd000_0000]],
};

export function isH7(sdram: DevicetreeNode): boolean {
  return sdram.parent?.compatibles.includes('st,stm32h7-fmc') ?? false;
}

/** The enabled memory nodes that start inside the window at `base`. */
export function memoriesIn(nodes: readonly DevicetreeNode[], base: number): DevicetreeNode[] {
  return nodes.filter((node: DevicetreeNode): boolean => {
    const offset = (findSpan(node)?.base ?? -1) - base;
    return offset >= 0 && offset < WINDOW_SIZE && isMemoryNode(node);
  });
}

/** Every address at which the hardware shows each bank. */
export function bankAddresses(sdram: DevicetreeNode): readonly [number[], number[]] {
  const swapped = isH7(sdram) ? H7_BASES[sdram.parent?.get('st,mem-swap', 'string') ?? 'disable'] : undefined;
  return swapped ?? [[0xc000_0000], [0xd000_0000]];
}

/** The bases of both banks' windows. Of two addresses for one bank, the one with a memory node wins. */
export function bankBases(sdram: DevicetreeNode, nodes: readonly DevicetreeNode[]): [number, number] {
  const [first, second] = bankAddresses(sdram);
  const choose = (candidates: number[]): number =>
    candidates.find((base: number): boolean => memoriesIn(nodes, base).length > 0) ?? (candidates[0] as number);
  return [choose(first), choose(second)];
}

/** The FMC's input clock in hertz: the RCC's `clock-frequency` over its AHB prescaler. */
export function inputClock(sdram: DevicetreeNode): number | undefined {
  const rcc = sdram.parent?.raw.get('clocks')?.references[0];
  const frequency = rcc?.get('clock-frequency', 'int');
  const prescaler = rcc?.get('ahb-prescaler', 'int') ?? rcc?.get('hpre', 'int') ?? 1;
  return frequency && prescaler ? Math.ceil(frequency / prescaler) : undefined;
}

/** Gives `undefined` after an error in a bank. After any other, the rest can still be checked. */
export function readSdramConfig(
  node: DevicetreeNode,
  nodes: readonly DevicetreeNode[],
  findings: Findings,
): SdramConfig | undefined {
  const errorsBefore = findings.errors.length;
  const banks = readBanks(node, bankBases(node, nodes), findings);
  const banksAreValid = findings.errors.length === errorsBefore;
  const inRange = (name: string, least: number, most: number, fallback?: number): number => {
    const value = node.get(name, 'int') ?? fallback;
    if (value === undefined) {
      findings.error(name, node, `${name} is missing. Give it a value from ${least} to ${most}`);
    } else if (value < least || value > most) {
      const mend = value < least ? `at least ${least}` : `at most ${most}`;
      findings.error(
        name,
        [node, name],
        `${name} is ${value}, but its field takes ${least} to ${most}. Make it ${mend}`,
      );
    }
    return value ?? least;
  };
  const config = {
    node,
    powerUpDelay: node.get('power-up-delay', 'int') ?? 100,
    autoRefreshes: inRange('num-auto-refresh', 1, MAX_AUTO_REFRESHES, 8),
    modeRegister: inRange('mode-register', 0, MAX_MODE_REGISTER),
    refreshCount: inRange('refresh-rate', MIN_REFRESH_COUNT, MAX_REFRESH_COUNT),
    banks,
  };
  if (node.parent === undefined || (findSpan(node.parent)?.size ?? 0) < SDSR + 4) {
    const message = `the registers are at the parent's reg, which must span ${hex(SDSR + 4)} bytes at least`;
    findings.error('fmc-registers', node, message);
  }
  if (node.parent?.enabled === false) {
    findings.error(
      'fmc-disabled',
      [node.parent, 'status'],
      'the FMC is off, and its SDRAM with it. Set status to "okay"',
    );
  }
  return banksAreValid ? config : undefined;
}

function readBanks(sdram: DevicetreeNode, bases: readonly [number, number], findings: Findings): BankConfig[] {
  const banks: Omit<BankConfig, 'settings'>[] = [];
  for (const node of sdram.children) {
    if (!node.enabled) continue;
    const index = node.raw.get('reg')?.cells()[0];
    const [sdcr, sdtr] = [readControl(node, findings), readTiming(node, findings)];
    const rival = banks.find((bank: { index: number }): boolean => bank.index === index);
    if (index !== 0 && index !== 1) {
      findings.error('bank-number', [node, 'reg'], `reg is ${index ?? 'missing'}. Use 0 for bank 1, or 1 for bank 2`);
    } else if (rival) {
      findings.error('bank-number', [node, 'reg'], `${rival.node.name} has reg ${index} too. Use ${1 - index} for one`);
    } else {
      banks.push({ node, index, base: bases[index], sdcr, sdtr });
    }
  }
  const last = banks.at(-1);
  if (last === undefined) return [];
  if (decodeBank(last.sdcr, last.sdtr).divider === 0 && last.sdcr !== 0) {
    const message = 'SDCLK is disabled, so the SDRAM cannot start. Use STM32_FMC_SDRAM_SDCLK_PERIOD_2 or _PERIOD_3';
    findings.error('sdram-clock', [last.node, CONTROL], message);
  }
  return banks.map((bank: Omit<BankConfig, 'settings'>): BankConfig => {
    const sdcr = mergeBits(bank.sdcr, last.sdcr, SDCR_SHARED);
    return { ...bank, settings: decodeBank(sdcr, mergeBits(bank.sdtr, last.sdtr, SDTR_SHARED)) };
  });
}

function readCells(
  node: DevicetreeNode,
  name: string,
  fields: readonly string[],
  findings: Findings,
): readonly number[] {
  const cells = node.get(name, 'array') ?? [];
  if (cells.length === fields.length) return cells;
  const message = `${name} has ${cells.length} cells. Give it ${fields.length}: ${fields.join(', ')}`;
  findings.error('cell-count', [node, name], message);
  return [];
}

/** Gives 0, which no valid list encodes to, after an error. */
function readControl(node: DevicetreeNode, findings: Findings): number {
  const names = CONTROL_FIELDS.map(([name]: (typeof CONTROL_FIELDS)[number]): string => name);
  const cells = readCells(node, CONTROL, names, findings);
  let valid = true;
  for (const [place, value] of cells.entries()) {
    const [name, values] = CONTROL_FIELDS[place] as (typeof CONTROL_FIELDS)[number];
    if (value in values) continue;
    const choices = Object.entries(values).map(
      ([bits, suffix]: [string, string]): string => `STM32_FMC_SDRAM_${name}_${suffix} (${hex(Number(bits))})`,
    );
    const message = `cell ${place + 1} of ${CONTROL} is ${name}, which cannot be ${hex(value)}. Use ${choices.join(' or ')}`;
    findings.error('control-field', [node, CONTROL], message);
    valid = false;
  }
  return valid ? cells.reduce((sdcr: number, bits: number): number => sdcr | bits, 0) : 0;
}

function readTiming(node: DevicetreeNode, findings: Findings): number {
  const cells = readCells(node, TIMING, TIMING_NAMES, findings);
  for (const [place, value] of cells.entries()) {
    if (value >= 1 && value <= MAX_TIMING) continue;
    const mend = value < 1 ? 'at least 1' : `at most ${MAX_TIMING}`;
    const message = `${TIMING_NAMES[place]} is ${value}, but its field takes 1 to ${MAX_TIMING} cycles. Make it ${mend}`;
    findings.error('timing-range', [node, TIMING], message);
  }
  return encodeTimings(cells);
}
