import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readChipFiles } from '../../dist/board/memory/chip-file.js';
import { surveyMemory } from '../../dist/board/memory/survey.js';
import { Findings } from '../../dist/hw/finding.js';
import { adapter, BANK_1, BANK_2, bank, fmc, region, sram, treeOf } from '../hw/memory-trees.js';
import { ROOT, scratchFolder } from '../support/programs.js';

function chipFile(content) {
  const file = join(scratchFolder(), 'chip.yaml');
  writeFileSync(file, content);
  return file;
}

const chipsOf = (...texts) => readChipFiles(texts.map((text) => chipFile(`version: 1\nname: X\n${text}\n`)));

function findingsOf(body, { clockHz = undefined, chips = [], domains = [] } = {}) {
  const findings = new Findings();
  const trees = new Map(domains.map((domain, index) => [`domain${index}.dts`, treeOf(domain)]));
  surveyMemory(treeOf(body), { clockHz, chips, domains: trees }, findings);
  return findings.all.map(({ severity, rule, message }) => `${severity} ${rule}: ${message}`);
}

const only = (pattern) => [expect.stringMatching(pattern)];
const withTiming = (timing, rest) => fmc({ banks: [bank(0, { timing })], ...rest });
const withControl = (control) => fmc({ banks: [bank(0, { control })] });

