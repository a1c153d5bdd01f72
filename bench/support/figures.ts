// What a suite can report. It is plain data, so that it can travel to the process that writes the page.

export interface Table {
  /** What the numbers are, with their unit. */
  readonly caption: string;
  readonly header: readonly string[];
  /** A number is shown to three digits, and NaN as an empty cell. */
  readonly rows: readonly (readonly (string | number)[])[];
  /** On the page, a table of details opens with a click. */
  readonly folded?: boolean;
}

export interface Bar {
  readonly label: string;
  readonly value: number;
  /** Westerly's bars are in colour, and its peers' are grey. */
  readonly ours: boolean;
}

export interface Panel {
  readonly title: string;
  readonly bars: readonly Bar[];
}

/** Panels stand side by side and share their labels. Each has a linear scale of its own, from zero. */
export interface Chart {
  /** The picture is docs/charts/NAME.svg. */
  readonly name: string;
  /** What the bars are, with their unit. */
  readonly title: string;
  readonly panels: readonly Panel[];
}

/** Goals with a `column` make a grid, in which those with the same `figure` share a row. */
export type Goal = { readonly figure: string; readonly column?: string; readonly measured: number } & (
  | { readonly atLeast: number }
  | { readonly atMost: number }
);

export type Entry =
  | { readonly kind: 'headline' | 'note'; readonly text: string }
  | { readonly kind: 'table'; readonly table: Table }
  | { readonly kind: 'chart'; readonly chart: Chart }
  | { readonly kind: 'goals'; readonly goals: readonly Goal[] };

/** NaN meets no goal. */
export function isMet(goal: Goal): boolean {
  return 'atLeast' in goal ? goal.measured >= goal.atLeast : goal.measured <= goal.atMost;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a: number, b: number): number => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/** Three significant digits, with thousands separators. */
export function rounded(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}
