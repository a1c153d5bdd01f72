// Runs the code samples of the README and of every page under docs/. docs/contributing.md has the rules.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { blocksOf, brokenLinksOf, pagesIn } from './support/markdown.js';
import { packageFolder, ROOT, runNode } from './support/programs.js';

/** A folder with the page's named files. Where a name is used twice, the one nearest above `line` counts. */
function folderFor(blocks, line) {
  const folder = packageFolder();
  const named = blocks.filter((block) => block.file);
  for (const { file, code } of [...named.toReversed(), ...named.filter((block) => block.line < line)]) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), code);
  }
  return folder;
}

describe.each(pagesIn(ROOT))('%s', (page) => {
  const blocks = blocksOf(readFileSync(join(ROOT, page), 'utf8'));

  test('its links lead somewhere', () => {
    expect(brokenLinksOf(join(ROOT, page))).toEqual([]);
  });

  for (const { code, line, output } of blocks.filter((block) => block.language === 'js' && !block.file)) {
    test(`the sample at line ${line} runs`, async () => {
      const folder = folderFor(blocks, line);
      writeFileSync(join(folder, 'sample.js'), code);
      const { status, stdout, stderr } = await runNode(['sample.js'], { cwd: folder });
      expect(status, stderr).toBe(0);
      if (output !== undefined) expect(stdout).toBe(output);
    });
  }

  const typed = blocks.filter((block) => block.language === 'ts');
  if (typed.length > 0) {
    test('its TypeScript samples compile', async () => {
      const folder = folderFor(blocks, Number.POSITIVE_INFINITY);
      const files = typed.map(({ line, file }) => file ?? `line-${line}.ts`);
      for (const [at, { code }] of typed.entries()) writeFileSync(join(folder, files[at]), code);
      const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node';
      const compiler = join(ROOT, 'node_modules/typescript/bin/tsc');
      expect(await runNode([compiler, ...flags.split(' '), ...files], { cwd: folder })).toMatchObject({
        status: 0,
        stdout: '',
      });
    });
  }
});
