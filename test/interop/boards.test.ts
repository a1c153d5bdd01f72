import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Board, builtInBindings, loadBoardTree } from 'westerly/board';
import { keys, leds, uart } from 'westerly/device';
import { treeOf } from '../board/support.js';
import { corpus, inCorpus } from './corpus.js';

const cases = corpus ? JSON.parse(readFileSync(inCorpus('cases.json'), 'utf8')).cases : [];

async function boot(tree) {
  const board = await Board.boot(tree);
  onTestFinished(() => board.close());
  return board;
}

function load({ source, overlays, includeDirs, bindingDirs }, withZephyrBindings = true) {
  return loadBoardTree(inCorpus(source), {
    overlays: overlays.map(inCorpus),
    includeDirs: includeDirs.map(inCorpus),
    bindingDirs: withZephyrBindings ? bindingDirs.map(inCorpus) : [],
  });
}

describe.skipIf(!corpus)("Zephyr's boards", () => {
  const runs = cases.flatMap((entry) => [
    [entry.name, "Zephyr's", entry],
    [entry.name, 'our', entry],
  ]);

  test.each(runs)('%s boots in part, with %s bindings', async (_, whose, entry) => {
    const board = await boot(load(entry, whose !== 'our'));
    expect(board.unmodeled.length).toBeGreaterThan(0);
    // Only what stands on hardware that we lack may be not ready.
    const failures = board.devices.filter(({ error }) => error && error.reason !== 'failed-dependency');
    expect(failures.map(({ error }) => error.message)).toEqual([]);

    const open = board.map.regions.filter(
      ({ kind, base }) =>
        kind === 'ram' && !board.map.guards.some((guard) => base >= guard.base && base < guard.base + guard.size),
    );
    expect(open.length).toBeGreaterThan(0);
    for (const [index, { base, size }] of open.entries()) await board.bus.store(base + size - 4, index + 1);
    for (const [index, { base, size }] of open.entries()) expect(await board.bus.load(base + size - 4)).toBe(index + 1);
  });

  test('the console of qemu_riscv32_smp works', async () => {
    const board = await boot(load(cases.find(({ name }) => name === 'qemu_riscv32_smp')));
    await board.api({ chosen: 'zephyr,console' }, uart).pollOut(0x41);
    await board.bus.store(0x1000_0000, 0x42, 1);
    const terminal = board.emulator('uart0', uart);
    await terminal.flush();
    expect(String(terminal.read())).toBe('AB');
  });

  test('an LED on a port with no driver says so', async () => {
    const board = await boot(load(cases.find(({ name }) => name === 'nucleo_l4r5zi')));
    expect(() => board.device('led0')).toThrow(
      /^No device for \/leds: a dependency failed\..*no driver for "st,stm32-gpio"$/,
    );
  });

  test("Zephyr's bindings work in the place of ours", async () => {
    const tree = treeOf(
      `gpio0: gpio { compatible = "zephyr,gpio-emul"; gpio-controller; #gpio-cells = <2>; rising-edge; falling-edge; };
       leds { compatible = "gpio-leds"; led: led { gpios = <&gpio0 0 1>; }; };
       keys { compatible = "gpio-keys"; key: key { gpios = <&gpio0 1 1>; zephyr,code = <2>; }; };
       uart0: uart@0 { compatible = "ns16550"; reg = <0 8>; reg-shift = <0>; current-speed = <9600>; stop-bits = "2"; };`,
      { bindingDirs: [inCorpus('zephyr/dts/bindings')] },
    );
    const isOurs = (path) => tree.byPath(path).binding.file.startsWith(builtInBindings);
    expect(['/gpio', '/leds', '/keys', '/uart@0'].map(isOurs)).toEqual([true, false, false, false]);
    const board = await boot(tree);
    await board.api('led', leds).set('led', true);
    await board.emulator('key', keys).press('key');
    expect([await board.emulator('led', leds).isLit('led'), board.api('key', keys).isPressed('key')]).toEqual([
      true,
      true,
    ]);
    expect(await board.api('uart0', uart).getConfig()).toMatchObject({ baudRate: 9600, stopBits: 2, parity: 'none' });
  });
});
