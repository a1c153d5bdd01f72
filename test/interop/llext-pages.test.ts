// Follows the shell lines of the pages on extensions, which need a compiler and OpenSSL.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { blocksOf } from '../support/markdown.js';
import { CLI, ROOT, run, scratchFolder } from '../support/programs.js';

const PRELUDE = 'node=$1 cli=$2; westerly() { "$node" "$cli" "$@" </dev/null; }';

test.each([
  ['extensions.md', /^Hello from an extension\nGoodbye\nRV32 object file/],
  ['extensions-c.md', /^$/],
  ['modules.md', /^signed\/audio.llext\nlib\/firmware\/audio.llext\n/],
])('the commands of %s work as written', async (page, output) => {
  const blocks = blocksOf(readFileSync(join(ROOT, 'docs', page), 'utf8'));
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/westerly'));
  for (const { file, code } of blocks.filter((block) => block.file)) writeFileSync(join(cwd, file), code);
  const lines = blocks.filter((block) => block.language === 'sh').map((block) => block.code);
  expect(lines.join('')).toContain('westerly ');
  const script = [PRELUDE, ...lines].join('\n');
  const { status, stdout, stderr } = await run('sh', ['-ec', script, 'sh', process.execPath, CLI], { cwd });
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(output);
});
