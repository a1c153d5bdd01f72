import type { Command } from 'commander';
import type { StressReport } from '../../stress/index.js';
import { ExitStatus } from '../exit-status.js';
import { interruptionSignal } from '../interruption.js';
import { collect, integerParser, numberParser } from '../parsers.js';

interface Flags {
  seconds: number;
  seed?: number;
  scenario?: string[];
  packets?: number;
  json?: boolean;
}

const MOST_SECONDS: number = 365 * 24 * 60 * 60;

const EXAMPLES = `
Scenarios are named STRUCTURE/KIND:
  structures  reject and overwrite (the packet buffer's modes), byte-ring,
              item-ring, ring-queue
  kinds       mixed, wraps, crowd, kills; for the packet buffer also idle, flood

Examples:
  westerly stress                                   every scenario, in 30 s
  westerly stress --seconds 600 --json > run.json   a long run, for a program
  westerly stress --seed 7 --scenario reject/kills  an earlier run's rounds
  westerly stress --scenario flood --packets 1e9    a soak of a billion packets

Exit status: 0 with no fault, 1 with a fault, 2 for wrong arguments,
130 after Ctrl-C.`;

async function stress(
  { seconds, seed, scenario: scenarios = [], packets, json }: Flags,
  command: Command,
): Promise<void> {
  const signal = interruptionSignal();
  const { chooseScenarios, formatReport, ProgressLine, runStress } = await import('../../stress/index.js');
  try {
    chooseScenarios(scenarios);
  } catch (error) {
    command.error((error as Error).message);
  }
  const progress = new ProgressLine(process.stderr);
  const onProgress = (report: StressReport, current: string): void => progress.show(report, current);
  const report = await runStress({ seconds, seed, scenarios, packets, signal, onProgress }).finally((): void =>
    progress.clear(),
  );
  if (report.scenarios.some(({ faults }: { faults: number }): boolean => faults > 0))
    process.exitCode = ExitStatus.failed;
  console.log(json ? JSON.stringify(report, undefined, 2) : formatReport(report));
}

export function register(program: Command): void {
  const isDuration = (value: number): boolean => value > 0 && value <= MOST_SECONDS;
  program
    .command('stress')
    .description('test the packet buffer and the rings with real threads, on this machine')
    .option(
      '--seconds <n>',
      'about how long to run',
      numberParser(`above 0 and at most ${MOST_SECONDS}`, isDuration),
      30,
    )
    .option('--seed <n>', 'decides sizes, calls and kills (default: random)', integerParser(0, 2 ** 32 - 1))
    .option('--scenario <name>', 'run only this scenario, structure or kind (repeatable)', collect)
    .option('--packets <n>', 'repeat the run until so many are checked', integerParser(1, Number.MAX_SAFE_INTEGER))
    .option('--json', 'print the result as JSON')
    .addHelpText('after', EXAMPLES)
    .action(stress);
}
