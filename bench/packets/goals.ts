import type { Goal } from '../support/report.js';
import { nameOf, type Row, rateIn } from './rows.js';

const SIZES: readonly number[] = [32, 256, 4096];

/** Our method, its peer, and the least ratio of their rates at each size. */
const RATIOS: readonly [string, string, readonly number[]][] = [
  ['put', 'postMessage', [20, 20, 10]],
  ['put', 'ringbuf.js', [1.3, 2.5, 7]],
  ['put', 'ringbuf.js words', [1.3, 2.5, 7]],
  ['putMany', 'postMessage x32', [2.5, 2.5, 2]],
  ['putMany', 'postMessage block', [2.5, 2.5, 2]],
  ['putMany', 'C', [1, 1, 1]],
  ['put', 'C', [0.5, 0.5, 0.5]],
  ['overwrite', 'put', [0.5, 0.5, 0.5]],
];

/** The goals for which both rates were measured. */
export function goalsOf(rows: readonly Row[]): Goal[] {
  const goals: Goal[] = [];
  for (const [ours, peer, least] of RATIOS) {
    for (const [at, size] of SIZES.entries()) {
      for (const producers of [1, 4]) {
        const measured = rateIn(rows, ours, size, producers) / rateIn(rows, peer, size, producers);
        goals.push({
          figure: `${ours} / ${peer}`,
          column: nameOf({ size, producers }),
          measured,
          atLeast: least[at] ?? 0,
        });
      }
    }
  }
  for (const size of SIZES) {
    const measured = rateIn(rows, 'put', size, 16) / rateIn(rows, 'put', size, 4);
    goals.push({ figure: 'put from 16 / from 4', column: nameOf({ size, producers: 4 }), measured, atLeast: 0.7 });
  }
  return goals.filter((goal: Goal): boolean => !Number.isNaN(goal.measured));
}
