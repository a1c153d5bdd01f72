// 64-byte transfers to the SDRAM controller, half of them writes: over the board's bus, and through Comlink.
// `npm run bench -- memory [ROUNDS]`
import { availableParallelism } from 'node:os';
import { MessageChannel, Worker } from 'node:worker_threads';
import { type Endpoint, type Remote, wrap } from 'comlink';
import { Bench, type Task } from 'tinybench';
import { Board, parseBoardTree } from 'westerly/board';
import type { BusTransfer } from 'westerly/device';
import { idlePercent } from '../support/idle.js';
import { median, report, rounded } from '../support/report.js';
import type { ControllerApi } from './controller-worker.js';

const BASE = 0xc000_0000;
const LINE = 64;
/** The transfers in one timed call. They walk over 1 MiB, call after call. */
const COUNT = 1024;
const SPAN = 2 ** 20;
const MIB = 2 ** 20;
const ROUNDS = Number(process.argv[2] ?? 5);

// 256 MiB, which is the most that a bank takes.
const SOURCE = `/dts-v1/;
/ { #address-cells = <1>; #size-cells = <1>;
  fmc@a0000000 { compatible = "st,stm32-fmc"; reg = <0xa0000000 0x400>;
    sdram { compatible = "st,stm32-fmc-sdram"; #address-cells = <1>; #size-cells = <0>;
      mode-register = <0x220>; refresh-rate = <603>;
      bank@0 { reg = <0>; st,sdram-control = <3 8 0x20 0x40 0x100 0x800 0x1000 0>; st,sdram-timing = <2 6 4 6 2 2 2>; };
}; }; };`;
/** What the driver writes for that tree. */
const START_UP: readonly (readonly [number, number])[] = [
  [0x140, 0x196b],
  [0x148, 0x0111_5351],
  ...[1, 2, 3, 4].map((mode: number): [number, number] => [0x150, 0x4_40f0 | mode]),
  [0x154, 0x4b6],
];

/** Even steps write a line, and odd ones read it back. */
type Step = (index: number) => Promise<unknown>;

const payload: Uint8Array = Uint8Array.from({ length: LINE }, (_: unknown, index: number): number => index + 1);
let position = 0;
function offsetFor(index: number): number {
  if (index % 2 === 0) position = (position + LINE) % SPAN;
  return position;
}

function check(line: unknown): void {
  if (Buffer.compare(line as Uint8Array, payload) !== 0) throw new Error('A read gave other bytes than were written');
}

async function inFlight(step: Step, window: number): Promise<void> {
  let last: unknown;
  if (window === 1) for (let index = 0; index < COUNT; index++) last = await step(index);
  else {
    for (let done = 0; done < COUNT; done += window) {
      const pending: Promise<unknown>[] = [];
      for (let index = 0; index < window; index++) pending.push(step(index));
      last = (await Promise.all(pending)).at(-1);
    }
  }
  check(last);
}

const board: Board = await Board.boot(parseBoardTree(SOURCE));
const { bus } = board;
const idle: number = await idlePercent();

async function growthFrom(start: number, bytes: number, stride: number): Promise<number> {
  const page = new Uint8Array(4096).fill(1);
  const before = process.memoryUsage.rss();
  for (let done = 0; done < bytes / page.length; done++) await bus.write(BASE + start + done * stride, page);
  return (process.memoryUsage.rss() - before) / MIB;
}

const { port1, port2 } = new MessageChannel();
const worker: Worker = new Worker(new URL('./controller-worker.js', import.meta.url), {
  workerData: port2,
  transferList: [port2],
});
const remote: Remote<ControllerApi> = wrap<ControllerApi>(port1 as unknown as Endpoint);
await remote.start(START_UP);

const { read, write } = remote;
const viaComlink: Step = (index: number): Promise<unknown> =>
  index % 2 === 0 ? write(offsetFor(index), payload) : read(offsetFor(index));
const line: Uint8Array = new Uint8Array(LINE);
const viaBus: Step = (index: number): Promise<unknown> =>
  index % 2 === 0 ? bus.write(BASE + offsetFor(index), payload) : bus.read(BASE + offsetFor(index), line);
