// The two .frozen files are what the first release wrote. Never write them anew: users' programs read that shape.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { loadDevicetree, toJson, toTypeScript } from 'westerly/devicetree';

const FOLDER = join(import.meta.dirname, 'fixtures/v1');
const frozen = (name) => readFileSync(join(FOLDER, `${name}.frozen`), 'utf8');
const tree = loadDevicetree(join(FOLDER, 'board.dts'), { bindingDirs: [FOLDER] });

function exportsOf(source) {
  const module = { exports: {} };
  new Function('module', transformSync(source, { loader: 'ts', format: 'cjs' }).code)(module);
  return { ...module.exports };
}

test('the TypeScript module keeps every value and type of version 1', () => {
  const [first, current] = [frozen('module.ts'), toTypeScript(tree)];
  expect(exportsOf(first).formatVersion).toBe(1);
  expect(exportsOf(current)).toMatchObject(exportsOf(first));
  for (const type of first.match(/^export type .*/gm)) expect(current).toContain(type);
});

test('the JSON keeps every value of the first release', () => {
  expect(JSON.parse(toJson(tree))).toMatchObject(JSON.parse(frozen('tree.json')));
});
