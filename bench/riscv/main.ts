// The same ELF file in Westerly and in QEMU, in turn. The firmware times itself with `mtime`, so no start-up counts.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Machine } from 'westerly/board';
import { idlePercent } from '../support/idle.js';
import { type Bar, type Goal, median, type Panel, report, rounded } from '../support/report.js';

const FIRMWARE: string = fileURLToPath(new URL('../../../firmware/elf/workloads.elf', import.meta.url));
const QEMU = 'qemu-system-riscv32';
const TICKS_A_SECOND = 1e7;
const SAMPLES = 7;
/** The harts' sleep, and how long after its start it is measured: clear of start-up and of the answer on the UART. */
const SLEEP_MS = 3500;
const SETTLE_MS = 1000;
const WORKLOADS = [
  { name: 'integer', letter: 'i', rounds: 300 },
  { name: 'memory', letter: 'm', rounds: 40 },
  { name: 'branches', letter: 'b', rounds: 150 },
] as const;

interface Emulator {
  /** Has every hart do the rounds. */
  request(letter: string, rounds: number): Promise<{ checksum: string; seconds: number }>;
  close(): Promise<unknown>;
}

function overSerial(input: Writable, output: Readable, ended: Promise<unknown>): Emulator {
  const lines = createInterface({ input: output })[Symbol.asyncIterator]();
  return {
    async request(letter: string, rounds: number): ReturnType<Emulator['request']> {
      input.write(`${letter}${rounds}\n`);
      const [checksum = '', ticks] = String((await lines.next()).value).split(' ');
      return { checksum, seconds: Number(ticks) / TICKS_A_SECOND };
    },
    close(): Promise<unknown> {
      input.write('q\n');
      return ended;
    },
  };
}

async function startWesterly(harts: number): Promise<Emulator> {
  const machine = await Machine.boot({ firmware: FIRMWARE, harts });
  if (machine.console === undefined) throw new Error('The board has no UART');
  return overSerial(
    machine.console,
    machine.console,
    machine.run().finally((): Promise<void> => machine.close()),
  );
}

function startQemu(harts: number): Emulator {
  const flags = '-M virt -bios none -accel tcg,thread=multi -nic none -display none -monitor none -serial stdio';
  const child = spawn(QEMU, [...flags.split(' '), '-smp', String(harts), '-kernel', FIRMWARE], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  return overSerial(child.stdin, child.stdout, once(child, 'close'));
}

/** Rounds a second, over all harts, for each emulator. They take turns, and the first turn is a warm-up. */
async function measure(emulators: readonly [Emulator, number][], letter: string, rounds: number): Promise<number[]> {
  const rates = emulators.map((): number[] => []);
  const checksums = new Set<string>();
  for (let sample = 0; sample <= SAMPLES; sample++) {
    for (const [index, [emulator, harts]] of emulators.entries()) {
      const { checksum, seconds } = await emulator.request(letter, rounds);
      checksums.add(checksum);
      if (sample > 0) rates[index]?.push((harts * rounds) / seconds);
    }
  }
  if (checksums.size !== 1) throw new Error(`The emulators disagree: ${[...checksums].join(', ')}`);
  return rates.map(median);
}

async function sleepingLoad(): Promise<number> {
  const emulator = await startWesterly(4);
  const asleep = emulator.request('s', SLEEP_MS);
  await setTimeout(SETTLE_MS);
  const percent = await idlePercent();
  await asleep;
  await emulator.close();
  return percent;
}

const peer: string | undefined = spawnSync(QEMU, ['--version'], { encoding: 'utf8' }).stdout?.split(/ \(|\n/)[0];
const sleeping: number = await sleepingLoad();
const emulators: [Emulator, number][] = [
  [await startWesterly(1), 1],
  [await startWesterly(2), 2],
];
if (peer !== undefined) emulators.push([startQemu(1), 1], [startQemu(2), 2]);

const NAMES: readonly string[] = ['Westerly, 1 hart', 'Westerly, 2 harts', 'QEMU, 1 hart', 'QEMU, 2 harts'];
const rows: (string | number)[][] = [];
const panels: Panel[] = [];
const goals: Goal[] = [];
const againstQemu: number[] = [];
for (const { name, letter, rounds } of WORKLOADS) {
  const rates = await measure(emulators, letter, rounds);
  const [one = 0, two = 0, qemu] = rates;
  rows.push([name, ...rates]);
  const bar = (value: number, at: number): Bar => ({ label: NAMES[at] ?? '', value, ours: at < 2 });
  panels.push({ title: name, bars: rates.map(bar) });
  if (qemu !== undefined) {
    againstQemu.push(one / qemu);
    goals.push({ figure: 'One hart / QEMU', column: name, measured: one / qemu, atLeast: 0.1 });
  }
  goals.push({ figure: 'Two harts / one', column: name, measured: two / one, atLeast: 1.7 });
}
for (const [emulator] of emulators) await emulator.close();

if (peer !== undefined) {
  const [least, most] = [Math.min(...againstQemu), Math.max(...againstQemu)];
  report.headline(`A hart has ${rounded(least)} to ${rounded(most)} times the speed of QEMU's.`);
}
report.chart({ name: 'harts', title: 'Rounds of each workload a second, over all harts', panels });
report.goals([...goals, { figure: 'Four sleeping harts, % of a core', measured: sleeping, atMost: 1 }]);
report.table({
  caption: 'Rounds a second',
  header: ['Workload', ...NAMES.slice(0, emulators.length)],
  rows,
  folded: true,
});
report.note(peer === undefined ? `${QEMU} is not installed, so there is no comparison.` : `The peer is ${peer}.`);
