import { expect, test } from 'vitest';
import { read } from './support.js';

const entryPoints = Object.values(JSON.parse(read('package.json')).exports)
  .filter((path) => path.endsWith('.js'))
  .map((path) => path.replace('./dist', 'src').replace('.js', '.ts'));

// Biome sorts exports across a title that has none, and the reference then files them under another topic.
test.each(entryPoints)('each topic of %s stands once, with a blank line after its title', (path) => {
  const titles = read(path).match(/^\/\/ # .*\n\n?/gm);
  expect(titles.filter((title) => !title.endsWith('\n\n'))).toEqual([]);
  expect(titles).toEqual([...new Set(titles)]);
});