const batch: BusTransfer[] = Array.from({ length: COUNT }, (_: unknown, index: number): BusTransfer => {
  return index % 2 === 0 ? { kind: 'write', address: 0, data: payload } : { kind: 'read', address: 0, data: line };
});

async function viaBatch(): Promise<void> {
  for (let index = 0; index < COUNT; index++) (batch[index] as BusTransfer).address = BASE + offsetFor(index);
  line.fill(0);
  await bus.transfer(batch);
  check(line);
}

const WINDOWS: readonly number[] = [16, 128, COUNT];
const comlinkWith = (window: number): string => `Comlink, ${window} in flight`;
const SINGLY = 'Westerly, 1 in flight';
const PROMISES = `Westerly, ${COUNT} in flight, a promise each`;
const BATCHED = `Westerly, ${COUNT} in flight, one transfer()`;
const cases = new Map<string, () => Promise<void>>([
  [SINGLY, (): Promise<void> => inFlight(viaBus, 1)],
  [PROMISES, (): Promise<void> => inFlight(viaBus, COUNT)],
  [BATCHED, viaBatch],
  ...[1, ...WINDOWS].map((window: number): [string, () => Promise<void>] => [
    comlinkWith(window),
    (): Promise<void> => inFlight(viaComlink, window),
  ]),
]);

const rates = new Map<string, number[]>();
async function measure(chosen: ReadonlyMap<string, () => Promise<void>>): Promise<void> {
  for (let round = 0; round < ROUNDS; round++) {
    const bench = new Bench({ time: 250, iterations: 3, warmupTime: 100, warmupIterations: 1, throws: true });
    for (const [name, run] of chosen) bench.add(name, run, { async: true });
    await bench.run();
    for (const { name, result } of bench.tasks as Task[]) {
      if (result.state !== 'completed') throw new Error(`${name} did not complete`);
      rates.set(name, [...(rates.get(name) ?? []), (1000 * COUNT) / result.latency.mean]);
    }
  }
}

await measure(cases);
// With one core left, the master and the controller share it, and a spin can only delay the answer.
const hogs: Worker[] = Array.from(
  { length: availableParallelism() - 1 },
  (): Worker => new Worker('for (;;);', { eval: true }),
);
await measure(
  new Map([
    [`${SINGLY}, one free core`, (): Promise<void> => inFlight(viaBus, 1)],
    [`${comlinkWith(1)}, one free core`, (): Promise<void> => inFlight(viaComlink, 1)],
  ]),
);
for (const hog of hogs) await hog.terminate();
await worker.terminate();
port1.close();

const scattered: number = await growthFrom(MIB, MIB, MIB - 4096);
const dense: number = await growthFrom(64 * MIB, 64 * MIB, 4096);
await board.close();

const rate = (name: string): number => median(rates.get(name) ?? []);
const comlinkBest: number = Math.max(...WINDOWS.map((window: number): number => rate(comlinkWith(window))));
const singly: number = rate(SINGLY) / rate(comlinkWith(1));
const batched: number = rate(BATCHED) / comlinkBest;

report.headline(
  `Transfers to SDRAM have ${rounded(singly)} times Comlink's rate one at a time, and ${rounded(batched)} times with many in flight.`,
);
report.table({
  caption: 'Transfers of 64 bytes',
  header: ['Method', 'Transfers a second'],
  rows: Array.from(rates.keys(), (name: string): [string, number] => [name, rate(name)]),
});
report.goals([
  { figure: 'One at a time / Comlink', measured: singly, atLeast: 3 },
  { figure: "A promise each / Comlink's best", measured: rate(PROMISES) / comlinkBest, atLeast: 15 },
  { figure: "One transfer() / Comlink's best", measured: batched, atLeast: 15 },
  { figure: 'Host MiB for 1 MiB written all over 256 MiB', measured: scattered, atMost: 8 },
  { figure: 'Host MiB for 64 MiB written', measured: dense, atMost: 80 },
  { figure: 'An idle board, % of a core', measured: idle, atMost: 1 },
]);
