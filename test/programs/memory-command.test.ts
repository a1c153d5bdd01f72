import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkMemory } from 'westerly/board';
import { PatternMaster } from '../../dist/board/memory/pattern-master.js';
import { adapter, BANK_2, bank, fmc, region, SMALL, source, sram, treeOf } from '../hw/memory-trees.js';
import { runCli, scratchFolder } from '../support/programs.js';

const SDRAM = fmc({ banks: [bank(1, SMALL)], more: 'zephyr,deferred-init;' }) + sram('sdram2', BANK_2, 1 << 20);

function memory(files, ...args) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(cwd, name), name.endsWith('.dts') ? source(text) : text);
  return runCli(['memory', 'board.dts', ...args], { cwd });
}

test('prints the map, the figures, the tests and the warnings', async () => {
  const files = {
    'board.dts': SDRAM + region(0x2f000000, 'nordic,access = <2 11>, <3 1>;'),
    'chip.yaml': 'version: 1\ntRCD: 21 ns',
  };
  const { status, stdout, stderr } = await memory(files, '--chip', 'chip.yaml', '--masters', '2', '--strict');
  expect(stderr).toBe('');
  expect(stdout).toMatch(/0x2f000000 +4 KiB +ram +\S+ +owner 2 \(application\): RWS, owner 3 \(radio core\): R\n/);
  expect(stdout).toMatch(/0xd0000000 +1 MiB +sdram +sdram2 +all\n/);
  expect(stdout).toMatch(/Bandwidth +Mean latency +Worst latency +Row hit rate/);
  expect(stdout).toMatch(/sequential read +\d+\.\d MB\/s +[\d.]+ cycles +\d+ cycles +[\d.]+%/);
  expect(stdout).toContain('bank@1: 2 masters, 4 patterns over 1 MiB, all correct');
  expect(stdout).toContain('/memory@2f000000: 4 kinds of access allowed, 14 refused');
  expect(stdout).toMatch(/board\.dts:\d+: .*Make TRCD 3 \[chip-tRCD\]\n\nPASS: 0 errors, 1 warning\n$/);
  expect(status).toBe(1);
});

test('an error fails the run, on standard error and in the JSON', async () => {
  const shared = region(0x1000, '');
  const { status, stdout, stderr } = await memory(
    { 'board.dts': fmc({ refresh: 40 }) + shared, 'radio.dts': shared },
    '--json',
    '--domain',
    'radio.dts',
  );
  const errors = [expect.stringMatching(/refresh-rate is 40/), expect.stringMatching(/two domains.*radio\.dts/)];
  expect(JSON.parse(stdout)).toMatchObject({ ok: false, sdram: [{ size: 32 << 20 }], warnings: [], tests: [], errors });
  expect(stderr.trimEnd().split('\n')).toEqual(errors);
  expect(status).toBe(1);
});

test("the map never calls a memory in a controller's window RAM, though its bank is missing", async () => {
  const { map } = await checkMemory(treeOf(fmc({ banks: [] }) + sram('a', BANK_2, 4096)));
  expect(map).toMatchObject([{ base: BANK_2, kind: 'sdram' }]);
});

test.each([
  ['--clock', '168', 'from 10 kHz to 10 GHz'],
  ['--masters', '17', 'an integer from 1 to 16'],
])('%s %s is a wrong argument', async (flag, value, expected) => {
  expect(await memory({}, flag, value)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(expected),
  });
});

test('names cannot steer the terminal', async () => {
  const shared = region(0x1000, '');
  const files = {
    'board.dts': SDRAM + shared,
    'a\u202eb.dts': shared,
    'chip.yaml': 'version: 1\nname: "x\\e\\u202ey"\ntRCD: 21 ns',
  };
  const flags = ['--domain', 'a\u202eb.dts', '--chip', 'chip.yaml'];
  const [text, json] = await Promise.all([memory(files, ...flags), memory(files, ...flags, '--json')]);
  expect(text.stdout).toContain('x\\u001b\\u202ey');
  for (const output of [text.stdout, text.stderr, json.stdout]) {
    expect(output).toContain('a\\u202eb.dts');
    expect(output).not.toContain('\u202e');
  }
});

test('bad options are refused by name', async () => {
  const tree = treeOf(SDRAM);
  await expect(checkMemory(tree, { clock: '168' })).rejects.toThrow(
    /The clock must be from 10 kHz.*168MHz, but is "168"/,
  );
  await expect(checkMemory(tree, { masters: 0 })).rejects.toThrow(/masters must be an integer from 1 to 16/);
  await expect(checkMemory(tree, { chipFiles: ['absent.yaml'] })).rejects.toThrow(/cannot read 'absent.yaml'/);
});

test('the figures follow the clock and the rows', async () => {
  const report = await checkMemory(treeOf(SDRAM), { masters: 1, clock: '100 MHz' });
  expect(report).toMatchObject({
    ok: true,
    warnings: [],
    sdram: [{ bank: 2, base: BANK_2, size: 1 << 20, sdramClockHz: 50e6 }],
  });
  const [, sequential, , random] = report.figures;
  // Eight data lines at 50 MHz carry 50 MB/s at most.
  expect(sequential.bytesPerSecond).toBeGreaterThan(45e6);
  expect(sequential.bytesPerSecond).toBeLessThan(50e6);
  expect(random.rowHitRate).toBeLessThan(0.1);
  expect(sequential.rowHitRate).toBeGreaterThan(0.5);
});

test('a memory that faults fails its test', async () => {
  const report = await checkMemory(treeOf(sram('a', 0, 4096) + adapter('a', 'pulse-off = <5>;')), { masters: 1 });
  expect(report).toMatchObject({ ok: false, errors: [expect.stringMatching(/PULSE_ON is 0 \[bus-fault\]/)] });
});

test.each([
  ['a sound memory', 'random', (address) => address, 0xff, 0],
  ['a dead address line', 'address', (address) => address & ~0x2000, 0xff, 2048],
  ['a dead data line', 'walking ones', (address) => address, 0xfb, 512],
])('the patterns judge %s', (_, pattern, decode, dataMask, wrongBytes) => {
  const cells = new Uint8Array(16_384);
  const master = new PatternMaster({
    transferSync(transfers) {
      for (const { kind, address, data } of transfers) {
        for (const [i, byte] of data.entries()) {
          if (kind === 'write') cells[decode(address + i)] = byte & dataMask;
          else data[i] = cells[decode(address + i)];
        }
      }
    },
  });
  const pass = { base: 0, size: cells.length, pattern, share: 0, shares: 1 };
  master.write(pass);
  expect(master.verify(pass)).toMatchObject({ bytes: cells.length, wrongBytes });
});
