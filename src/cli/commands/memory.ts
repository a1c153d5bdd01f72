import { type Command, InvalidArgumentError } from 'commander';
import { CLOCK_RANGE, DEFAULT_MASTERS, MOST_MASTERS, parseFrequency } from '../../board/command/index.js';
import type { Devicetree } from '../../devicetree/index.js';
import { printableJson } from '../../text/index.js';
import { addDevicetreeOptions, type DevicetreeFlags, toLoadOptions } from '../devicetree-options.js';
import { ExitStatus } from '../exit-status.js';
import { printError } from '../messages.js';
import { collect, integerParser } from '../parsers.js';

interface Flags extends DevicetreeFlags {
  clock?: number;
  chip?: string[];
  domain?: string[];
  masters?: number;
  strict?: boolean;
  json?: boolean;
}

const EXAMPLES = `
Examples:
  westerly memory board.dts --zephyr ~/zephyrproject/zephyr
  westerly memory board.dts -I include --clock 180MHz --chip sdram.yaml --strict
  westerly memory cpuapp.dts --domain cpurad.dts --json

A chip file holds a datasheet's figures:
  version: 1
  tRCD: 15 ns
  tWR: 2 clk
  refresh-period: 64 ms

The exit status is 1 after an error, and with --strict after a warning too.`;

function parseClock(text: string): number {
  const hertz = parseFrequency(text);
  if (hertz === undefined) throw new InvalidArgumentError(`It must be ${CLOCK_RANGE}.`);
  return hertz;
}

async function run(file: string, flags: Flags): Promise<void> {
  const { checkMemory, formatMemoryReport, loadBoardTree } = await import('../../board/index.js');
  const options = toLoadOptions(flags);
  const tree = loadBoardTree(file, options);
  for (const { text } of tree.warnings) console.error(text);
  const domains = new Map<string, Devicetree>();
  for (const domain of flags.domain ?? []) domains.set(domain, loadBoardTree(domain, { ...options, overlays: [] }));

  const report = await checkMemory(tree, {
    clock: flags.clock,
    chipFiles: flags.chip,
    masters: flags.masters,
    domains,
  });
  for (const error of report.errors) printError(`error: ${error}`);
  process.stdout.write(flags.json ? printableJson(report) : formatMemoryReport(report));
  if (!report.ok || (flags.strict && report.warnings.length > 0)) process.exitCode = ExitStatus.failed;
}

export function register(program: Command): void {
  const command = program
    .command('memory')
    .description("print a board's memory map, check its SDRAM timings and rights, and test its memories")
    .argument('<board>', "the board's devicetree source");
  addDevicetreeOptions(command)
    .option(
      '--clock <hz>',
      "the FMC's input clock (default: the RCC's clock-frequency over its AHB prescaler)",
      parseClock,
    )
    .option('--chip <file>', "check against a datasheet's figures (repeatable, for two banks)", collect)
    .option(
      '--domain <file>',
      "another domain's devicetree, which must not enable the same regions (repeatable)",
      collect,
    )
    .option(
      '--masters <n>',
      `the workers that run the pattern tests (default: ${DEFAULT_MASTERS})`,
      integerParser(1, MOST_MASTERS),
    )
    .option('--strict', 'fail on a warning too')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', EXAMPLES)
    .action(run);
}