describe('a configuration against itself', () => {
  test('a sound one has no finding', () => {
    expect(findingsOf(fmc({ banks: [bank(0), bank(1)] }) + sram('a', BANK_1, 32 << 20))).toEqual([]);
    expect(
      findingsOf(fmc({ refresh: 41 }) + sram('a', BANK_1, 8 << 20) + sram('b', BANK_1 + (8 << 20), 24 << 20)),
    ).toEqual([]);
  });

  test.each([
    [/^error refresh-rate: refresh-rate is 40.*Make it at least 41/, fmc({ refresh: 40 })],
    [/^error refresh-rate: refresh-rate is 0/, fmc({ refresh: 0 })],
    [/^error mode-register: .*at most 8191/, fmc({ mode: 0x2220 })],
    [/^error num-auto-refresh: .*at most 15/, fmc({ more: 'num-auto-refresh = <16>;' })],
    [/^error timing-range: TXSR is 17.*at most 16/, withTiming('2 17 4 6 2 2 2')],
    [/^error timing-range: TRCD is 0.*at least 1/, withTiming('2 6 4 6 2 2 0')],
    [/^error cell-count: st,sdram-timing has 6 cells. Give it 7/, withTiming('2 6 4 6 2 2')],
    [/^error cell-count: st,sdram-control has 2 cells/, withControl('1 4')],
    [
      /^error control-field: cell 2 .* is NR, which cannot be 0xc. Use STM32_FMC_SDRAM_NR_11/,
      withControl('1 12 0x20 0x40 0x100 0x800 0 0'),
    ],
    [/^error sdram-clock: SDCLK is disabled/, withControl('1 4 0x20 0x40 0x100 0 0 0')],
    [/^error bank-number: reg is 2/, fmc({ banks: [bank(2)] })],
    [/^error bank-number: bank@0 has reg 0 too/, fmc({ banks: [bank(0), bank(0).replace('bank@', 'other@')] })],
    [/^error fmc-disabled/, fmc({ parent: 'compatible = "st,stm32-fmc"; status = "disabled";' })],
    [/^warning no-bank/, fmc({ banks: [] })],
    [/^warning cas-latency: .* is 3, but the controller's is 2. Make mode-register 0x220/, fmc({ mode: 0x230 })],
    [/^warning burst-length: .*Make mode-register 0x220/, fmc({ mode: 0x223 })],
    [/^warning operating-mode: .*Make mode-register 0x220/, fmc({ mode: 0x2a0 })],
    [/^warning write-recovery: TWR is 2.*TRAS - TRCD = 7 - 2\). Make TWR 5/, withTiming('2 6 7 6 2 2 2')],
    [/^warning write-recovery: TWR is 2.*TRC - TRCD - TRP = 7 - 2 - 2\). Make TWR 3/, withTiming('2 6 4 7 2 2 2')],
    [/^warning refresh-collision: .*44. Make it 43/, withTiming('2 6 4 10 10 10 10', { refresh: 44 })],
    [/^warning chip-power-up: .*Make it 100/, fmc({ more: 'power-up-delay = <10>;' })],
    [
      /^warning shared-field: TRP is 3 here and 2 in bank@1.*Make it 3 in both/,
      fmc({ banks: [bank(0, { timing: '2 6 4 6 2 3 2' }), bank(1)] }),
    ],
    [
      /^warning memory-size: its size is 64 MiB.*gives 32 MiB.*fault. Make its size 0x2000000/,
      fmc() + sram('a', BANK_1, 64 << 20),
    ],
    [/^warning memory-size: its size is 8 MiB.*the rest is unused/, fmc() + sram('a', BANK_1, 8 << 20)],
    [/^warning memory-bank: .*bank 2, which is not configured/, fmc() + sram('a', BANK_2, 8 << 20)],
    [
      /^warning shared-field: TWR is 3 here and 2 in bank@1, but both must suit the slower chip. Make it 3 in both/,
      fmc({ banks: [bank(0, { timing: '2 6 4 6 3 2 2' }), bank(1)] }),
    ],
    [
      /^warning sdram-disabled: .*bank 2, but nothing starts.*status of \/fmc@a0000000\/sdram to "okay"/,
      fmc({ more: 'status = "disabled";' }) + sram('a', BANK_2, 8 << 20),
    ],
    [
      /^warning memory-alias: it and \/memory@c0000000 lie at the two addresses of SDRAM bank 1/,
      fmc({ parent: 'compatible = "st,stm32h7-fmc";' }) + sram('a', BANK_1, 32 << 20) + sram('b', 0x7000_0000, 4096),
    ],
    [/^warning clock-unknown: .*--clock/, fmc({ rcc: '' })],
    [/^warning adapter-pulse: pulse-on is 0/, sram('a', 0, 4096) + adapter('a', 'pulse-off = <5>;')],
    [/^warning adapter-version/, sram('a', 0, 4096) + adapter('a', 'version = <1>;')],
    [/^error adapter-memory: \/plain has no address/, `a: plain { };${adapter('a')}`],
    [/^warning region-overlap/, region(0x1000, '', 0x2000) + region(0x2000, '')],
    [/^warning access-flags: .*Use 0x3/, region(0x1000, 'nordic,access = <2 0x23>;')],
  ])('%s', (pattern, body) => {
    expect(findingsOf(body)).toEqual(only(pattern));
  });

  test('an error outside the banks hides no warning', () => {
    expect(findingsOf(withTiming('2 6 4 7 2 2 2', { refresh: 8192, mode: 0x2230 }))).toEqual([
      expect.stringMatching(/^error mode-register/),
      expect.stringMatching(/^error refresh-rate: .*at most 8191/),
      expect.stringMatching(/^warning cas-latency: .*Make mode-register 0x220$/),
      expect.stringMatching(/^warning write-recovery/),
      expect.stringMatching(/^warning refresh-period: .*Make refresh-rate 1542$/),
    ]);
  });

  test('a controller that is off is no fault while no memory node needs it', () => {
    expect(findingsOf(fmc({ more: 'status = "disabled";' }) + sram('a', 0x2000_0000, 4096))).toEqual([]);
  });

  test.each([
    ['disable', 0, 0xc000_0000],
    ['disable', 0, 0x7000_0000],
    ['disable', 1, 0xd000_0000],
    ['sdram-sram', 0, 0x6000_0000],
    ['sdram-sram', 1, 0x7000_0000],
    ['sdram-sram', 1, 0xd000_0000],
    ['sdramb2', 0, 0xc000_0000],
    ['sdramb2', 1, 0x7000_0000],
    ['sdramb2', 1, 0xd000_0000],
  ])("with the H7's st,mem-swap %s, bank@%i can be at %i", (swap, reg, base) => {
    const parent = `compatible = "st,stm32h7-fmc"; st,mem-swap = "${swap}";`;
    const tree = treeOf(fmc({ parent, banks: [bank(reg)] }) + sram('a', base, 32 << 20));
    const findings = new Findings();
    const { banks } = surveyMemory(tree, { chips: [], domains: new Map() }, findings);
    expect([banks[0].base, findings.all]).toEqual([base, []]);
  });

  test('64 ms, 8192 rows and 60 MHz give a count of 448', () => {
    const board = (refresh) => fmc({ refresh, banks: [bank(0, { control: '1 8 0x20 0x40 0x100 0x800 0 0' })] });
    expect(findingsOf(board(467), { clockHz: 120e6 })).toEqual([]);
    expect(findingsOf(board(468), { clockHz: 120e6 })).toEqual(
      only(/8192 x \(468 \+ 1\) \/ 60 MHz.*Make refresh-rate 448/),
    );
  });

  test.each(['ahb-prescaler', 'hpre'])("the clock is divided by the RCC's %s", (name) => {
    const body = fmc({ rcc: `clock-frequency = <200000000>; ${name} = <4>;` });
    expect(findingsOf(body)).toEqual(only(/25 MHz, about 99 ms rather than 64 ms/));
    expect(findingsOf(body, { clockHz: 200e6 })).toEqual([]);
  });

  test('a region that two domains enable is an error', () => {
    const own = region(0x1000, 'perm-read;');
    const clash =
      /^error region-domains: the region at 0x00001000 is enabled by two domains, this board .* and domain0.dts/;
    expect(findingsOf(own, { domains: [own] })).toEqual(only(clash));
    expect(findingsOf(own, { domains: [region(0x1000, 'status = "reserved";')] })).toEqual(only(clash));
    expect(findingsOf('', { domains: [own, region(0x1800, '')] })).toEqual(only(/domain0.dts .* and domain1.dts/));
    expect(findingsOf(own, { domains: [region(0x1000, 'status = "disabled";'), region(0x2000, '')] })).toEqual([]);
  });
});

