import { checkInteger } from '../../core/errors.js';
import type { Devicetree, DevicetreeNode } from '../../devicetree/types.js';
import { describeFinding, type Finding, Findings } from '../../hw/finding.js';
import type { OwnedRegion } from '../../hw/owned-memory/config.js';
import { overlap } from '../../hw/runtime/address-map.js';
import { Rights, type Span } from '../../hw/runtime/part.js';
import { type SdramStats, sdram } from '../../hw/stm32-fmc/api.js';
import { describeBank } from '../../hw/stm32-fmc/driver.js';
import { Board } from '../board.js';
import { readChipFiles } from './chip-file.js';
import { buildMemoryMap } from './map.js';
import { LINE_BYTES, type MeasuredMemory, measureMemory } from './measure.js';
import { PatternCrew } from './pattern-test.js';
import { DEFAULT_MASTERS, MOST_MASTERS } from './patterns.js';
import { rightsIn, testProtection } from './protection-test.js';
import { readClock } from './quantities.js';
import type { MemoryFigure, MemoryReport, PatternResult, ProtectionResult, SdramEntry } from './report.js';
import { type Survey, type SurveyedAdapter, type SurveyedBank, type SurveyedRegion, surveyMemory } from './survey.js';

/** The options of `checkMemory`. */
export interface MemoryCheckOptions {
  /** The FMC's input clock, in hertz or as in `168 MHz`. By default the RCC's `clock-frequency` over its AHB prescaler. */
  readonly clock?: number | string | undefined;
  /** The paths of chip files, one for each bank or one for both. */
  readonly chipFiles?: readonly string[] | undefined;
  /** The trees of the chip's other domains, by the names that the report gives them. */
  readonly domains?: ReadonlyMap<string, Devicetree> | undefined;
  /** The workers that run the pattern tests: 1 to 16, and 4 by default. */
  readonly masters?: number | undefined;
}

interface Trial {
  readonly figures: MemoryFigure[];
  readonly tests: PatternResult[];
  readonly protection: ProtectionResult[];
}

interface Target extends MeasuredMemory {
  readonly node: DevicetreeNode;
  /** Whether something decides its timing, so that it is worth measuring. */
  readonly timed: boolean;
}

/** Checks a board's memory configuration and, unless that has an error, boots the board and tests its memories. */
export async function checkMemory(tree: Devicetree, options: MemoryCheckOptions = {}): Promise<MemoryReport> {
  const { clock, chipFiles = [], domains = new Map(), masters = DEFAULT_MASTERS } = options;
  checkInteger('masters', masters, 1, MOST_MASTERS);
  const clockHz = clock === undefined ? undefined : readClock(clock);
  const findings = new Findings();
  const survey = surveyMemory(tree, { clockHz, chips: readChipFiles(chipFiles), domains }, findings);

  const trial: Trial = { figures: [], tests: [], protection: [] };
  if (findings.errors.length === 0) {
    const board = await Board.boot(tree, { owner: survey.owner, settings: { clockHz } });
    const crew = new PatternCrew();
    try {
      await startDeferred(board, survey);
      const regions = survey.regions.filter(({ domain, node }: SurveyedRegion): boolean => !domain && node.enabled);
      const fail = ({ node }: OwnedRegion, message: string): void => findings.error('rights-test', node, message);
      const targets = findTargets(board, survey, regions, clockHz).filter((target: Target): boolean =>
        isUsable(target, regions, survey.owner, findings),
      );
      for (const target of targets) await measure(board, target, trial, findings);
      trial.protection.push(...(await testProtection(board, regions, fail)));
      if (targets.length > 0) await crew.start(board, masters);
      for (const target of targets) await test(crew, target, trial, findings);
    } finally {
      await crew.close();
      await board.close();
    }
  }

  const texts = (severity: Finding['severity']): string[] => [
    ...new Set(findings.all.filter((finding: Finding): boolean => finding.severity === severity).map(describeFinding)),
  ];
  return {
    version: 1,
    ok: findings.errors.length === 0,
    map: buildMemoryMap(tree, survey),
    sdram: survey.banks.map(({ config, clockHz }: SurveyedBank): SdramEntry => {
      const sdramClockHz = clockHz && clockHz / config.settings.divider;
      return { path: config.node.path, ...describeBank(config), clockHz, sdramClockHz };
    }),
    ...trial,
    warnings: texts('warning'),
    errors: texts('error'),
  };
}

/** What the program would start later must run for the tests. */
async function startDeferred(board: Board, { banks, adapters }: Survey): Promise<void> {
  const controllers = banks.map(({ controller }: SurveyedBank): DevicetreeNode => controller);
  for (const node of [...controllers, ...adapters.map(({ node }: SurveyedAdapter): DevicetreeNode => node)]) {
    const device = board.findDevice(node);
    if (device.error?.reason === 'not-initialized') await device.init();
  }
}

/** The SDRAM banks, the memories behind adapters and the owned regions. */
function findTargets(
  board: Board,
  survey: Survey,
  regions: readonly OwnedRegion[],
  givenHz: number | undefined,
): Target[] {
  const targets = survey.banks.map(({ base, size, clockHz, config: { node }, controller }: SurveyedBank): Target => {
    const stats = (): Promise<SdramStats> => board.api(controller, sdram).stats();
    return { node, path: node.path, base, size, clockHz, stats, timed: true };
  });
  const add = ({ node, base, size }: Span & { node: DevicetreeNode }, timed: boolean): void => {
    if (targets.some((target: Target): boolean => overlap(target, { base, size }))) return;
    targets.push({ node, path: node.path, base, size, clockHz: givenHz, stats: undefined, timed });
  };
  for (const { memory } of survey.adapters) add(memory, memory.size >= LINE_BYTES);
  for (const region of regions) add(region, false);
  return targets;
}

/** A region that is reserved for others is no fault, and the test of its rights covers it. */
function isUsable(target: Target, regions: readonly OwnedRegion[], owner: number, findings: Findings): boolean {
  const needed = Rights.read | Rights.write;
  if ((rightsIn(regions, target, owner, true) & needed) === needed) return true;
  if (target.timed)
    findings.warn('not-tested', target.node, `it was not tested: owner ${owner} may not read and write all of it`);
  return false;
}

async function measure(board: Board, target: Target, trial: Trial, findings: Findings): Promise<void> {
  try {
    if (target.timed) trial.figures.push(...(await measureMemory(board.bus, target)));
  } catch (error) {
    reportFault(error, target, findings);
  }
}

async function test(crew: PatternCrew, target: Target, trial: Trial, findings: Findings): Promise<void> {
  if (findings.errors.some(({ path }: Finding): boolean => path === target.path)) return;
  try {
    trial.tests.push(
      await crew.test(target, (message: string): void => findings.error('pattern-test', target.node, message)),
    );
  } catch (error) {
    reportFault(error, target, findings);
  }
}

/** A bus fault is a result of the test. Anything else is a failure of the tool. */
function reportFault(error: unknown, { node }: Target, findings: Findings): void {
  if (!(error instanceof Error && 'code' in error && error.code === 'EFAULT')) throw error;
  findings.error('bus-fault', node, error.message);
}
