// Found by listing the folder, so that a new example cannot be left out.
import { mkdirSync, readdirSync, readFileSync, symlinkSync, watch } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { blocksOf, brokenLinksOf } from '../support/markdown.js';
import { ROOT, run, runNode, scratchFolder } from '../support/programs.js';

const INDEX = join(ROOT, 'examples/README.md');
const examples = readdirSync(join(ROOT, 'examples')).filter((name) => name !== 'README.md');

test('the index has a row for each example, and for no other', () => {
  const rows = Array.from(readFileSync(INDEX, 'utf8').matchAll(/^\| \[(.+?)\]\(\1\/main\.ts\)/gm), ([, name]) => name);
  expect(rows.toSorted()).toEqual(examples.toSorted());
  expect(brokenLinksOf(INDEX)).toEqual([]);
});

test.each(examples)('%s runs from any folder, and leaves no file', async (name) => {
  const folder = scratchFolder();
  const options = { cwd: folder, env: { ...process.env, TMPDIR: folder }, timeout: 300_000 };
  const result = await runNode([join(ROOT, 'build/examples', name, 'main.js')], options);
  expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/\S/) });
  // Progress may go there.
  expect(result.stderr).not.toMatch(/warning|error/i);
  expect(readdirSync(folder)).toEqual([]);
});

test.each(examples)('a copy of %s runs in a project, as the index says', async (name) => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/westerly'));
  for (const tool of ['.bin', '@types', 'piscina', 'esbuild']) {
    symlinkSync(join(ROOT, 'node_modules', tool), join(cwd, 'node_modules', tool));
  }
  const { code } = blocksOf(readFileSync(INDEX, 'utf8')).find(({ code }) => code.includes('hart-relay'));
  const script = code.replace(/^npm install .*\n/, '').replace('hart-relay', name);
  const { status, stdout, stderr } = await run('sh', ['-ec', script], { cwd });
  expect(status, stdout + stderr).toBe(0);
});

const withTemporaryFiles = examples.filter((name) =>
  readFileSync(join(ROOT, 'examples', name, 'main.ts'), 'utf8').includes('tmpdir'),
);

test.each(withTemporaryFiles)('%s leaves no file after Ctrl-C', async (name) => {
  const folder = scratchFolder();
  const watcher = watch(folder);
  onTestFinished(() => watcher.close());
  const onSpawn = (child) => watcher.once('change', () => child.kill('SIGINT'));
  const options = { env: { ...process.env, TMPDIR: folder }, onSpawn };
  const { status } = await runNode([join(ROOT, 'build/examples', name, 'main.js')], options);
  expect([status, readdirSync(folder)]).toEqual([130, []]);
});
