// The "Westerly" column of docs/zephyr.md must name only what the package exports or its C headers have.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { read } from './support.js';

const root = join(import.meta.dirname, '../..');
const code = (path: string) => read(path).replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, '');
const filesIn = (folder: string, ending: string) =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const withoutPaths = (path: string) => code(path).replace(/ from '.*'/g, '');
const wordsOf = (paths: string[]) => new Set(paths.flatMap((path) => withoutPaths(path).match(/\w+/g) ?? []));

const entryPoints = Object.values<string>(JSON.parse(read('package.json')).exports).filter((path) =>
  path.endsWith('.js'),
);
const exported = wordsOf(entryPoints.map((path) => path.replace(/js$/, 'd.ts')));
const inC = wordsOf(filesIn('firmware', '.h'));
const statements = filesIn('dist', '.d.ts').flatMap((path) => code(path).split(/^(?=[a-z])/m));

/** The declaration of a type, and those of all that it extends. */
function declarationOf(name: string): string {
  const head = new RegExp(`^(?:export |declare |abstract )*(?:class|interface|type) ${name}\\b`);
  const own = statements.filter((statement) => head.test(statement));
  const bases = own.flatMap(
    (statement) => /^[^{=]* extends ([^{]*?)(?: implements |\{)/.exec(statement)?.[1]?.match(/\w+/g) ?? [],
  );
  return [...own, ...bases.filter((base) => base !== name).map(declarationOf)].join('\n');
}

/** A span is `Name`, `Name.member`, or a `.member` or `'literal'` of the name before it. */
function unknownIn(cell: string): string[] {
  let owner = '';
  const exists = (span: string) => {
    if (span.startsWith("'")) return declarationOf(owner).includes(span);
    const [name, member] = span.split('.');
    owner = name || owner;
    if (member === undefined) return exported.has(owner) || inC.has(owner);
    const declared = new RegExp(`^ {4}(?:static |readonly |get )*${member}[?(:<]`, 'm');
    return exported.has(owner) && declared.test(declarationOf(owner));
  };
  return Array.from(cell.matchAll(/`(.+?)`/g), ([, span = '']) => span).filter((span) => !exists(span));
}

test('the check tells a name from a near miss', () => {
  expect(unknownIn("`ByteRing.peek`, `.size`, `GpioMode` as `'input'`, `MODULE_MANIFEST`")).toEqual([]);
  const wrong = ['ByteRing.pee', '.commit', "'sideways'", 'ByteRung', 'Doorbell', 'catalog'];
  expect(unknownIn(wrong.map((span) => `\`${span}\``).join())).toEqual(wrong);
});

test('every name of ours in the map exists', () => {
  const cells = read('docs/zephyr.md')
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .map((line) => line.split('|')[2] ?? '');
  expect(cells.length).toBeGreaterThan(150);
  expect(cells.flatMap(unknownIn)).toEqual([]);
});
