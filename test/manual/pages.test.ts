// What holds for the manual as a whole. test/docs.test.ts checks each page's samples, links and anchors.
import { existsSync, readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { blocksOf, pagesIn } from '../support/markdown.js';
import { read } from './support.js';

const root = join(import.meta.dirname, '../..');

function linksOf(page: string): string[] {
  const prose = read(page).replace(/^```.*?^```$|`[^`\n]*`/gms, '');
  return Array.from(prose.matchAll(/\]\((?!\w+:)([^)#]+)/g), ([, path = '']) => posix.join(page, '..', path));
}

// A loop over a set also visits what is added on the way.
const reached = new Set(['README.md']);
for (const path of reached) {
  if (path.endsWith('.md') && existsSync(join(root, path))) for (const target of linksOf(path)) reached.add(target);
}

test('links lead from the README to every page and picture', () => {
  const files = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.\w+$/.test(name))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`);
  expect(files).toContain('docs/architecture.svg');
  expect(files.filter((file) => !reached.has(file))).toEqual([]);
});

test('links stay inside what is installed', () => {
  const packed = [...JSON.parse(read('package.json')).files, 'README.md', 'LICENSE', 'package.json'];
  expect([...reached].filter((path) => !packed.includes(path.split('/')[0]))).toEqual([]);
});

test('the modules that a reader is told to save are .mjs, which a CommonJS project runs too', () => {
  const files = pagesIn(root).flatMap((page) => blocksOf(read(page)).map(({ file = '' }) => file));
  expect(files).toContain('task.mjs');
  expect(files.filter((file) => file.endsWith('.js'))).toEqual([]);
});

test('the architecture page has a row for each layer, and for no other', () => {
  const [, section = ''] = /^## Layers$(.*?)^## /ms.exec(read('docs/architecture.md')) ?? [];
  const rows = Array.from(section.matchAll(/^\| `(\w+)`/gm), ([, layer]) => layer);
  expect(rows.sort()).toEqual(readdirSync(join(root, 'src')).sort());
});
