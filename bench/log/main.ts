// `npm run bench -- log [calls] [file] [memory] [--lines PER_WORKER] [--rounds N] [--only REGEXP]`
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { type Bar, type Goal, median, type Panel, report, rounded } from '../support/report.js';
import { CONTENDERS } from './contenders.js';
import { countMissing, type Run, run } from './run.js';
import type { CallTimes } from './worker.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { lines: { type: 'string' }, rounds: { type: 'string' }, only: { type: 'string' } },
});
const LINES_A_WORKER = Number(values.lines ?? 1_000_000);
const ROUNDS = Number(values.rounds ?? 3);
const ONLY = new RegExp(values.only ?? '', 'i');
const NAMES = Object.keys(CONTENDERS).filter((name: string): boolean => ONLY.test(name));
const WORKER_COUNTS = [1, 4];
/** These are far from the best. To save time, they write one file, with a fifth of the lines. */
const SLOW = /synchronous|pinoDestination|winston/;
const STALLED_RECORDS = 10_000_000;

const folder = mkdtempSync(join(tmpdir(), 'westerly-bench-'));
const file = join(folder, 'bench.log');
const goals: Goal[] = [];

/** A figure of one contender with so many workers. */
type Figure = (name: string, workers: number) => number;

const titleOf = (workers: number): string => (workers === 1 ? '1 worker' : `${workers} workers`);
const cellsOf = (figure: Figure, name: string): number[] =>
  WORKER_COUNTS.map((workers: number): number => figure(name, workers));

/** The contenders take turns, so that a slow spell of the machine meets all alike. */
async function inRounds<T>(
  measure: (name: string, workers: number, round: number) => Promise<T[]>,
): Promise<(name: string, workers: number) => T[]> {
  const samples = new Map<string, T[]>();
  const samplesOf = (name: string, workers: number): T[] => samples.get(`${workers} ${name}`) ?? [];
  for (const workers of WORKER_COUNTS) {
    for (let round = 0; round < ROUNDS; round++) {
      for (const name of NAMES) {
        samples.set(`${workers} ${name}`, [...samplesOf(name, workers), ...(await measure(name, workers, round))]);
      }
    }
  }
  return samplesOf;
}

/** Sets Westerly as it comes against the best of pino's modes. Returns the ratio for each number of workers. */
function compare(title: string, figure: Figure, bound: { atLeast: number } | { atMost: number }): number[] {
  const peers = NAMES.filter((name: string): boolean => CONTENDERS[name]?.family === 'pino');
  const best = 'atLeast' in bound ? Math.max : Math.min;
  return WORKER_COUNTS.map((workers: number): number => {
    const theirs = peers.map((name: string): number => figure(name, workers));
    const measured = peers.length === 0 ? Number.NaN : figure('Westerly', workers) / best(...theirs);
    goals.push({ figure: `${title} / pino's best`, column: titleOf(workers), measured, ...bound });
    return measured;
  });
}

function panelsOf(figure: Figure): Panel[] {
  return WORKER_COUNTS.map((workers: number): Panel => {
    const barOf = (name: string): Bar => ({
      label: name,
      value: figure(name, workers),
      ours: CONTENDERS[name]?.family === 'westerly',
    });
    return { title: titleOf(workers), bars: NAMES.map(barOf) };
  });
}

async function measureCalls(): Promise<void> {
  const timesOf = await inRounds(
    async (name: string, workers: number): Promise<CallTimes[]> => (await run(name, file, workers)).results,
  );
  const figureOf =
    (kind: keyof CallTimes): Figure =>
    (name: string, workers: number): number =>
      median(timesOf(name, workers).map((times: CallTimes): number => times[kind]));
  const [enabled, disabled] = [figureOf('enabled'), figureOf('disabled')];
  compare('Time of a call', enabled, { atMost: 0.2 });
  compare('Time of a call below the level', disabled, { atMost: 1 });
  const titles = WORKER_COUNTS.map(titleOf);
  report.table({
    caption: 'One call, in nanoseconds',
    header: ['Logger', ...titles, ...titles.map((title: string): string => `Below the level, ${title}`)],
    rows: NAMES.map((name: string): (string | number)[] => [
      name,
      ...cellsOf(enabled, name),
      ...cellsOf(disabled, name),
    ]),
  });
}

