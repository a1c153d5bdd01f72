// The machine's tests that start several boards or processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BANK_1, fmc, treeOf } from '../hw/memory-trees.js';
import { DUMP_BYTES, randomProgram } from '../hw/riscv/random-program.js';
import {
  addi,
  boot,
  branch,
  csr,
  executable,
  finish,
  jal,
  li,
  load,
  rType,
  runWith,
  START,
  store,
} from '../hw/riscv/support.js';
import { CLI, runCli, runNode, scratchFolder } from '../support/programs.js';

function runFile(bytes, ...flags) {
  const path = join(scratchFolder(), 'firmware.elf');
  writeFileSync(path, bytes);
  return runCli(['run', path, '--no-monitor', ...flags]);
}

test('compiled code ends as the interpreter does', async () => {
  const firmware = randomProgram(1);
  const [compiled, interpreted] = await Promise.all(
    [2, 2 ** 30].map(async (compileAfter) => runWith(await boot({ firmware, compileAfter }))),
  );
  expect(compiled.output).toHaveLength(DUMP_BYTES);
  expect(compiled).toEqual(interpreted);
});

test('westerly run exits with the status of tohost, never 0 for a failure, and 124 after --timeout', async () => {
  const tohost = (value) =>
    executable([li(5, START + 0x1000), li(6, value), store(2, 5, 0, 4), store(2, 5, 6, 0), jal(0, 0)], {
      symbols: { tohost: START + 0x1000 },
    });
  const spin = executable([jal(0, 0)], { symbols: { spin: START } });
  const results = await Promise.all([
    runFile(tohost(1)),
    runFile(tohost(7)),
    runFile(executable(finish(0x100_3333))),
    runFile(spin, '--timeout', '0.0201'),
  ]);
  expect(results.map(({ status }) => status)).toEqual([0, 3, 255, 124]);
  expect(results[2].stderr).toContain('status 256');
  expect(results[3].stderr).toContain('within 20 ms');
  expect(results[3].stderr).toContain('hart 0 was at 0x80000000 <spin>');
});

test('the finisher restarts the firmware, and other memory stays', async () => {
  const count = [li(5, START + 0x1000), load(2, 10, 5, 0), addi(10, 10, 1), store(2, 5, 10, 0), addi(6, 0, 3)];
  const machine = await boot({ firmware: executable([...count, branch(0, 10, 6, 28), finish(0x7777), finish()]) });
  expect((await machine.run()).harts[0].registers[10]).toBe(3);
});

test.each(['mandelbrot', 'hart-relay'])('the example %s', async (name) => {
  const { status, stderr } = await runNode([`build/examples/${name}/main.js`, join(scratchFolder(), 'picture.bmp')]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('a hart runs from SDRAM, in the same cycles each time', async () => {
  const tree = treeOf(
    `${fmc()} cpus { #address-cells = <1>; #size-cells = <0>; cpu@0 { compatible = "riscv"; reg = <0>; }; };`,
  );
  const tohost = BANK_1 + 0x2000;
  const add = [
    addi(6, 0, 21),
    rType(0x2f, 2, 0, 0, 5, 6),
    rType(0x2f, 2, 0, 0, 5, 6),
    load(2, 10, 5, 0),
    csr(2, 11, 0xb00, 0),
  ];
  const firmware = executable([li(5, BANK_1 + 0x1000), add, li(5, tohost), addi(6, 0, 1), store(2, 5, 6, 0)], {
    base: BANK_1,
    symbols: { tohost },
  });
  const [first, second] = await Promise.all(
    [1, 2].map(async () => (await (await boot({ tree, firmware })).run()).harts[0]),
  );
  expect(first.registers[10]).toBe(42);
  expect(first.registers[11]).toBeGreaterThan(2 * first.instructions);
  expect(second).toEqual(first);
});

test('a handler that silences the UART first still gets its claim', async () => {
  const set = (funct3, address, value) => [...li(5, address), ...li(6, value), store(funct3, 5, 6, 0)];
  const handler = [...set(0, 0x1000_0001, 0), ...li(5, 0xc20_0004), load(2, 10, 5, 0), ...finish()];
  const enable = [li(5, START + 4), csr(1, 0, 0x305, 5), li(5, 0x800), csr(1, 0, 0x304, 5), csr(6, 0, 0x300, 8)];
  const raise = [set(2, 0xc00_0028, 1), set(2, 0xc00_2000, 1 << 10), set(0, 0x1000_0001, 2)];
  const firmware = executable([jal(0, 4 + 4 * handler.length), handler, enable, raise, jal(0, 0)]);
  expect((await (await boot({ firmware })).run()).harts[0].registers[10]).toBe(10);
});

test('westerly run warns when the UART loses output', async () => {
  const path = join(scratchFolder(), 'flood.elf');
  writeFileSync(path, executable([li(5, 0x1000_0000), store(0, 5, 5, 0), jal(0, -4)]));
  // A corked stream stands for a reader that has stalled.
  const child = spawn(process.execPath, [
    '--import',
    'data:text/javascript,process.stdout.cork()',
    CLI,
    'run',
    path,
    '--no-monitor',
  ]);
  onTestFinished(() => child.kill('SIGKILL'));
  const [warning] = await once(child.stderr, 'data');
  expect(String(warning)).toContain('/soc/serial@10000000 lost output');
});