describe('a configuration against a datasheet', () => {
  test('each time is converted by itself, and a count that is right at one clock is wrong at another', () => {
    const chips = chipsOf('tRCD: 20 ns\ntRP: 15 ns\ntWR: 1 clk + 7 ns');
    const at = (clockHz) => findingsOf(fmc(), { clockHz, chips });
    expect(at(200e6)).toEqual([]);
    expect(at(200_000_002)).toEqual(
      only(/^warning chip-tRCD: TRCD is 2.*20 ns, which is 3 cycles.*in cycle 2 after ACTIVE.*Make TRCD 3$/),
    );
    expect(at(300e6).map((text) => text.split('. ').at(-1))).toEqual(['Make TWR 3', 'Make TRP 3', 'Make TRCD 3']);
  });

  test.each([
    ['tMRD: 3 clk', /chip-tMRD: .*Make TMRD 3/],
    ['tXSR: 70 ns', /chip-tXSR: .*Make TXSR 7/],
    ['tRAS: 42 ns', /chip-tRAS: .*Make TRAS 5/],
    ['tRC: 60 ns\ntRFC: 66 ns', /chip-tRFC: .*Make TRC 7/],
    ['tRC: 1 us', /chip-tRC: .*slow the SDRAM clock/],
    ['columns: 256', /chip-geometry: .*Use STM32_FMC_SDRAM_NC_8/],
    ['rows: 8192', /chip-geometry: .*Use STM32_FMC_SDRAM_NR_13/],
    ['width: 16', /chip-geometry: .*Use STM32_FMC_SDRAM_MWID_16/],
    ['internal-banks: 2', /chip-geometry: .*Use STM32_FMC_SDRAM_NB_2/],
    ['refresh-period: 16 ms', /refresh-period: .*rather than 16 ms. Make refresh-rate 370/],
    ['power-up-delay: 200 µs', /chip-power-up: .*Make it 200/],
    ['auto-refreshes: 9', /chip-auto-refresh: .*Make it 9/],
    ['max-clock: { cas2: 83 MHz, cas3: 133 MHz }', /chip-clock: .*allows 83 MHz.*Use STM32_FMC_SDRAM_CAS_3/],
    ['max-clock: { cas2: 83 MHz }', /chip-clock: .*Use STM32_FMC_SDRAM_SDCLK_PERIOD_3$/],
    ['max-clock: { cas3: 50 MHz }', /chip-clock: .*no such latency.*Lower the FMC's clock to 150 MHz/],
    ['bank: 2', /chip-unused: .*bank 2 is not enabled/],
  ])('%j', (text, pattern) => {
    expect(findingsOf(fmc(), { chips: chipsOf(text) })).toEqual(only(pattern));
  });

  test('a shared field must suit the slower of two chips', () => {
    const chips = chipsOf('bank: 1\ntRP: 25 ns');
    expect(findingsOf(fmc({ banks: [bank(0), bank(1)] }), { chips })).toEqual(only(/Make TRP 3 in both banks/));
  });

  test('the values that the warnings name do mend them, and one less would not', () => {
    const property = fc.property(
      fc.integer({ min: 60e6, max: 300e6 }),
      fc.integer({ min: 35_000, max: 100_000 }),
      (clockHz, picoseconds) => {
        const chips = [{ name: 'X', delays: { tXSR: { picoseconds, cycles: 0 } } }];
        const check = (TXSR, refresh) => findingsOf(withTiming(`2 ${TXSR} 4 6 2 2 2`, { refresh }), { clockHz, chips });
        const [refresh, TXSR] = check(1, 8191).map((text) => Number(text.split(' ').at(-1)));
        expect(check(TXSR, refresh)).toEqual([]);
        expect(check(TXSR - 1, refresh)).toHaveLength(1);
        expect((TXSR * 2e12) / clockHz).toBeGreaterThanOrEqual(picoseconds);
        expect((4096 * (refresh + 20) * 2) / clockHz).toBeLessThanOrEqual(0.064);
      },
    );
    fc.assert(property, { seed: 6, numRuns: 25 });
  });
});

describe('the chip file', () => {
  test('a null name is none, and a comment in the style of C gets a hint', () => {
    expect(readChipFiles([chipFile('{"version": 1, "name": null}')])[0].name).toBe('chip.yaml');
    expect(() => readChipFiles([chipFile('// chip\n{"version":1}')])).toThrow('its comments start with #');
  });

  test('version 1 keeps its meaning', () => {
    const delay = (picoseconds, cycles = 0) => ({ picoseconds, cycles });
    expect(readChipFiles([join(ROOT, 'test/board/fixtures/chip-v1.yaml')])).toEqual([
      {
        name: 'Example-7',
        bank: 2,
        rows: 4096,
        columns: 256,
        internalBanks: 4,
        width: 16,
        maxClock: new Map([
          [1, 50e6],
          [2, 100e6],
          [3, 143e6],
        ]),
        delays: {
          tMRD: delay(0, 2),
          tXSR: delay(70_000),
          tRAS: delay(42_000),
          tRC: delay(63_000),
          tRFC: delay(0, 8),
          tWR: delay(7500, 1),
          tRP: delay(18_000),
          tRCD: delay(15_000),
        },
        refreshPeriod: 64e9,
        refreshCycles: 8192,
        powerUpDelay: 200e6,
        autoRefreshes: 2,
      },
    ]);
  });

  const TEXT = 'version: 1\nname: Größe\ntRCD: 7.5 ns # a comment\npower-up-delay: 100 µs\n';
  const CHIP = { name: 'Größe', delays: { tRCD: { picoseconds: 7500, cycles: 0 } }, powerUpDelay: 100e6 };

  test.each([
    ['plain', TEXT],
    ['with a BOM and CRLF', `\ufeff${TEXT.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
    [
      'with other spellings',
      TEXT.replace('tRCD: 7.5 ns', 'TRCD:\u00a07.5\u00a0NS').replace(': 1\n', ': 1.0\n').replace('100 µs', '0.1ms'),
    ],
    ['as JSON', '{ "version": 1, "name": "Größe", "tRCD": "7500 ps", "power-up-delay": "100 us" }'],
  ])('is read %s', (_, content) => {
    expect(readChipFiles([chipFile(content)])).toEqual([CHIP]);
  });

  test.each([
    ['', /has lines such as/],
    ['tRCD: 15 ns', /needs the line "version: 1"/],
    ['version: 2\nnew-key: 1', /:1: "version" is "2", but this release reads only version 1/],
    ['version: 1\ntRCD: 15', /:2: "tRCD" must be a time .* with its unit/],
    ['version: 1\ntRCD: 7,5 ns', /:2: .*but is "7,5 ns"/],
    ['version: 1\ntRCD: -1 ns', /:2: "tRCD" must be/],
    ['version: 1\ntRCD: [15, 20]', /:2: .*but is "\[15, 20\]"/],
    ['version: 1\n\ntRDC: 15 ns', /:3: "tRDC" is not a key/],
    ['version: 1\ntRP: 1 ns\nTRP: 2 ns', /:3: "TRP" is given twice/],
    ['version: 1\nrows: 12', /:2: "rows" must be one of 2048, 4096, 8192/],
    ['version: 1\nrefresh-period: 5 clk', /:2: "refresh-period" must be a time/],
    ['version: 1\nmax-clock:\n  cas2: 133', /:3: "cas2" must be a frequency/],
    ['version: 1\nname: "open', /:2: this is not valid YAML/],
    [Buffer.from(TEXT, 'latin1'), /:2: "name" has a value that is not UTF-8/],
  ])('%j is refused with its line', (content, message) => {
    expect(() => readChipFiles([chipFile(content)])).toThrow(message);
  });

  test('two files must be for different banks', () => {
    expect(() => chipsOf('', 'bank: 2')).toThrow(/both describe bank 2/);
    const chips = chipsOf('bank: 1\nwidth: 32', 'bank: 2\nwidth: 8');
    expect(findingsOf(fmc({ banks: [bank(0), bank(1)] }), { chips })).toEqual(only(/MWID_8/));
  });
});
