// Bulk data through both stacks and both controllers, against what a real high-speed bus can carry.
import assert from 'node:assert/strict';
import { Bench } from 'tinybench';
import { CdcAcm, plugIn, SourceSink } from 'westerly/usb';
import { idlePercent } from '../support/idle.js';
import { median, report, rounded } from '../support/report.js';

/** 13 packets of 512 bytes in each 125 µs. */
const BUS_BYTES_PER_SECOND: number = 13 * 512 * 8000;
const ROUND_BYTES: number = 32 * 2 ** 20;
const ROW_MS = 1000;
const IN_FLIGHT = 4;
const GOAL_TRANSFER_BYTES = 65_536;
const TRANSFER_SIZES: readonly number[] = [4096, 16_384, GOAL_TRANSFER_BYTES, 2 ** 20];
const SOAK_ROUNDS = 48;

type Direction = 'in' | 'out';

const tester: SourceSink = new SourceSink({ pattern: 'mod63' });
const { device, close } = await plugIn({ functions: [tester] });
await device.open();
await device.claimInterface(0);

function patternOf(length: number): Buffer {
  return Buffer.alloc(
    length,
    Uint8Array.from({ length: 512 }, (_: unknown, index: number): number => index % 63),
  );
}

/** Every byte is checked: here if it comes in, and by the function if it goes out. */
async function round(direction: Direction, pattern: Buffer): Promise<void> {
  let left = ROUND_BYTES / pattern.length;
  const lane = async (): Promise<void> => {
    while (left-- > 0) {
      if (direction === 'out') assert.equal((await device.transferOut(1, pattern)).bytesWritten, pattern.length);
      else
        assert(
          pattern.equals(new Uint8Array((await device.transferIn(1, pattern.length)).data?.buffer as ArrayBuffer)),
        );
    }
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
}

async function bytesPerSecond(direction: Direction, transferBytes: number): Promise<number> {
  const pattern = patternOf(transferBytes);
  const bench = new Bench({ time: ROW_MS, iterations: 3, warmupTime: 0, warmupIterations: 1, throws: true });
  const [task] = await bench.add(direction, (): Promise<void> => round(direction, pattern), { async: true }).run();
  assert(task?.result.state === 'completed');
  return (ROUND_BYTES / task.result.latency.p50) * 1000;
}

/** The resident size of the whole process, workers included, in the first and the last third of a long run. */
async function soak(): Promise<[number, number]> {
  const pattern = patternOf(GOAL_TRANSFER_BYTES);
  const sizes: number[] = [];
  for (let count = 0; count < SOAK_ROUNDS; count++) {
    await Promise.all([round('in', pattern), round('out', pattern)]);
    sizes.push(process.memoryUsage.rss() / 2 ** 20);
  }
  return [median(sizes.slice(0, SOAK_ROUNDS / 3)), median(sizes.slice(-SOAK_ROUNDS / 3))];
}

/** The host waits for data from a serial port that has none, so its endpoint is NAKed all the while. */
async function loadWhileNaked(): Promise<number> {
  const serial = await plugIn({ functions: [new CdcAcm()] });
  await serial.device.open();
  await serial.device.claimInterface(1);
  const endpoints = serial.device.configuration?.interfaces[1]?.alternate.endpoints ?? [];
  const source = endpoints.find(({ direction }: { direction: string }): boolean => direction === 'in');
  assert(source !== undefined);
  let pending = true;
  const settled = (): boolean => (pending = false);
  serial.device.transferIn(source.endpointNumber, 512).then(settled, settled);
  const percent = await idlePercent();
  assert(pending, 'The read ended, so nothing was NAKed');
  await serial.close();
  return percent;
}

const naked: number = await loadWhileNaked();
// The first seconds of traffic compile the code and grow the heaps of three threads.
await soak();

const rates = new Map<number, [inward: number, outward: number]>();
for (const size of TRANSFER_SIZES)
  rates.set(size, [await bytesPerSecond('in', size), await bytesPerSecond('out', size)]);
const [early, late] = await soak();
await close();
assert.equal(tester.stats().mismatches, 0);

const [inward, outward] = rates.get(GOAL_TRANSFER_BYTES) ?? [Number.NaN, Number.NaN];
const soakGiB: number = (2 * SOAK_ROUNDS * ROUND_BYTES) / 2 ** 30;
report.headline(
  `Bulk transfers of 64 KiB carry ${rounded(inward / 1e6)} MB/s in and ${rounded(outward / 1e6)} MB/s out; a real bus carries ${rounded(BUS_BYTES_PER_SECOND / 1e6)}.`,
);
report.table({
  caption: 'Bulk data, MB/s',
  header: ['Transfer', 'IN', 'OUT'],
  rows: Array.from(rates, ([size, both]: [number, number[]]): (string | number)[] => [
    `${size / 1024} KiB`,
    ...both.map((rate: number): number => rate / 1e6),
  ]),
});
report.goals([
  { figure: 'IN, 64 KiB / a real bus', measured: inward / BUS_BYTES_PER_SECOND, atLeast: 2 },
  { figure: 'OUT, 64 KiB / a real bus', measured: outward / BUS_BYTES_PER_SECOND, atLeast: 2 },
  { figure: `Memory at the end of ${soakGiB} GiB / at the start`, measured: late / early, atMost: 1.1 },
  { figure: 'A read that is NAKed, % of a core', measured: naked, atMost: 1 },
]);
