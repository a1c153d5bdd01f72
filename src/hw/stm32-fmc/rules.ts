// The rules that a configuration can break although the registers take it. Each is a warning.

import type { DevicetreeNode } from '../../devicetree/types.js';
import { formatSize, hex } from '../../text/index.js';
import type { Findings } from '../finding.js';
import { type Span, spanOf } from '../runtime/part.js';
import { formatHertz, formatTime } from '../units.js';
import { type BankConfig, bankAddresses, bankBases, CONTROL, memoriesIn, type SdramConfig, TIMING } from './config.js';
import { checkClock, checkDelays, checkGeometry, checkStartUp, type Datasheet, toCycles } from './datasheet.js';
import {
  type BankSettings,
  decodeBank,
  MAX_MODE_REGISTER,
  MAX_REFRESH_COUNT,
  MIN_REFRESH_COUNT,
  SHARED_TIMINGS,
  type Timings,
} from './registers.js';

/** What nearly all chips ask for, and what is assumed without a datasheet. */
const USUAL_REFRESH_PERIOD = 64e9;
const USUAL_CHIP: Datasheet = { name: 'a usual chip', delays: {}, powerUpDelay: 100e6 };
/** The cycles that the manual takes off the refresh count, for a refresh that has to wait for an access. */
const REFRESH_MARGIN = 20;

const MODE_BURST_LENGTH = 0x007;
const MODE_CAS = 0x070;
const MODE_OPERATING = 0x180;

export interface Conditions {
  /** The FMC's input clock. Without it, the rules about time are skipped. */
  readonly clockHz: number | undefined;
  readonly chips: readonly Datasheet[];
}

export function checkSdram(
  config: SdramConfig,
  nodes: readonly DevicetreeNode[],
  { clockHz, chips }: Conditions,
  findings: Findings,
): void {
  if (config.banks.length === 0) findings.warn('no-bank', config.node, 'it has no bank. Add a bank@0 or bank@1 child');
  checkModeRegister(config, findings);
  checkSharedFields(config.banks, findings);
  checkMemoryNodes(config, nodes, findings);
  checkSecondAddresses(config.node, nodes, findings);

  const used = new Set<Datasheet>();
  for (const bank of config.banks) {
    const chip =
      chips.find(({ bank: on }: Datasheet): boolean => (on ?? bank.index + 1) === bank.index + 1) ?? USUAL_CHIP;
    if (!used.has(chip)) checkStartUp(config, chip, findings);
    used.add(chip);
    checkGeometry(bank, chip, findings);
    checkWriteRecovery(bank, findings);
    checkRefreshCollision(config, bank, findings);
    if (clockHz === undefined) continue;
    checkRefreshPeriod(config, bank, chip, clockHz, findings);
    checkClock(bank, chip, clockHz, findings);
    checkDelays(bank, chip, clockHz, findings);
  }
}

function checkModeRegister({ node, modeRegister, banks }: SdramConfig, findings: Findings): void {
  const latencies = new Set(banks.map((bank: BankConfig): number => bank.settings.casLatency));
  const chipLatency = (modeRegister & MODE_CAS) >>> 4;
  const wanted = latencies.size === 0 ? chipLatency : Math.max(...latencies);
  const mended = (modeRegister & MAX_MODE_REGISTER & ~(MODE_BURST_LENGTH | MODE_CAS | MODE_OPERATING)) | (wanted << 4);
  const warn = (rule: string, problem: string, mend = `Make mode-register ${hex(mended)}`): void =>
    findings.warn(rule, [node, 'mode-register'], `${problem}. ${mend}`);

  if (latencies.size > 1) {
    const mend = `Use STM32_FMC_SDRAM_CAS_${wanted} for both, with mode-register ${hex(mended)}`;
    warn('cas-latency', 'the banks differ in CAS latency, but both chips get one mode register', mend);
  } else if (chipLatency !== wanted) {
    warn('cas-latency', `the mode register's CAS latency is ${chipLatency}, but the controller's is ${wanted}`);
  }
  if (modeRegister & MODE_BURST_LENGTH) {
    warn('burst-length', "the mode register's burst length is not 1, but the FMC sends a command for each word");
  }
  if (modeRegister & MODE_OPERATING) warn('operating-mode', 'bits 8:7 of the mode register select a reserved mode');
}

function checkSharedFields(banks: readonly BankConfig[], findings: Findings): void {
  const [first, last] = banks;
  if (first === undefined || last === undefined) return;
  const [a, b] = [decodeBank(first.sdcr, first.sdtr), decodeBank(last.sdcr, last.sdtr)];
  const controlKeys: Record<string, keyof BankSettings> = { SDCLK: 'divider', RBURST: 'readBurst', RPIPE: 'readPipe' };
  for (const field of [...Object.keys(controlKeys), ...SHARED_TIMINGS]) {
    const key = controlKeys[field] ?? (field as keyof Timings);
    const [mine, theirs] = [Number(a[key]), Number(b[key])];
    if (mine === theirs) continue;
    const reason =
      field === 'TXSR' || field === 'TWR'
        ? 'both must suit the slower chip'
        : `the FMC has one field, so ${theirs} holds for both`;
    const message = `${field} is ${mine} here and ${theirs} in ${last.node.name}, but ${reason}`;
    const place = [first.node, field === key ? TIMING : CONTROL] as const;
    findings.warn('shared-field', place, `${message}. Make it ${Math.max(mine, theirs)} in both`);
  }
}

