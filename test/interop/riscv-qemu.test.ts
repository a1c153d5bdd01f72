// QEMU is the judge. It needs qemu-system-misc and gcc-riscv64-unknown-elf.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DUMP_BYTES, randomProgram } from '../hw/riscv/random-program.js';
import {
  addi,
  boot,
  csr,
  elfPath,
  executable,
  finish,
  jal,
  li,
  RTOS_OUTPUT,
  runWith,
  START,
  store,
} from '../hw/riscv/support.js';
import { run, runCli, runNode, scratchFolder } from '../support/programs.js';
import { corpus } from './corpus.js';

const OUR_CPU = [
  '-cpu',
  'rv32,f=false,d=false,s=false,h=false,mmu=false,zba=false,zbb=false,zbc=false,zbs=false,sstc=false',
];

async function qemu(firmware, flags, input = '') {
  const serial = join(scratchFolder(), 'serial');
  const path = typeof firmware === 'string' ? firmware : `${serial}.elf`;
  if (path !== firmware) writeFileSync(path, firmware);
  const machine = ['-M', 'virt', '-bios', 'none', '-nic', 'none', '-display', 'none', '-monitor', 'none'];
  // Plain files, because QEMU's UART drops bytes when a pipe is slow to take them.
  writeFileSync(`${serial}.in`, input);
  writeFileSync(`${serial}.out`, '');
  const uart = ['-serial', `pipe:${serial}`];
  const { status, stderr } = await run('qemu-system-riscv32', [...machine, ...uart, ...flags, '-kernel', path]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return readFileSync(`${serial}.out`, 'latin1');
}

const wordsOf = (output) => Buffer.from(output, 'latin1').toString('hex').match(/.{8}/g);

test('the committed ELF files match their sources', async () => {
  expect(await runNode(['firmware/build.js', '--check'])).toMatchObject({ status: 0, stderr: '' });
});

test.each(Array.from({ length: 10 }, (_, seed) => seed + 1))(
  'random program %d ends with the same registers and memory',
  async (seed) => {
    const firmware = randomProgram(seed, 1500);
    const expected = await qemu(firmware, OUR_CPU);
    expect(expected).toHaveLength(DUMP_BYTES);
    for (const compileAfter of [2 ** 30, 2]) {
      expect(wordsOf((await runWith(await boot({ firmware, compileAfter }))).output)).toEqual(wordsOf(expected));
    }
  },
);

test.each([
  ['traps, PMP, interrupts and changed code', 'x', OUR_CPU, 'changed code: 75000'],
  ['the PLIC', 'p', [], 'claims 10 0'],
])('%s', async (_, input, flags, proof) => {
  const expected = await qemu(elfPath('privileged'), flags, input);
  expect(expected).toContain(proof);
  for (const compileAfter of [undefined, 1]) {
    expect((await runWith(await boot({ firmware: elfPath('privileged'), compileAfter }), input)).output).toBe(expected);
  }
});

test('the same CSRs exist', async () => {
  const numbers = Array.from({ length: 4096 }, (_, number) => number);
  const handler = [addi(10, 0, 0), csr(2, 6, 0x341, 0), addi(6, 6, 4), csr(1, 0, 0x341, 6), 0x3020_0073];
  const probes = numbers.map((number) => [addi(10, 0, 1), csr(2, 7, number, 0), store(0, 5, 10, 0)]);
  const firmware = executable([
    jal(0, 24),
    handler,
    li(5, START + 4),
    csr(1, 0, 0x305, 5),
    li(5, 0x1000_0000),
    probes,
    finish(),
  ]);
  const existing = (output) =>
    numbers.filter((number) => output[number] === '\x01').map((number) => number.toString(16));
  // The manual asks for all 29 event counters, of which QEMU has 16.
  const isCompared = (number) => !/^[bc][19][3-9a-f]$/.test(number);
  const expected = existing(await qemu(firmware, OUR_CPU)).filter(isCompared);
  expect(existing((await runWith(await boot({ firmware }))).output).filter(isCompared)).toEqual(expected);
});

test('the workloads have the same checksums', async () => {
  const [input, sums] = ['i3\nm2\nb3\nq\n', (output) => output.match(/^\w{8}/gm)];
  const expected = sums(await qemu(elfPath('workloads'), OUR_CPU, input));
  expect(expected).toHaveLength(3);
  expect(sums((await runWith(await boot({ firmware: elfPath('workloads') }), input)).output)).toEqual(expected);
});

test('firmware that is linked with -Ttext alone runs', async () => {
  const [source, elf] = ['start.S', 'start.elf'].map((name) => join(scratchFolder(), name));
  writeFileSync(source, '.globl _start\n_start: li t0, 0x100000\nli t1, 0x5555\nsw t1, (t0)\nj .\n');
  await run('riscv64-unknown-elf-gcc', [
    '-march=rv32imac',
    '-mabi=ilp32',
    '-nostdlib',
    '-Ttext=0x80000000',
    source,
    '-o',
    elf,
  ]);
  expect(await runCli(['run', '--no-monitor', elf])).toMatchObject({ status: 0, stderr: '' });
});

test.skipIf(!corpus || !existsSync(corpus))('an RTOS on qemu_riscv32_smp prints what it does in QEMU', async () => {
  const zephyr = join(corpus, 'zephyr');
  const board = join(zephyr, 'boards/qemu/riscv32/qemu_riscv32_qemu_virt_riscv32_smp.dts');
  expect(await qemu(elfPath('rtos'), ['-smp', '2'], 'hello\n')).toBe(RTOS_OUTPUT);
  const ours = await runCli(
    ['run', '--no-monitor', elfPath('rtos'), '--board', board, '--zephyr', zephyr, '--harts', '2'],
    {
      input: 'hello\n',
    },
  );
  expect(ours).toMatchObject({ status: 0, stdout: RTOS_OUTPUT, stderr: '' });
});