interface FileRun extends Run {
  lines: number;
  missing: number;
}

async function writeFile(name: string, workers: number, round: number): Promise<FileRun[]> {
  if (SLOW.test(name) && round > 0) return [];
  const lines = workers * (SLOW.test(name) ? Math.ceil(LINES_A_WORKER / 5) : LINES_A_WORKER);
  const result = await run(name, file, workers, lines);
  const missing = countMissing(file, lines);
  if (missing > 0 && CONTENDERS[name]?.backend !== undefined) throw new Error(`${name} lost ${missing} lines`);
  return [{ ...result, lines, missing }];
}

async function measureFile(): Promise<void> {
  const runsOf = await inRounds(writeFile);
  const figureOf =
    (read: (result: FileRun) => number): Figure =>
    (name: string, workers: number): number =>
      median(runsOf(name, workers).map(read));
  const rate = figureOf(({ lines, seconds }: FileRun): number => lines / seconds);
  const cpu = figureOf(({ lines, cpuSeconds }: FileRun): number => (cpuSeconds / lines) * 1e9);
  const missingOf = (name: string): number =>
    WORKER_COUNTS.flatMap((workers: number): FileRun[] => runsOf(name, workers)).reduce(
      (sum: number, { missing }: FileRun): number => sum + missing,
      0,
    );
  const ratios = compare('Lines a second', rate, { atLeast: 3 });
  const titles = WORKER_COUNTS.map(titleOf);
  const claims = ratios.map((ratio: number, at: number): string => `${rounded(ratio)} times with ${titles[at]}`);
  report.headline(`Log lines a second, against pino's best mode: ${claims.join(', and ')}.`);
  const millions: Figure = (name: string, workers: number): number => rate(name, workers) / 1e6;
  report.chart({ name: 'log', title: 'Millions of log lines a second, into one file', panels: panelsOf(millions) });
  report.table({
    caption: 'Lines a second',
    header: [
      'Logger',
      ...titles,
      ...titles.map((title: string): string => `CPU ns a line, ${title}`),
      'Torn or missing',
    ],
    rows: NAMES.map((name: string): (string | number)[] => [
      name,
      ...cellsOf(rate, name),
      ...cellsOf(cpu, name),
      missingOf(name),
    ]),
  });
}

function measureMemory(): void {
  const rows = ['block', 'drop', 'overwrite', 'pino'].map((policy: string): (string | number)[] => {
    // pino keeps every line, so it gets fewer.
    const records = policy === 'pino' ? STALLED_RECORDS / 20 : STALLED_RECORDS;
    const program = [join(import.meta.dirname, 'memory-worker.js'), policy, String(records)];
    const output = execFileSync(process.execPath, ['--expose-gc', '--max-old-space-size=1024', ...program]);
    const samples: number[] = JSON.parse(output.toString());
    const [first = 0, last = 0] = [samples[0], samples.at(-1)];
    if (policy === 'pino') return [policy, records, first, last];
    goals.push({ figure: `Memory at the end / after a tenth, ${policy}`, measured: last / first, atMost: 1.05 });
    return [`Westerly, ${policy}`, records, first, last];
  });
  report.table({
    caption: 'Resident MiB while the destination is stalled',
    header: ['Logger', 'Records', 'After a tenth of them', 'At the end'],
    rows,
  });
}

const isChosen = (part: string): boolean => positionals.length === 0 || positionals.includes(part);
try {
  if (isChosen('calls')) await measureCalls();
  if (isChosen('file')) await measureFile();
  if (isChosen('memory')) measureMemory();
  report.goals(goals);
} finally {
  rmSync(folder, { recursive: true });
}
