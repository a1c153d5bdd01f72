import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadDevicetree, parseDevicetree, toDtb, toDts, toHeader, toJson, toTypeScript } from 'westerly/devicetree';
import { preprocess } from '../../dist/devicetree/load.js';
import { folderWith, oneLine } from '../devicetree/support.js';
import { ROOT, runCli, runNode } from '../support/programs.js';
import { corpus, inCorpus } from './corpus.js';

const readJson = (path) => JSON.parse(readFileSync(inCorpus(path), 'utf8'));
const tool = (command, args, input) => execFileSync(command, args, { input, maxBuffer: 2 ** 28, stdio: 'pipe' });

const cases = (corpus ? readJson('cases.json').cases : []).map((entry) => ({
  ...entry,
  source: inCorpus(entry.source),
  overlays: entry.overlays.map(inCorpus),
  includeDirs: entry.includeDirs.map(inCorpus),
  bindingDirs: entry.bindingDirs.map(inCorpus),
}));
const trees = new Map();
const treeOf = (entry) => trees.get(entry) ?? trees.set(entry, loadDevicetree(entry.source, entry)).get(entry);

function macrosOf(header) {
  const lines = (text) =>
    tool('gcc', ['-E', '-dM', '-nostdinc', '-Werror', '-x', 'c', '-'], text).toString().split('\n');
  const builtIn = new Set(lines(''));
  return lines(header)
    .filter((line) => !builtIn.has(line))
    .map((line) => line.slice('#define '.length).trimEnd())
    .sort();
}

// Every test of real boards is skipped without them, which must not pass for success.
test.runIf(process.env.CI)('CI has the boards', () => {
  expect(cases.length, 'WESTERLY_CORPUS must name the folder with cases.json').toBeGreaterThan(0);
});

describe.skipIf(!corpus)('the boards in WESTERLY_CORPUS', () => {
  test.each(cases)('$name resolves as in Zephyr, with no warning', (entry) => {
    expect(JSON.parse(toJson(treeOf(entry)))).toEqual(readJson(entry.expected));
    expect(treeOf(entry).warnings).toEqual([]);
  });

  test.each(cases)('$name preprocesses as with gcc', (entry) => {
    const flags = ['-E', '-P', '-nostdinc', '-undef', '-x', 'assembler-with-cpp', '-D__DTS__'];
    const unit = [entry.source, ...entry.overlays].map((file) => `#include "${file}"\n`).join('');
    const theirs = tool('gcc', [...flags, ...entry.includeDirs.map((folder) => `-I${folder}`), '-'], unit);
    expect(oneLine(preprocess(entry.source, entry).text)).toBe(oneLine(theirs.toString()));
  });

  test.each(cases)("$name: the merged source reads back, and dtc's blob of it holds our blob's tree", (entry) => {
    const merged = toDts(treeOf(entry));
    expect(toJson(parseDevicetree(merged, { bindingDirs: entry.bindingDirs }))).toBe(toJson(treeOf(entry)));
    const dump = (blob) => tool('dtc', ['-q', '-I', 'dtb', '-O', 'dts'], blob).toString();
    expect(dump(toDtb(treeOf(entry)))).toBe(dump(tool('dtc', ['-q', '-I', 'dts', '-O', 'dtb'], merged)));
  });

  test.each(['qemu_riscv32_smp', 'stm32f429i_disc1', 'nrf52840dk_tft_shield_adc_app'])(
    "%s has Zephyr's macros",
    (name) => {
      const ours = macrosOf(toHeader(treeOf(cases.find((entry) => entry.name === name))));
      const theirs = readFileSync(inCorpus(`macros/${name}.txt`), 'utf8')
        .trimEnd()
        .split('\n');
      const without = (lines, others) => lines.filter((line) => !others.has(line)).slice(0, 20);
      expect({ extra: without(ours, new Set(theirs)), missing: without(theirs, new Set(ours)) }).toEqual({
        extra: [],
        missing: [],
      });
    },
  );

  test('gcc compiles every header and tsc every module', async () => {
    for (const entry of cases) {
      tool('gcc', ['-fsyntax-only', '-Wall', '-Wextra', '-Werror', '-x', 'c', '-'], toHeader(treeOf(entry)));
    }
    const modules = Object.fromEntries(cases.map((entry) => [`${entry.name}.ts`, toTypeScript(treeOf(entry))]));
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    const result = await runNode([tsc, '--strict', '--declaration', ...Object.keys(modules)], {
      cwd: folderWith(modules),
    });
    expect(result).toMatchObject({ status: 0, stdout: '' });
  });

  test('every map of every board can be listed', () => {
    const names = cases.flatMap((entry) => treeOf(entry).nodes.flatMap((node) => [...node.maps.keys()]));
    expect(new Set(names)).toEqual(new Set(['interrupt-map', 'gpio-map', 'io-channel-map']));
  });

  test.each(cases)('$name needs only ZEPHYR_BASE and the macro library', async (entry) => {
    const overlays = entry.overlays.flatMap((file) => ['--overlay', file]);
    const args = ['dt', entry.source, ...overlays, '-I', inCorpus('support/include'), '--format', 'json'];
    const result = await runCli(args, { env: { ...process.env, ZEPHYR_BASE: inCorpus('zephyr') } });
    expect(result.stderr).toBe('');
    expect(JSON.parse(result.stdout)).toEqual(readJson(entry.expected));
  });
});
