import { describe, expect, test } from 'vitest';
import { createAccess, sdram } from 'westerly/hw';
import { createSdramDevice } from '../../dist/hw/stm32-fmc/driver.js';
import { SdramController } from '../../dist/hw/stm32-fmc/model.js';
import { BANK_1, BANK_2, bank, boot, FMC, fmc, SMALL, sram, treeOf } from './memory-trees.js';

/** Runs the driver's init against the model, and returns what it did. */
async function trace(body) {
  const tree = treeOf(body);
  const model = new SdramController();
  model.reset();
  const steps = [];
  const move = (kind, offset, value) => {
    const word = Uint32Array.of(value);
    model[kind](createAccess(kind, offset, new Uint8Array(word.buffer)));
    return word[0];
  };
  const registers = {
    read: async (offset) => move('read', offset, 0),
    write: async (offset, value) => void steps.push([offset, move('write', offset, value)]),
  };
  const bus = { idle: (cycles) => steps.push(['idle', cycles]) };
  const context = {
    tree,
    node: tree.byLabel('sdram'),
    settings: {},
    bus,
    warn() {},
    hardwareOf: () => ({ registers }),
  };
  await createSdramDevice(context).init();
  return { steps, read: registers.read };
}

describe('the driver', () => {
  test('writes the documented start-up sequence', async () => {
    expect((await trace(fmc())).steps).toEqual([
      [0x140, 0x1965],
      [0x148, 0x01115351],
      [0x150, 0x440f1],
      ['idle', 20_000],
      [0x150, 0x440f2],
      [0x150, 0x440f3],
      [0x150, 0x440f4],
      [0x154, 0x4b6],
    ]);
  });

  test("puts bank 2's shared fields in bank 1's registers, and aims the commands at CTB2", async () => {
    const { read } = await trace(fmc({ banks: [bank(1)] }));
    const values = await Promise.all([0x140, 0x144, 0x148, 0x14c, 0x150].map(read));
    expect(values).toEqual([0x1ad0, 0x165, 0x0f1f5fff, 0x01010351, 0x440ec]);
  });

  test('lets the last child set the shared fields', async () => {
    const slow = { control: '1 4 0x20 0x40 0x100 0xc00 0 0x2000', timing: '2 6 4 9 2 5 2' };
    const firstRegisters = async (banks) => Promise.all([0x140, 0x148].map((await trace(fmc({ banks }))).read));
    expect(await firstRegisters([bank(0), bank(1, slow)])).toEqual([0x2d65, 0x01418351]);
    expect(await firstRegisters([bank(1, slow), bank(0)])).toEqual([0x1965, 0x01115351]);
  });
});

describe('on a board', () => {
  test('both banks are served by the controller, whatever their memory nodes say', async () => {
    const board = await boot(
      fmc({ banks: [bank(0), bank(1, SMALL)] }) + sram('a', BANK_1, 32 << 20) + sram('b', BANK_2, 1 << 20),
    );
    const controller = board.api('sdram', sdram);
    expect(controller.banks).toEqual([
      { bank: 1, base: BANK_1, size: 32 << 20 },
      { bank: 2, base: BANK_2, size: 1 << 20 },
    ]);
    expect([board.warnings, board.unmodeled, await board.bus.load(FMC + 0x140)]).toEqual([[], [], 0x1965]);

    await board.bus.store(BANK_1 + 8, 0x11111111);
    await board.bus.store(BANK_2 + 8, 0x22222222);
    await controller.setWriteProtection(2, true);
    await controller.setMode('self-refresh');
    expect((await board.bus.load(FMC + 0x158)) & 0x1f).toBe(0b01_01_0);
    await board.bus.store(BANK_2 + 8, 0);
    expect([await board.bus.load(BANK_1 + 8), await board.bus.load(BANK_2 + 8)]).toEqual([0x11111111, 0x22222222]);
    expect(await controller.stats()).toMatchObject({ reads: 2, writes: 2, ignoredWrites: 1, residentBytes: 8192 });

    await expect(board.bus.load(BANK_2 + (1 << 20))).rejects.toThrow(
      /"drivers".*0xd0100000.*past the end of SDRAM bank 2/,
    );
    await expect(controller.setMode('off')).rejects.toThrow(RangeError);
    await expect(controller.setWriteProtection(3, true)).rejects.toThrow(RangeError);
  });

  test('an access before the deferred start-up is a fault', async () => {
    const board = await boot(fmc({ more: 'zephyr,deferred-init;' }) + sram('a', BANK_1, 32 << 20));
    await expect(board.bus.load(BANK_1)).rejects.toMatchObject({
      code: 'EFAULT',
      message: expect.stringMatching(/not started up/),
    });
    await board.findDevice('sdram').init();
    expect(await board.bus.load(BANK_1)).toBe(0);
  });

  test('a value that the registers cannot take fails the init, and the boot goes on', async () => {
    const board = await boot(fmc({ refresh: 40 }) + sram('internal', 0x2000_0000, 4096));
    expect(() => board.device('sdram')).toThrow(/board\.dts:\d+: .*refresh-rate is 40.*at least 41/);
    expect(await board.bus.load(0x2000_0000)).toBe(0);
  });

  test("the H7's st,mem-swap moves the banks", async () => {
    const board = await boot(fmc({ parent: 'compatible = "st,stm32h7-fmc"; st,mem-swap = "sdram-sram";' }));
    await board.bus.store(0x6000_0000, 5);
    expect(await board.api('sdram', sdram).stats()).toMatchObject({ writes: 1 });
    await expect(board.bus.load(BANK_1)).rejects.toThrow(/nothing is mapped/);
  });

  test('external memory costs more cycles than internal, and the same on every run, however the host stalls', async () => {
    async function run(stall) {
      const board = await boot(fmc() + sram('internal', 0x2000_0000, 4096));
      const costs = [];
      for (const address of [0x2000_0000, ...Array.from({ length: 400 }, (_, i) => BANK_1 + 2048 * (i >> 1))]) {
        const start = board.bus.cycle;
        await board.bus.load(address);
        costs.push(board.bus.cycle - start);
        if (stall && costs.length % 50 === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      }
      return { costs, stats: await board.api('sdram', sdram).stats() };
    }
    const [calm, stalled] = await Promise.all([run(false), run(true)]);
    expect(stalled).toEqual(calm);
    const [internal, , hit, miss] = calm.costs;
    expect([internal, hit, miss]).toEqual([1, 6, 14]);
    expect(calm.stats.refreshStalls).toBeGreaterThan(0);
  });
});
