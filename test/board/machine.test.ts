import { expect, test } from 'vitest';
import { parseBoardTree, virtSource } from 'westerly/board';
import { hostFunctionAddress } from '../../dist/hw/riscv/hart.js';
import {
  addi,
  assemble,
  boot,
  csr,
  elfPath,
  executable,
  finish,
  iType,
  jal,
  li,
  load,
  RET,
  RTOS_OUTPUT,
  rType,
  runWith,
  START,
  store,
} from '../hw/riscv/support.js';
import { runCli } from '../support/programs.js';

test('westerly run connects the UART to its input and output', async () => {
  const result = await runCli(['run', elfPath('rtos'), '--harts', '2', '--no-monitor'], { input: 'hello\n' });
  expect(result).toMatchObject({ status: 0, stdout: RTOS_OUTPUT, stderr: '' });
});

test('a trap with no handler is reported in full', async () => {
  const machine = await boot({
    firmware: executable([addi(10, 0, 64), load(2, 11, 10, 4)], { symbols: { main: START } }),
  });
  const { code, message } = await machine.run().catch((error) => error);
  expect(code).toBe('ETRAP');
  for (const part of [
    'load access fault',
    '<main+0x4>',
    '00452583  lw a1, 4(a0)',
    'address      0x00000044',
    'a0 0x00000040',
  ]) {
    expect(message).toContain(part);
  }
});

test('a path that cannot be read is refused with its cause, as an extension’s is', async () => {
  const firmware = `${elfPath('concurrency')}/inner.elf`;
  await expect(boot({ firmware })).rejects.toMatchObject({
    code: 'ENOTDIR',
    message: `Cannot load ${firmware}: not a directory`,
  });
});

test('firmware that does not fit is refused', () =>
  expect(boot({ firmware: executable(finish(), { base: 0x1_0000 }) })).rejects.toThrow(
    /0x00010000 to .* does not fit .* 0x80000000 to 0x87ffffff/,
  ));

test('harts share counters, see a store of the same value, and log', async () => {
  const records = [];
  const method = (level) => (fields, message) => records.push([level, fields.hart, message]);
  const machine = await boot({
    firmware: elfPath('concurrency'),
    harts: 2,
    logger: { info: method('info'), warn: method('warn') },
  });
  expect((await runWith(machine, 'c1600\n')).output).toBe('mixed 9600, locked 3200, watched 400\n');
  expect((await runWith(machine, 'a10\n')).output).toBe('sc failed 5 times\n');
  await runWith(machine, 'l0\n');
  expect(records.filter(([, hart]) => hart === 1)).toEqual([
    ['info', 1, 'plain 100%'],
    ['warn', 1, '-7    42 0x10000000000 stack  | x 2.50 0x10'],
  ]);
});

test('a scribble over the packet buffer names it, and the board lives on', async () => {
  const machine = await boot({ firmware: elfPath('concurrency') });
  await expect(runWith(machine, 'x4096 0 165 1\n')).rejects.toThrow(
    /damaged the packet buffer \/soc\/packet-buffer@11100000/,
  );
  await machine.board.flushEvents();
  expect(await machine.board.bus.load(0x1000_0005, 1)).toBe(0x60);
});

test('a spare hart runs calls, which reach the host, fault or run out of time', async () => {
  const {
    spareHarts: [hart],
    board,
  } = await boot({ spareHarts: 1, compileAfter: 2 });
  const call = async (code, options) => {
    await board.bus.write(START, assemble(code));
    return (await hart.call(START, { stackPointer: START + 0x2000, ...options })).registers[10];
  };
  const userRegions = [{ base: START, size: 0x100, rights: 5 }];
  expect(await call([rType(0x33, 0, 0, 10, 10, 11), RET], { args: [40, 2] })).toBe(42);
  await expect(call([jal(0, 0)], { timeoutMs: 20 })).rejects.toMatchObject({ code: 'ETIMEDOUT' });
  await expect(call([store(2, 2, 0, 0), RET], { userRegions })).rejects.toThrow(/store\/AMO access fault.*user mode/s);
  const toHost = [
    addi(9, 1, 0),
    li(5, hostFunctionAddress(3)),
    iType(0x67, 0, 1, 5, 0),
    addi(10, 10, 1),
    iType(0x67, 0, 0, 9, 0),
  ];
  const hostFunction =
    (index) =>
    async ([first]) =>
      first * index;
  expect(await call(toHost, { args: [5], userRegions, hostFunction })).toBe(16);
});

test('harts wait for a timing adapter, and keep out of memory that another owns', async () => {
  const tree = parseBoardTree(`${virtSource(1)} / {
    slow: sram@90000000 { compatible = "mmio-sram"; reg = <0 0x90000000 0 0x1000>; };
    adapter@40000000 { compatible = "arm,axi-timing-adapter"; reg = <0 0x40000000 0 0x100>; westerly,memory = <&slow>; rlatency = <200>; };
    memory@91000000 { compatible = "nordic,owned-memory"; reg = <0 0x91000000 0 0x1000>; nordic,access = <0 1>, <2 3>; };
  };`);
  const timed = [li(5, 0x9000_0000), csr(2, 6, 0xb00, 0), store(2, 5, 5, 0), load(2, 10, 5, 0), csr(2, 7, 0xb00, 0)];
  const machine = await boot({
    tree,
    owner: 0,
    firmware: executable([...timed, li(5, 0x9100_0000), load(2, 11, 5, 0), store(2, 5, 5, 0)]),
  });
  const events = [];
  machine.board.on('event', (event) => events.push(event));
  const { hart } = await machine.run().catch((error) => error);
  expect(hart.trap).toMatchObject({ cause: 7, value: 0x9100_0000 });
  expect(hart.registers[10]).toBe(0x9000_0000);
  expect(hart.registers[7] - hart.registers[6]).toBeGreaterThan(100);
  await machine.board.flushEvents();
  expect(events).toMatchObject([{ name: 'access-denied', detail: { master: 'hart 0', kind: 'write' } }]);
});
