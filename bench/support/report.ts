// The one way for a suite to report. With --write, what it reports becomes its part of docs/performance.md, in order.
import type { Chart, Entry, Goal, Table } from './figures.js';
import { captioned, goalTables } from './markdown.js';

export { type Bar, type Goal, median, type Panel, rounded } from './figures.js';

function publish(entry: Entry, printed?: string): void {
  if (printed) console.log(`${printed}\n`);
  process.send?.(entry);
}

export const report = {
  /** The suite's result in one sentence, for the summary at the top of the page. */
  headline: (text: string): void => publish({ kind: 'headline', text }, text),
  /** A fact of this run, such as a peer's version. The method is written by hand, on the page. */
  note: (text: string): void => publish({ kind: 'note', text }, text),
  table: (table: Table): void => publish({ kind: 'table', table }, captioned(table)),
  /** Only the page shows it, so its figures also belong in a table. */
  chart: (chart: Chart): void => publish({ kind: 'chart', chart }),
  goals: (goals: readonly Goal[]): void => publish({ kind: 'goals', goals }, goalTables(goals)),
};
