import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { drawChart } from '../../build/bench/support/chart.js';
import { contentOf, withSuite } from '../../build/bench/support/page.js';

const region = (name: string) => `<!-- bench:${name} -->\n<!-- /bench -->\n`;
const PAGE = `# Page\n${region('summary')}${region('short')}## One thing\nA method.\n${region('one')}## Two\n${region('two')}The end.\n`;
const squeezed = (page: string, name: string) => contentOf(page, name).replace(/ +/g, ' ').split('\n').slice(2);
const run = (measured: number) => [
  { kind: 'headline', text: `It costs $& ${measured}.` },
  {
    kind: 'goals',
    goals: [
      { figure: 'a | b', column: '32 B', measured, atLeast: 2 },
      { figure: 'Idle', measured: 1, atMost: 1 },
    ],
  },
];

test('a run replaces its own figures and rows, and keeps all else', () => {
  const first = withSuite(withSuite(PAGE, 'two', run(1.5)), 'one', run(Number.NaN));
  expect(squeezed(first, 'short')).toEqual([
    '| [One thing](#one-thing) | a &#124; b, 32 B | NaN | ≥ 2 |',
    '| [Two](#two) | a &#124; b, 32 B | 1.5 | ≥ 2 |',
  ]);

  const second = withSuite(first, 'one', run(2));
  expect(squeezed(second, 'summary')).toEqual([
    '| [One thing](#one-thing) | It costs $& 2. | 2 of 2 |',
    '| [Two](#two) | It costs $& 1.5. | 1 of 2 |',
  ]);
  expect(squeezed(second, 'short')).toEqual(['| [Two](#two) | a &#124; b, 32 B | 1.5 | ≥ 2 |']);
  expect(contentOf(second, 'two')).toContain('**1.5** (≥ 2)');
  expect(withSuite(second, 'one', run(2))).toBe(second);
  expect(second.replace(/(<!-- bench:\w+ -->\n).*?(<!-- \/bench)/gs, '$1$2')).toBe(PAGE);
  expect(contentOf(withSuite(second, 'two', run(3)), 'short')).toBe('None.');
});

test('a region that is missing or has no end is refused', () => {
  expect(() => withSuite(PAGE, 'three', [])).toThrow('Add the lines <!-- bench:three -->');
  const unended = PAGE.replace(region('one'), '<!-- bench:one -->\n');
  expect(() => withSuite(unended, 'one', [])).toThrow('no place for one');
});

test('the page has a place for every suite', () => {
  const page = readFileSync(new URL('../../docs/performance.md', import.meta.url), 'utf8');
  const suites = readdirSync(new URL('../../bench', import.meta.url)).filter((name) => !/^support$|\./.test(name));
  expect(suites).toContain('packets');
  for (const suite of suites) expect(() => withSuite(page, suite, [])).not.toThrow();
});

test('bars are in proportion, and labels stay text', () => {
  const bars = [4, 1, Number.NaN].map((value) => ({ label: `<${value}>&`, value, ours: value === 4 }));
  const svg = drawChart({ name: 'rates', title: 'Rates', panels: [{ title: 'All', bars }] }, 'A machine');
  const widths = Array.from(svg.matchAll(/class="(?:ours|peer)".* width="(\d+)"/g), ([, width]) => Number(width));
  expect(widths).toHaveLength(2);
  expect(Number(widths[0]) / Number(widths[1])).toBeCloseTo(4, 1);
  expect(svg).toContain('>&lt;4>&amp;</text>');
});
