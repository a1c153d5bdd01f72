import { printable } from './printable.js';
import { type Alignment, displayWidth, pad } from './width.js';

/** A longer cell pushes the rest of its own row aside, so that one long name cannot widen every row. */
const WIDEST_COLUMN = 60;

export interface TableOptions {
  readonly header?: readonly string[];
  /** For each column. The last one given holds for all further columns; the default is left. */
  readonly align?: readonly Alignment[];
}

/** Lines with two spaces between columns. Cells are made printable, and a column that no row fills is left out. */
export function formatTable(rows: readonly (readonly string[])[], { header, align = [] }: TableOptions = {}): string[] {
  const lines = (header ? [header, ...rows] : rows).map((row: readonly string[]): string[] => row.map(printable));
  const widths: number[] = [];
  for (const cells of lines) {
    for (const [column, cell] of cells.entries()) {
      widths[column] = Math.max(widths[column] ?? 0, Math.min(displayWidth(cell), WIDEST_COLUMN));
    }
  }
  const isFilled = (column: number): boolean =>
    rows.length === 0 || rows.some((row: readonly string[]): boolean => Boolean(row[column]));
  const columns = [...widths.keys()].filter(isFilled);
  return lines.map((cells: string[]): string =>
    columns
      .map((column: number): string => pad(cells[column] ?? '', widths[column] ?? 0, align[column] ?? align.at(-1)))
      .join('  ')
      .trimEnd(),
  );
}
