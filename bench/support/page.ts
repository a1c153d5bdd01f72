// Fills the regions of docs/performance.md, each of which lies between `<!-- bench:NAME -->` and `<!-- /bench -->`.
// A suite has the region of its name, and rows in `summary` and `short`. All other text is left as it is.
import { type Entry, type Goal, isMet, rounded } from './figures.js';
import { boundOf, captioned, folded, goalTables, grid } from './markdown.js';

const END = '<!-- /bench -->';
const startOf = (region: string): string => `<!-- bench:${region} -->`;

/** The text before a region's content, the content, and the text after it. */
function split(page: string, region: string): [string, string, string] {
  const start = page.indexOf(startOf(region));
  const from = start + startOf(region).length;
  const to = page.indexOf(END, from);
  if (start < 0 || to < 0 || page.slice(from, to).includes('<!-- bench:')) {
    throw new Error(`The page has no place for ${region}. Add the lines ${startOf(region)} and ${END} to it.`);
  }
  return [page.slice(0, from), page.slice(from, to).trim(), page.slice(to)];
}

export function contentOf(page: string, region: string): string {
  return split(page, region)[1];
}

export function withRegion(page: string, region: string, content: string): string {
  const [before, , after] = split(page, region);
  return `${before}\n\n${content}\n\n${after}`;
}

function linkTo(heading: string): string {
  return `[${heading}](#${heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')})`;
}

const sectionsOf = (text: string): string[] =>
  Array.from(text.matchAll(/^## (.+)$/gm), ([, heading = '']: RegExpExecArray): string => linkTo(heading));

/** Replaces the rows of one section, which their first cell links to. Rows are kept in the order of the sections. */
function withRows(page: string, region: string, header: string[], section: string, rows: string[][]): string {
  const cellsOf = (line: string): string[] => line.split(/\s*\|\s*/).slice(1, -1);
  const former = contentOf(page, region).split('\n').map(cellsOf);
  const all = sectionsOf(page).flatMap((link: string): string[][] =>
    link === section ? rows : former.filter((row: string[]): boolean => row[0] === link),
  );
  return withRegion(page, region, all.length === 0 ? 'None.' : grid(header, all));
}

function blocksOf(entry: Entry): string[] {
  switch (entry.kind) {
    case 'headline':
      return [];
    case 'note':
      return [entry.text];
    case 'table':
      return [entry.table.folded ? folded(entry.table) : captioned(entry.table)];
    case 'chart':
      return [`![${entry.chart.title}](charts/${entry.chart.name}.svg)`];
    case 'goals':
      return [goalTables(entry.goals)];
  }
}

/** The page with all that one suite reported in place of what it reported before. */
export function withSuite(page: string, suite: string, entries: readonly Entry[]): string {
  const section = sectionsOf(split(page, suite)[0]).at(-1) ?? suite;
  const goals = entries.flatMap((entry: Entry): readonly Goal[] => (entry.kind === 'goals' ? entry.goals : []));
  const short = goals.filter((goal: Goal): boolean => !isMet(goal));
  const headlines = entries.flatMap((entry: Entry): string[] => (entry.kind === 'headline' ? [entry.text] : []));
  const tally = goals.length === 0 ? '' : `${goals.length - short.length} of ${goals.length}`;
  const shortRow = (goal: Goal): string[] => [
    section,
    goal.column === undefined ? goal.figure : `${goal.figure}, ${goal.column}`,
    rounded(goal.measured),
    boundOf(goal),
  ];

  const filled = withRegion(page, suite, entries.flatMap(blocksOf).join('\n\n'));
  const summed = withRows(filled, 'summary', ['Suite', 'In short', 'Goals met'], section, [
    [section, headlines.join(' '), tally],
  ]);
  return withRows(summed, 'short', ['Suite', 'Figure', 'Measured', 'Goal'], section, short.map(shortRow));
}
