// What watching costs. The yardstick is a copy of the package from which the hooks have been cut.
// The arguments, if any, are the workloads to run.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Goal, median, report, rounded } from '../support/report.js';
import type { Setup } from './worker.js';

const ROOT: string = join(import.meta.dirname, '../../..');
const HOOKED_FILES: readonly string[] = ['hw/riscv/hart-worker.js', 'hw/runtime/host.js', 'board/board.js'];
/** A statement that calls a meter or the probe, with the condition that guards it. */
const HOOK = /^ *(?:if \(slice === 0\)\s+)?(?:this\.#)?(?:meter|probe)\?\..*;$/gm;
/** One process can be a tenth slower than its twin for all its life, so each contender gets several. */
const [GENERATIONS, WARM_UPS, SAMPLES] = [4, 6, 6];
const WORKLOADS = [
  { name: 'computing', program: 'workloads', input: 'i150\nq\n' },
  { name: 'packets', program: 'concurrency', input: 'p150000\n' },
  // The firmware reads a long number from the UART, with two requests for each digit.
  { name: 'bus', program: 'concurrency', input: `p${'0'.repeat(8000)}\n` },
] as const;

function copyWithoutHooks(folder: string): void {
  cpSync(join(ROOT, 'dist'), join(folder, 'dist'), { recursive: true });
  for (const name of ['package.json', 'bindings', 'node_modules']) symlinkSync(join(ROOT, name), join(folder, name));
  for (const file of HOOKED_FILES) {
    const path = join(folder, 'dist', file);
    const code = readFileSync(path, 'utf8');
    const cut = code.replace(HOOK, ';');
    if (cut === code) throw new Error(`${file} has no hook to cut`);
    writeFileSync(path, cut);
  }
}

function answerOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve: (time: number) => void, reject: (error: Error) => void): void => {
    const onExit = (): void => reject(new Error('A contender has ended early'));
    child.once('exit', onExit).once('message', (time: number): void => {
      child.off('exit', onExit);
      resolve(time);
    });
  });
}

/** For each contender, its time in each round. The order turns from round to round. */
async function measure(setups: readonly Setup[], input: string): Promise<number[][]> {
  const worker = join(import.meta.dirname, 'worker.js');
  const children = setups.map(
    (setup: Setup): ChildProcess => fork(worker, [JSON.stringify(setup)], { stdio: 'ignore' }),
  );
  await Promise.all(children.map(answerOf));
  const times = setups.map((): number[] => []);
  for (let round = 0; round < WARM_UPS + SAMPLES; round++) {
    for (const turn of children.keys()) {
      const at = (turn + round) % children.length;
      const child = children[at] as ChildProcess;
      child.send(input);
      const time = await answerOf(child);
      if (round >= WARM_UPS) times[at]?.push(time);
    }
  }
  for (const child of children) child.disconnect();
  await Promise.all(children.map((child: ChildProcess): Promise<unknown> => once(child, 'exit')));
  return times;
}

const wanted: string[] = process.argv.slice(2);
const names: string[] = WORKLOADS.map(({ name }: { name: string }): string => name);
if (!wanted.every((name: string): boolean => names.includes(name)))
  throw new Error(`The workloads are ${names.join(', ')}`);

const folder: string = mkdtempSync(join(tmpdir(), 'westerly-'));
const CONTENDERS: readonly (Omit<Setup, 'firmware'> & { name: string })[] = [
  { name: 'No hooks', root: folder },
  { name: 'No hooks, again', root: folder },
  { name: 'All off', root: ROOT },
  { name: 'Figures shown', root: ROOT, monitor: { show: true } },
  { name: 'Shown and traced', root: ROOT, monitor: { show: true, trace: join(folder, 'trace.json') } },
];
const rows: [name: string, ...figures: number[]][] = [];
try {
  copyWithoutHooks(folder);
  for (const { name, program, input } of WORKLOADS) {
    if (wanted.length > 0 && !wanted.includes(name)) continue;
    const firmware = join(ROOT, `firmware/elf/${program}.elf`);
    const setups = CONTENDERS.map(({ root, monitor }: Omit<Setup, 'firmware'>): Setup => ({ root, firmware, monitor }));
    const times = setups.map((): number[] => []);
    for (let generation = 0; generation < GENERATIONS; generation++) {
      for (const [at, samples] of (await measure(setups, input)).entries()) times[at]?.push(...samples);
    }
    const [yardstick = [], ...others] = times;
    const ratioOf = (samples: number[]): number =>
      median(samples.map((time: number, round: number): number => time / (yardstick[round] as number)));
    rows.push([name, median(yardstick), ...others.map(ratioOf)]);
  }
} finally {
  rmSync(folder, { recursive: true });
}

function rangeOf(column: number): string {
  const ratios = rows.map((row: readonly (string | number)[]): number => row[column] as number);
  return `${rounded(Math.min(...ratios))} to ${rounded(Math.max(...ratios))}`;
}

report.headline(
  `With the monitor off, a run takes ${rangeOf(3)} times as long as with no hooks; a twin with none takes ${rangeOf(2)}.`,
);
report.table({
  caption: 'Time of a run, as a multiple of that with no hooks',
  header: ['Workload', 'No hooks, ms', ...CONTENDERS.slice(1).map(({ name }: { name: string }): string => name)],
  rows,
});
report.goals(
  rows.map(
    ([column, , , off = Number.NaN]: (typeof rows)[number]): Goal => ({
      figure: 'All off / no hooks',
      column,
      measured: off,
      atMost: 1.03,
    }),
  ),
);
