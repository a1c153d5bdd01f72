// How the time of a load grows with the number of symbols, and what a call costs.
import { Bench, type Task } from 'tinybench';
import { Machine } from 'westerly/board';
import { report, rounded } from '../support/report.js';
import { library } from './synthetic.js';

const SIZES: readonly number[] = [100, 1000, 10_000, 100_000];
const named = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_: unknown, index: number): string => `${prefix}${index}`);

const machine: Machine = await Machine.boot({ extensions: { exports: { nothing: (): void => {} } } });
const { extensions } = machine;
const imports: string[] = named('provided_', Math.max(...SIZES));
await extensions.load(library(imports), { name: 'provider' });
const callee = await extensions.load(library(['to_host', 'empty'], ['nothing']), { name: 'callee' });

const bench: Bench = new Bench({ time: 300, iterations: 5, warmupTime: 100, warmupIterations: 1, throws: true });
for (const size of SIZES) {
  const file = library(named('function_', size), imports);
  bench.add(`Load and unload, ${rounded(size)} exports and as many imports`, async (): Promise<void> => {
    (await extensions.load(file, { name: 'measured' })).unload();
  });
}
bench.add('A call that returns at once', (): Promise<number> => callee.call('empty'));
bench.add('A call that calls the host', (): Promise<number> => callee.call('to_host'));
await bench.run();
await machine.close();

const times: number[] = bench.tasks.map(({ result }: Task): number =>
  'latency' in result ? result.latency.p50 : Number.NaN,
);
const perSymbol: number[] = SIZES.map((size: number, index: number): number => (times[index] as number) / (2 * size));
const [, atAThousand = Number.NaN, , atLargest = Number.NaN] = perSymbol;
const [plainCall = Number.NaN] = times.slice(SIZES.length);

report.headline(`A load takes ${rounded(atAThousand * 1000)} µs a symbol, and a call ${rounded(plainCall * 1000)} µs.`);
report.table({
  caption: 'Loads and calls',
  header: ['Operation', 'Milliseconds', 'µs a symbol'],
  rows: bench.tasks.map(({ name }: Task, index: number): (string | number)[] => [
    name,
    times[index] as number,
    (perSymbol[index] ?? Number.NaN) * 1000,
  ]),
});
// Quadratic growth would make this 100. The caches and the collector make it more than 1.
report.goals([{ figure: 'Time a symbol, 100,000 exports / 1,000', measured: atLargest / atAThousand, atMost: 3 }]);
