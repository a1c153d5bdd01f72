import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/programs.js';
import { binding, board, folderWith } from './support.js';

const FILES = {
  'b.dts': `#include <n.h>\n${board('d: d { compatible = "vnd,d"; };')}`,
  'o.overlay': '&d { p = <N M>; };',
  'inc/n.h': '#define N 1',
  'bindings/d.yaml': binding('d', 'properties: {p: {type: array}}'),
  'odd.dts': board('d { reg = <1>; };'),
  'kept.txt': 'earlier',
};
const INPUTS = ['b.dts', '--overlay', 'o.overlay', '-Iinc', '--bindings', 'bindings', '-D', 'M=2'];
const dt = (cwd, ...args) => runCli(['dt', ...args], { cwd, env: { ...process.env, ZEPHYR_BASE: '' } });

test('writes every format', async () => {
  const cwd = folderWith(FILES);
  const flags = [
    [],
    ['--format', 'json'],
    ['--format', 'header'],
    ['--format', 'ts'],
    ['-E'],
    ['--format', 'dtb', '-o', 'b.dtb'],
  ];
  const results = await Promise.all(flags.map((more) => dt(cwd, ...INPUTS, ...more)));
  for (const result of results) expect(result).toMatchObject({ status: 0, stderr: '' });
  const [dts, json, header, ts, preprocessed, none] = results.map(({ stdout }) => stdout);
  expect(dts).toMatch(/p = <0x1 0x2>; +\/\* o\.overlay:1 \*\//);
  expect(JSON.parse(json).nodes['/d'].props.p).toEqual({ type: 'array', value: [1, 2] });
  expect(header).toContain('#define DT_N_S_d_P_p_IDX_1 2\n');
  expect(ts).toContain('p: [1, 2]');
  expect(preprocessed).toContain('# 1 "o.overlay"\n&d { p = <1 2>; };\n');
  expect([none, readFileSync(join(cwd, 'b.dtb')).readUInt32BE()]).toEqual(['', 0xd00dfeed]);
});

test('is as lax as dtc only when it does no more than dtc', async () => {
  const cwd = folderWith(FILES);
  const [lax, strict] = await Promise.all([dt(cwd, 'odd.dts'), dt(cwd, 'odd.dts', '--format', 'json')]);
  expect(lax).toMatchObject({ status: 0, stderr: expect.stringContaining('odd.dts:3:5: warning:') });
  expect(strict).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('odd.dts:3:5: error:') });
});

test('a mistake gives a message with no stack, and changes no file', async () => {
  const cwd = folderWith(FILES);
  const mistakes = [
    [['none.dts', '-o', 'kept.txt'], 1, /cannot read 'none.dts': no such file/],
    [['odd.dts', '-o', 'none/out'], 1, /Cannot write 'none\/out'/],
    [['odd.dts', '-o', './odd.dts'], 2, /also an input/],
  ];
  for (const [args, expected, message] of mistakes) {
    const { status, stderr } = await dt(cwd, ...args);
    expect([status, stderr]).toEqual([expected, expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/\n +at /);
  }
  expect(readFileSync(join(cwd, 'kept.txt'), 'utf8')).toBe('earlier');
  expect(readdirSync(cwd)).toHaveLength(6);
});