function checkMemoryNodes(config: SdramConfig, nodes: readonly DevicetreeNode[], findings: Findings): void {
  for (const [index, base] of bankBases(config.node, nodes).entries()) {
    const bank = config.banks.find((candidate: BankConfig): boolean => candidate.index === index);
    const memories = memoriesIn(nodes, base);
    const endOf = ({ base: start, size }: Span): number => start + size - base;
    const furthest = Math.max(...memories.map((node: DevicetreeNode): number => endOf(spanOf(node))));
    for (const node of memories) {
      const span = spanOf(node);
      if (bank === undefined) {
        const message = `it lies in the window of SDRAM bank ${index + 1}, which is not configured`;
        findings.warn('memory-bank', [node, 'reg'], `${message}. Add a bank@${index} child to ${config.node.path}`);
        continue;
      }
      const { size, internalBanks, rowBits, columnBits, laneBits } = bank.settings;
      const end = endOf(span);
      if (end === size || (end < size && end !== furthest)) continue;
      const room = size - (span.base - base);
      const geometry = `${internalBanks} banks x ${2 ** rowBits} rows x ${2 ** columnBits} columns x ${8 << laneBits} bits`;
      const message =
        `its size is ${formatSize(span.size)}, but the geometry of SDRAM bank ${index + 1} (${geometry}) gives ` +
        `${formatSize(size)}, so ${end > size ? 'accesses to its end fault' : 'the rest is unused'}. ` +
        (room > 0 ? `Make its size ${hex(room)}` : `Move it to ${hex(base)}`);
      findings.warn('memory-size', [node, 'reg'], `${message}, or mend ${CONTROL}`);
    }
  }
}

/** A node at a bank's other address is RAM of its own here, and the same cells on the hardware. */
function checkSecondAddresses(sdram: DevicetreeNode, nodes: readonly DevicetreeNode[], findings: Findings): void {
  for (const [index, addresses] of bankAddresses(sdram).entries()) {
    const [[first] = [], second = []] = addresses.map((base: number): DevicetreeNode[] => memoriesIn(nodes, base));
    if (first === undefined) continue;
    for (const node of second) {
      const message = `it and ${first.path} lie at the two addresses of SDRAM bank ${index + 1}, which hold the same cells`;
      findings.warn('memory-alias', [node, 'reg'], `${message}. Put both in one window`);
    }
  }
}

/** A board's memory node stays enabled when its controller is not, and nothing in a build says so. */
export function checkDisabledSdram(sdram: DevicetreeNode, nodes: readonly DevicetreeNode[], findings: Findings): void {
  for (const [index, base] of bankBases(sdram, nodes).entries()) {
    for (const node of memoriesIn(nodes, base)) {
      const message = `it lies in the window of SDRAM bank ${index + 1}, but nothing starts that SDRAM`;
      const off = sdram.parent?.enabled === false ? `${sdram.path} and its parent` : sdram.path;
      findings.warn('sdram-disabled', [node, 'reg'], `${message}. Set the status of ${off} to "okay"`);
    }
  }
}

function checkWriteRecovery({ node, settings }: BankConfig, findings: Findings): void {
  const { TRAS, TRC, TWR, TRP, TRCD } = settings;
  const least = Math.max(TRAS - TRCD, TRC - TRCD - TRP);
  if (TWR >= least) return;
  const formula =
    least === TRAS - TRCD ? `TRAS - TRCD = ${TRAS} - ${TRCD}` : `TRC - TRCD - TRP = ${TRC} - ${TRCD} - ${TRP}`;
  const message = `TWR is ${TWR}, but the manual asks for ${least} at least (${formula}). Make TWR ${least}`;
  findings.warn('write-recovery', [node, TIMING], message);
}

/** The one count that the manual forbids. */
function collidingCount({ TWR, TRP, TRC, TRCD }: Timings): number {
  return TWR + TRP + TRC + TRCD + 4;
}

function checkRefreshCollision({ node, refreshCount }: SdramConfig, bank: BankConfig, findings: Findings): void {
  if (refreshCount !== collidingCount(bank.settings)) return;
  const mended = refreshCount + (refreshCount > MIN_REFRESH_COUNT ? -1 : 1);
  const message = `refresh-rate must not equal TWR + TRP + TRC + TRCD + 4 of ${bank.node.name}, ${refreshCount}`;
  findings.warn('refresh-collision', [node, 'refresh-rate'], `${message}. Make it ${mended}`);
}

/** The interval is a longest time, so it rounds down. */
function checkRefreshPeriod(
  { node, refreshCount }: SdramConfig,
  bank: BankConfig,
  chip: Datasheet,
  clockHz: number,
  findings: Findings,
): void {
  const { divider, rowBits } = bank.settings;
  const period = chip.refreshPeriod ?? USUAL_REFRESH_PERIOD;
  const refreshes = chip.refreshCycles ?? chip.rows ?? 2 ** rowBits;
  const interval = Math.floor(toCycles(period, clockHz, divider, 'down') / refreshes);
  if (refreshCount + 1 <= interval) return;

  let mended = Math.min(MAX_REFRESH_COUNT, interval - REFRESH_MARGIN);
  if (mended === collidingCount(bank.settings)) mended--;
  const actual = (refreshes * (refreshCount + 1) * divider * 1e12) / clockHz;
  const message =
    `a full refresh of ${bank.node.name} takes ${refreshes} x (${refreshCount} + 1) / ${formatHertz(clockHz / divider)}, ` +
    `about ${formatTime(Number(actual.toPrecision(3)))} rather than ${formatTime(period)}. ` +
    (mended < MIN_REFRESH_COUNT ? 'No refresh-rate is short enough: raise the clock' : `Make refresh-rate ${mended}`);
  findings.warn('refresh-period', [node, 'refresh-rate'], message);
}
