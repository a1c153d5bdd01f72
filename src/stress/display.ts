// A run as people read it.
import { formatCount, formatTable, plural } from '../text/index.js';
import type { Fault } from './fault.js';
import { type ScenarioReport, type StressReport, totalOf } from './run.js';

const COLUMNS = ['rounds', 'packets', 'drops', 'kills', 'faults'] as const;
type Column = (typeof COLUMNS)[number];

const TERMINAL_INTERVAL_MS = 100;
const LOG_INTERVAL_MS = 10_000;
const CLEAR_LINE = '\r\x1b[K';

function formatCounts(report: StressReport): string {
  const line = (name: string, count: (column: Column) => number): string[] => [
    name,
    ...COLUMNS.map(count).map(formatCount),
  ];
  const rows = [
    ...report.scenarios.map((row: ScenarioReport): string[] => line(row.name, (column: Column): number => row[column])),
    line('total', (column: Column): number => totalOf(report, column)),
  ];
  return formatTable(rows, { header: ['scenario', ...COLUMNS], align: ['left', 'right'] }).join('\n');
}

function formatVerdict(report: StressReport): string {
  const { seed, seconds, interrupted, scenarios } = report;
  const faults = totalOf(report, 'faults');
  const time = `${interrupted ? 'Interrupted after' : 'Finished in'} ${seconds.toFixed(1)} s`;
  if (faults === 0) return `${time} with no faults. Seed ${seed}.`;
  const details = scenarios.flatMap(({ name, details }: ScenarioReport): string[] =>
    details.map(({ kind, message }: Fault): string => `${name}: ${kind}: ${message}`),
  );
  const count = plural(faults, 'fault');
  return [...details, '', `${time} with ${count}. Run the same rounds again with --seed ${seed}`].join('\n');
}

export function formatReport(report: StressReport): string {
  return `${formatCounts(report)}\n\n${formatVerdict(report)}`;
}

/** On a terminal, one line that is rewritten. Elsewhere, a line for each scenario and for every ten seconds. */
export class ProgressLine {
  readonly #stream: NodeJS.WriteStream;
  readonly #rewrites: boolean;
  #shown: string | undefined;
  #shownAt = 0;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    this.#rewrites = stream.isTTY === true && process.env.TERM !== 'dumb';
  }

  show(report: StressReport, current: string): void {
    const intervalMs = this.#rewrites ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS;
    if (current === this.#shown && performance.now() - this.#shownAt < intervalMs) return;
    // First of all, so that even a crash of the process leaves it behind.
    if (this.#shown === undefined) this.#stream.write(`Seed ${report.seed}\n`);
    this.#shown = current;
    this.#shownAt = performance.now();
    const counts = (['packets', 'kills', 'faults'] as const).map(
      (column: Column): string => `${formatCount(totalOf(report, column))} ${column}`,
    );
    const text = `${report.seconds.toFixed(1)} s  ${current}  ${counts.join(', ')}`;
    // A line that wrapped could not be rewritten.
    this.#stream.write(this.#rewrites ? CLEAR_LINE + text.slice(0, (this.#stream.columns || 80) - 1) : `${text}\n`);
  }

  clear(): void {
    if (this.#rewrites) this.#stream.write(CLEAR_LINE);
  }
}
