import { displayWidth, printable, printableLines } from '../text/index.js';
import type { SourceLocation } from './types.js';

/** A text that can say where each of its characters came from. */
export interface Locatable {
  locate(offset: number): Location;
}

/** A location that is not worked out yet, which most never are. */
export interface Place {
  readonly source: Locatable;
  readonly offset: number;
}

export const locate = (place: Place): Location => place.source.locate(place.offset);

const EXCERPT_REACH = 100;
const MOST_NOTES = 12;

export class Location implements SourceLocation {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly #lineText: string;
  readonly #notes: () => string[];

  constructor(file: string, line: number, column: number, lineText: string, notes: () => string[]) {
    this.file = file;
    this.line = line;
    this.column = column;
    this.#lineText = lineText;
    this.#notes = notes;
  }

  /** The macros and includes that led here, innermost first. */
  notes(): string[] {
    return this.#notes();
  }

  withNote(note: () => string): Location {
    return new Location(this.file, this.line, this.column, this.#lineText, (): string[] => [note(), ...this.#notes()]);
  }

  /** The line, a caret under the column, and how the line was reached. It is safe to print. */
  excerpt(): string {
    const at = this.column - 1;
    const [start, end] = [Math.max(0, at - EXCERPT_REACH), at + EXCERPT_REACH];
    const show = (from: number, to: number): string => printableLines(this.#lineText.slice(from, to).toWellFormed());
    const before = (start > 0 ? '…' : '') + show(start, at);
    const after = show(at, end) + (this.#lineText.length > end ? '…' : '');
    // Tabs stay, since only the terminal knows how wide they are.
    const indent = before.replace(/[^\t]+/g, (run: string): string => ' '.repeat(displayWidth(run)));
    const number = String(this.line).padStart(5);
    return [
      `${number} | ${before}${after}`,
      `${' '.repeat(number.length)} | ${indent}^`,
      ...this.#notes().map((note: string): string => `  ${printable(note)}`),
    ].join('\n');
  }

  toString(): string {
    return `${this.file}:${this.line}:${this.column}`;
  }
}

/** How many of the ascending `values` are at most `limit`. */
export function countUpTo(values: readonly number[], limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((values[middle] as number) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A file's text, and the include that led to it. */
export class SourceText implements Locatable {
  readonly path: string;
  readonly text: string;
  readonly includedAt: Place | undefined;
  #lineStarts: number[] | undefined;
  /** From each of these lines on, a `#line` directive has the say. */
  readonly #renamedLines: number[] = [];
  readonly #renamings: { file: string; shift: number }[] = [];

  constructor(path: string, text: string, includedAt?: Place) {
    this.path = path;
    this.text = text;
    this.includedAt = includedAt;
  }

  #starts(): number[] {
    if (this.#lineStarts === undefined) {
      this.#lineStarts = [0];
      for (let at = this.text.indexOf('\n'); at >= 0; at = this.text.indexOf('\n', at + 1))
        this.#lineStarts.push(at + 1);
    }
    return this.#lineStarts;
  }

  /** Gives the line after the one at `offset` another number, and perhaps another file. */
  renumber(offset: number, line: number, file: string | undefined): void {
    const next = countUpTo(this.#starts(), offset) + 1;
    this.#renamings.push({ file: file ?? this.#renamings.at(-1)?.file ?? this.path, shift: line - next });
    this.#renamedLines.push(next);
  }

  locate(offset: number): Location {
    const starts = this.#starts();
    const line = countUpTo(starts, offset);
    const start = starts[line - 1] as number;
    const text = this.text.slice(start, (starts[line] ?? this.text.length + 1) - 1);
    const { file, shift } = this.#renamings[countUpTo(this.#renamedLines, line) - 1] ?? { file: this.path, shift: 0 };
    return new Location(file, line + shift, offset - start + 1, text, (): string[] => this.#includeNotes());
  }

  #includeNotes(): string[] {
    if (this.includedAt === undefined) return [];
    const at = locate(this.includedAt);
    return [`included from ${at}`, ...at.notes()].slice(0, MOST_NOTES);
  }
}
