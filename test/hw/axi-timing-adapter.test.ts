import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkMemory, parseBoardTree } from 'westerly/board';
import { sdram, timingAdapter } from 'westerly/hw';
import { scratchFolder } from '../support/programs.js';
import { adapter, BANK_1, boot, fmc, source, sram, U55_FLASH } from './memory-trees.js';

const RAM = 0x2000_0000;

test('with the U55 flash profile, back-to-back 80-byte reads of a flash node yield a byte a cycle', async () => {
  const flash = 'flash: flash@60000000 { compatible = "soc-nv-flash"; reg = <0x60000000 0x100000>; };';
  const board = await boot(flash + adapter('flash', `${U55_FLASH} perfctrl = <14>;`));
  const reads = Array.from({ length: 1010 }, (_, i) => ({
    kind: 'read',
    address: 0x6000_0000 + 80 * i,
    data: new Uint8Array(80),
  }));
  await board.bus.transfer(reads);
  expect((1000 * 80) / (reads[1009].cycle - reads[9].cycle)).toBe(1);
  expect(await board.api('adapter', timingAdapter).counter()).toBe(1010);
});

test('in front of RAM it passes the data, and can be set anew', async () => {
  const board = await boot(
    sram('ram', RAM, 4096) + adapter('ram', 'rlatency = <32>; westerly,bus-width = <16>; maxr = <64>;'),
  );
  const api = board.api('adapter', timingAdapter);
  const timedRead = async () => {
    const start = board.bus.cycle;
    const [first] = await board.bus.read(RAM, 64);
    return [first, board.bus.cycle - start];
  };
  await board.bus.store(RAM, 7);
  expect(await timedRead()).toEqual([7, 32 + 4]);
  await api.configure({ rlatency: 100, perfctrl: 16 });
  expect(await timedRead()).toEqual([7, 100 + 4]);
  expect((await api.histogram()).slice(1, 3)).toEqual([104, 0]);
  expect(await api.stats()).toMatchObject({ reads: { transfers: 2, words: 8 }, writes: { transfers: 1 } });

  expect(board.warnings).toEqual([expect.stringMatching(/maxr is 64, which its register cuts to 0/)]);
  await expect(api.configure({ wlatency: 5, maxr: 64 })).rejects.toThrow(RangeError);
  await expect(api.configure({ latency: 1 })).rejects.toThrow(/one of maxr/);
  expect(await board.bus.load(0x48103010)).toBe(0);
});

test('in front of SDRAM, the slower of the two decides, and faults come through', async () => {
  const board = await boot(fmc() + sram('external', BANK_1, 64 << 20) + adapter('external', 'rlatency = <500>;'));
  const cost = async () => {
    const start = board.bus.cycle;
    await board.bus.read(BANK_1, 64);
    return board.bus.cycle - start;
  };
  expect(await cost()).toBe(508);
  await board.api('adapter', timingAdapter).configure({ rlatency: 0 });
  expect(await cost()).toBeGreaterThanOrEqual(2 * (2 + 16));
  expect(await board.api('sdram', sdram).stats()).toMatchObject({ reads: 2 });
  await expect(board.bus.load(BANK_1 + (32 << 20))).rejects.toThrow(/past the end/);
});

test('a node as Zephyr writes it, with no size and no memory, is programmed and warns', async () => {
  const board = await boot(`npu { #address-cells = <1>; #size-cells = <0>;
    ta@48103000 { compatible = "arm,axi-timing-adapter"; reg = <0x48103000>; rlatency = <32>; }; };`);
  const values = await Promise.all([0x0c, 0x28, 0x38].map((offset) => board.bus.load(0x48103000 + offset)));
  expect(values).toEqual([32, 1, 0x1117]);
  expect(board.warnings).toEqual([expect.stringMatching(/in front of no memory/)]);
});

test('beside a binding that lacks our properties, a second compatible brings them back', async () => {
  const folder = scratchFolder();
  const binding = 'description: Theirs\ncompatible: arm,axi-timing-adapter\nproperties: { reg: { type: array } }\n';
  writeFileSync(join(folder, 'adapter.yaml'), binding);
  const check = (node) =>
    checkMemory(parseBoardTree(source(sram('ram', RAM, 4096) + node), { bindingDirs: [folder] }), { masters: 1 });

  const theirs = await check(adapter('ram').replace('westerly,memory = <&ram>;', ''));
  expect(theirs.warnings).toEqual([expect.stringMatching(/Put "westerly,axi-timing-adapter" first/)]);
  const ours = await check(adapter('ram', 'rlatency = <32>;').replace('"arm,', '"westerly,axi-timing-adapter", "arm,'));
  expect([ours.warnings, ours.figures[1].maxLatencyCycles]).toEqual([[], 32 + 8]);
});
