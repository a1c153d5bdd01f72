import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../dist/cli/program.js';
import { CLI, ROOT, run, runCli, scratchFolder } from '../support/programs.js';

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await runCli(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n`, stderr: '' });
});

test('--help lists the commands', async () => {
  expect(await runCli(['--help'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ {2}stress /m) });
});

test.each([
  [[], 'Start with `westerly demo`'],
  [['stres'], 'Did you mean stress?'],
  [['--verbose'], "unknown option '--verbose'"],
])('%j fails with a message', async (args, message) => {
  expect(await runCli(args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test.each([
  ['demo --trace --no-monitor', '--trace <file>'],
  ['run a.elf --log --harts=2', '--log <file>'],
  ['ext sign a.llext --key a.pem -o --help', '-o, --output <path>'],
])('`%s` does not take a flag for a value', async (line, flags) => {
  const cwd = scratchFolder();
  const stderr = expect.stringContaining(`option '${flags}' argument missing`);
  expect(await runCli(line.split(' '), { cwd })).toMatchObject({ status: 2, stdout: '', stderr });
  expect(readdirSync(cwd)).toEqual([]);
});

test('a value after = may be spelled like a flag', async () => {
  const cwd = scratchFolder();
  const result = await runCli(['dt', join(ROOT, 'firmware/demo/board.dts'), '--output=-E'], { cwd });
  expect([result.status, readdirSync(cwd)]).toEqual([0, ['-E']]);
});

test('all help fits a terminal of 80 columns', async () => {
  const program = await createProgram();
  let help = '';
  const visit = async (command, words) => {
    const writeOut = (text) => {
      help += text;
    };
    command.exitOverride().configureOutput({ writeOut, getOutHelpWidth: () => 80 });
    await expect(program.parseAsync([...words, '--help'], { from: 'user' })).rejects.toMatchObject({ exitCode: 0 });
    for (const child of command.commands) await visit(child, [...words, child.name()]);
  };
  await visit(program, []);
  expect(help).toContain('Usage: westerly ext sign');
  expect(help.split('\n').filter((line) => line.length > 80)).toEqual([]);
});

test('output that finds no room is a failure', async () => {
  const command = ['-c', 'exec "$@" > /dev/full', 'sh', process.execPath, CLI];
  expect(await run('sh', [...command, 'ext', 'inspect', 'firmware/elf/hello.llext'])).toMatchObject({
    status: 1,
    stderr: 'westerly: Cannot write the output: no space left on device\n',
  });
});
