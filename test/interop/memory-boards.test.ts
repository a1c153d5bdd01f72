// Real Zephyr boards, unchanged, with Zephyr's bindings and with ours.
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Board, loadBoardTree } from 'westerly/board';
import { BusMaster } from 'westerly/hw';
import { runCli } from '../support/programs.js';
import { corpus, inCorpus } from './corpus.js';

const cases = () => JSON.parse(readFileSync(inCorpus('cases.json'), 'utf8')).cases;

describe.skipIf(!corpus).each(["Zephyr's bindings", 'our bindings'])('with %s', (bindings) => {
  function inputs(name) {
    const { source, overlays, includeDirs, bindingDirs } = cases().find((entry) => entry.name === name);
    return {
      source: inCorpus(source),
      overlays: overlays.map(inCorpus),
      includeDirs: includeDirs.map(inCorpus),
      bindingDirs: bindings === 'our bindings' ? [] : bindingDirs.map(inCorpus),
    };
  }

  async function memory(name, ...args) {
    const { source, overlays, includeDirs, bindingDirs } = inputs(name);
    const flags = (flag, values) => values.flatMap((value) => [flag, value]);
    const given = [...flags('--overlay', overlays), ...flags('-I', includeDirs), ...flags('--bindings', bindingDirs)];
    const { status, stdout, stderr } = await runCli(['memory', source, ...given, '--json', ...args]);
    expect(stdout, stderr).not.toBe('');
    return { status, ...JSON.parse(stdout) };
  }

  async function boot(name) {
    const { source, ...options } = inputs(name);
    const board = await Board.boot(loadBoardTree(source, options));
    onTestFinished(() => board.close());
    return board;
  }

  test('stm32h747i_disco_m7 passes with 32 MiB', async () => {
    expect(await memory('stm32h747i_disco_m7')).toMatchObject({
      status: 0,
      ok: true,
      sdram: [{ base: 0xd000_0000, size: 32 << 20, clockHz: 200e6 }],
      tests: [{ masters: 4, bytes: 32 << 20, wrongBytes: 0 }],
      warnings: [],
    });
  });

  test('stm32f429i_disc1 passes with 8 MiB and three warnings', async () => {
    expect(await memory('stm32f429i_disc1')).toMatchObject({
      status: 0,
      ok: true,
      sdram: [{ base: 0xd000_0000, size: 8 << 20, sdramClockHz: 56e6 }],
      tests: [{ bytes: 8 << 20, wrongBytes: 0 }],
      warnings: [
        expect.stringMatching(/mode register's CAS latency is 0, but the controller's is 2\. Make mode-register 0x20/),
        expect.stringMatching(/TWR is 2, but the manual asks for 3/),
        expect.stringMatching(/4096 x \(1386 \+ 1\) \/ 56 MHz, about 101 ms rather than 64 ms\. Make refresh-rate 855/),
      ],
    });
  });

  test('nrf9280pdk_cpuapp_0_2_0 enforces its regions', async () => {
    const board = await boot('nrf9280pdk_cpuapp_0_2_0');
    const [OWN, WITH_CELL] = [0x2f01_2000, 0x2f0d_0000];
    await board.bus.store(OWN, 1);
    for (const [owner, secure, address, allowed] of [
      [2, false, OWN, false],
      [3, true, OWN, false],
      [3, true, WITH_CELL, false],
      [4, false, WITH_CELL, true],
    ]) {
      const master = new BusMaster(await board.createMaster({ name: 'other', owner, secure }));
      expect(await master.store(address, 2).catch((error) => error.code)).toBe(allowed ? undefined : 'EACCES');
      master.close();
    }
    expect([await board.bus.load(OWN), await board.bus.load(WITH_CELL)]).toEqual([1, 2]);

    const report = await memory('nrf9280pdk_cpuapp_0_2_0');
    expect(report).toMatchObject({ status: 0, ok: true, warnings: [] });
    expect(report.protection.map(({ allowed }) => allowed)).toEqual([2, 8, 2, 4]);
    expect(report.map.find(({ base }) => base === OWN).rights).toEqual([{ owner: 2, permissions: 'RWS' }]);
  });

  test('two domains may not both enable a region', async () => {
    const { status, errors } = await memory(
      'nrf9280pdk_cpuapp_0_2_0',
      '--domain',
      inputs('nrf9280pdk_cpuapp_0_2_0').source,
    );
    expect([status, errors[0]]).toEqual([1, expect.stringMatching(/two domains.*cpuapp_ram0x_region/)]);
    expect(await memory('nrf54h20dk_cpuapp', '--domain', inputs('nrf54h20dk_cpurad').source)).toMatchObject({
      ok: true,
    });
  });

  test("on xmc45_relax_kit, P0.1's IOCR byte reads 0x90", async () => {
    const board = await boot('xmc45_relax_kit');
    expect(await board.bus.load(0x4802_8011, 1)).toBe(0x90);
    expect(board.warnings).toEqual([]);
    expect(await memory('xmc45_relax_kit')).toMatchObject({ ok: true, warnings: [] });
  });

  test('every other board passes', async () => {
    const others = cases().filter(({ name }) => !/disc|nrf9280|xmc/.test(name));
    for (const { name } of others)
      expect({ name, ...(await memory(name)) }).toMatchObject({ name, status: 0, ok: true });
  });
});
