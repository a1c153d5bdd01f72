// Tables and goals as Markdown, which reads as well in a terminal as on the page.
import { type Goal, isMet, rounded, type Table } from './figures.js';

type Row = Table['rows'][number];

function textOf(cell: string | number): string {
  if (typeof cell === 'string') return cell.replaceAll('|', '&#124;');
  return Number.isNaN(cell) ? '' : rounded(cell);
}

/** A column that holds a number is aligned to the right. */
export function grid(header: readonly string[], rows: readonly Row[]): string {
  const columns = header.map((title: string, at: number): string[] => {
    const cells = rows.map((row: Row): string => textOf(row[at] ?? ''));
    const width = Math.max(3, title.length, ...cells.map((cell: string): number => cell.length));
    const isNumeric = rows.some((row: Row): boolean => typeof row[at] === 'number');
    const pad = (cell: string): string => (isNumeric ? cell.padStart(width) : cell.padEnd(width));
    return [pad(title), (isNumeric ? ':' : '').padStart(width, '-'), ...cells.map(pad)];
  });
  const line = (_: unknown, at: number): string =>
    `| ${columns.map((column: string[]): string => column[at] ?? '').join(' | ')} |`;
  return Array.from({ length: rows.length + 2 }, line).join('\n');
}

export function captioned({ caption, header, rows }: Table): string {
  return `${caption}:\n\n${grid(header, rows)}`;
}

export function folded({ caption, header, rows }: Table): string {
  return `<details><summary>${caption}</summary>\n\n${grid(header, rows)}\n\n</details>`;
}

export function boundOf(goal: Goal): string {
  return 'atLeast' in goal ? `≥ ${rounded(goal.atLeast)}` : `≤ ${rounded(goal.atMost)}`;
}

function measuredOf(goal: Goal): string {
  return isMet(goal) ? rounded(goal.measured) : `**${rounded(goal.measured)}**`;
}

function goalList(goals: readonly Goal[]): string {
  const row = (goal: Goal): Row => [goal.figure, measuredOf(goal), boundOf(goal), isMet(goal) ? 'met' : '**short**'];
  return grid(['Figure', 'Measured', 'Goal', 'Result'], goals.map(row));
}

function goalGrid(goals: readonly Goal[]): string {
  const figures = [...new Set(goals.map((goal: Goal): string => goal.figure))];
  const columns = [...new Set(goals.map((goal: Goal): string => goal.column ?? ''))];
  const cell = (figure: string, column: string): string => {
    const found = goals.find((goal: Goal): boolean => goal.figure === figure && goal.column === column);
    return found === undefined ? '' : `${measuredOf(found)} (${boundOf(found)})`;
  };
  const row = (figure: string): Row => [figure, ...columns.map((column: string): string => cell(figure, column))];
  return grid(['Measured (goal); bold is short', ...columns], figures.map(row));
}

export function goalTables(goals: readonly Goal[]): string {
  const inGrid = goals.filter((goal: Goal): boolean => goal.column !== undefined);
  const alone = goals.filter((goal: Goal): boolean => goal.column === undefined);
  return [...(inGrid.length > 0 ? [goalGrid(inGrid)] : []), ...(alone.length > 0 ? [goalList(alone)] : [])].join(
    '\n\n',
  );
}
