// A suite is a folder with a main.ts, and gets a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { drawChart } from './support/chart.js';
import type { Entry } from './support/figures.js';
import { describeMachine } from './support/machine.js';
import { contentOf, withRegion, withSuite } from './support/page.js';

const PAGE: string = join(import.meta.dirname, '../../docs/performance.md');
const CHARTS: string = join(PAGE, '../charts');
const MACHINE: string = describeMachine();

const entryOf = (suite: string): string => join(import.meta.dirname, suite, 'main.js');
const SUITES: string[] = readdirSync(import.meta.dirname).filter((name: string): boolean => existsSync(entryOf(name)));
const USAGE: string = `npm run bench -- [SUITE]... [--write]   --write puts the figures in docs/performance.md
npm run bench -- SUITE [ARGUMENT]...    a suite's main.ts names its arguments
The suites are ${SUITES.join(', ')}.`;

class UsageError extends Error {}

const stop: AbortController = new AbortController();

/** Resolves to what the suite reported, or to `undefined` if it failed or was stopped. */
async function run(suite: string, args: readonly string[]): Promise<Entry[] | undefined> {
  // Its temporary files go, however it ends.
  const folder = mkdtempSync(join(tmpdir(), 'westerly-bench-'));
  const env = { ...process.env, TMPDIR: folder };
  const child = fork(entryOf(suite), args, { env, execArgv: ['--expose-gc'], serialization: 'advanced' });
  const kill = (): boolean => child.kill();
  stop.signal.addEventListener('abort', kill);
  const entries: Entry[] = [];
  child.on('message', (entry: Entry): number => entries.push(entry));
  const [status] = await once(child, 'close');
  stop.signal.removeEventListener('abort', kill);
  rmSync(folder, { recursive: true, force: true });
  return status === 0 ? entries : undefined;
}

/** Throws now, and not after minutes of measuring, if the page cannot take the figures. */
function checkPage(suites: readonly string[]): void {
  const page = readFileSync(PAGE, 'utf8');
  for (const suite of suites) withSuite(page, suite, []);
  const former = contentOf(page, 'machine');
  if (former !== MACHINE && suites.length < SUITES.length) {
    throw new Error(`The page's figures are from another machine (${former}), so write all the suites or none.`);
  }
}

function write(suite: string, entries: readonly Entry[]): void {
  const page = withSuite(withRegion(readFileSync(PAGE, 'utf8'), 'machine', MACHINE), suite, entries);
  mkdirSync(CHARTS, { recursive: true });
  for (const entry of entries) {
    if (entry.kind === 'chart') writeFileSync(join(CHARTS, `${entry.chart.name}.svg`), drawChart(entry.chart, MACHINE));
  }
  writeFileSync(PAGE, page);
}

async function main(words: readonly string[]): Promise<void> {
  if (words[0] === '--help') return console.log(USAGE);
  const writes = words.includes('--write');
  const rest = words.filter((word: string): boolean => word !== '--write');
  const firstArgument = rest.findIndex((word: string): boolean => !SUITES.includes(word));
  const args = firstArgument < 0 ? [] : rest.splice(firstArgument);
  if (args.length > 0 && rest.length !== 1) throw new UsageError(`There is no suite "${args[0]}".\n${USAGE}`);
  if (args.length > 0 && writes)
    throw new UsageError(`The page takes whole runs, so --write cannot go with "${args[0]}".`);
  const suites = rest.length === 0 ? SUITES : [...new Set(rest)];
  if (writes) checkPage(suites);

  console.log(MACHINE);
  for (const suite of suites) {
    console.log(`\n# ${suite}\n`);
    const start = performance.now();
    const entries = await run(suite, args);
    if (stop.signal.aborted) throw new Error(`Stopped in ${suite}.`);
    if (entries === undefined) process.exitCode = 1;
    else if (writes) write(suite, entries);
    console.error(`${suite} ${entries ? 'took' : 'FAILED after'} ${Math.round((performance.now() - start) / 1000)} s.`);
  }
}

for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  process.once(signal, (): void => stop.abort(128 + constants.signals[signal]));
}
await main(process.argv.slice(2)).catch((error: Error): void => {
  console.error(error.message);
  process.exitCode = stop.signal.reason ?? (error instanceof UsageError ? 2 : 1);
});
