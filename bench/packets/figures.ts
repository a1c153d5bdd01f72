import { type Bar, type Panel, report, rounded } from '../support/report.js';
import { goalsOf } from './goals.js';
import { nameOf, type Row, rateIn } from './rows.js';

const OURS: readonly string[] = ['put', 'putMany', 'overwrite'];
const MILLION = 1e6;

function distinct<Value>(values: readonly Value[]): Value[] {
  return [...new Set(values)];
}

/** A line for each method, and a column for each load. */
function reportGrid(rows: readonly Row[], caption: string, cell: (row: Row) => string | number, folded: boolean): void {
  const methods = distinct(rows.map(({ method }: Row): string => method));
  const lineOf = (method: string): (string | number)[] => [
    method,
    ...rows.filter((row: Row): boolean => row.method === method).map(cell),
  ];
  report.table({ caption, header: ['Method', ...distinct(rows.map(nameOf))], rows: methods.map(lineOf), folded });
}

/** Overwrite mode is left out: its rate counts packets that were dropped. */
function reportChart(rows: readonly Row[], name: string, producers: number): void {
  const shown = rows.filter((row: Row): boolean => row.producers === producers && row.method !== 'overwrite');
  const barOf = ({ method, rate }: Row): Bar => ({ label: method, value: rate / MILLION, ours: OURS.includes(method) });
  const panels = distinct(shown.map(nameOf)).map(
    (title: string): Panel => ({ title, bars: shown.filter((row: Row): boolean => nameOf(row) === title).map(barOf) }),
  );
  const title = `Million packets a second, from ${producers === 1 ? 'one worker' : `${producers} workers`} to the main thread`;
  if (panels.length > 0) report.chart({ name, title, panels });
}

function reportHeadline(rows: readonly Row[]): void {
  const put = rateIn(rows, 'put', 32, 1);
  const ratioAt = (producers: number): number =>
    rateIn(rows, 'put', 32, producers) / rateIn(rows, 'postMessage', 32, producers);
  if (Number.isNaN(ratioAt(1) + ratioAt(4))) return;
  report.headline(
    `One worker puts ${rounded(put / MILLION)} million 32-byte packets a second, ${rounded(ratioAt(1))} times as many ` +
      `as postMessage. With four workers it is ${rounded(ratioAt(4))} times.`,
  );
}

export function reportFigures(rows: readonly Row[]): void {
  reportHeadline(rows);
  reportChart(rows, 'packets', 1);
  reportChart(rows, 'packets-4', 4);
  reportGrid(rows, 'Million packets a second', ({ rate }: Row): number => rate / MILLION, false);
  report.goals(goalsOf(rows));

  const overwritten = rows.filter(({ method }: Row): boolean => method === 'overwrite');
  const percent = ({ deliveredShare }: Row): number => deliveredShare * 100;
  if (overwritten.length > 0) reportGrid(overwritten, 'Percent delivered. The rest counts as dropped', percent, true);
  reportGrid(rows, 'CPU nanoseconds a packet, of all threads', (row: Row): number => row.cpuNanoseconds, true);
  const wakeUp = (row: Row): string => `${rounded(row.wakeMedianMicroseconds)} / ${rounded(row.wake99Microseconds)}`;
  reportGrid(rows, 'Wake-up in microseconds, median / 99th percentile', wakeUp, true);
}
