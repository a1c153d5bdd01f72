import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createAccess } from 'westerly/hw';
import { SdramController } from '../../dist/hw/stm32-fmc/model.js';

const [SDCR1, SDCR2, SDTR1, SDTR2, SDCMR, SDRTR, SDSR] = [0x140, 0x144, 0x148, 0x14c, 0x150, 0x154, 0x158];
// 9 column bits, 12 row bits, 32 data bits, 4 internal banks, CAS 2, clock / 2, no read burst.
const CONTROL = 0x965;
const RBURST = 0x1000;
const ROW = 2048;
const INTERNAL_BANK = 8 << 20;
const TIMINGS = { TMRD: 2, TXSR: 6, TRAS: 4, TRC: 6, TWR: 2, TRP: 2, TRCD: 2 };

/** A controller with a master that waits for each access. Memory calls return the SDRAM cycles that they took. */
function rig(options = {}) {
  const interrupts = [];
  const model = new SdramController(options, { setInterrupt: (level) => interrupts.push(level) });
  model.reset();
  const self = { model, interrupts, cycle: 0, divider: 2 };
  const access = (kind, window, offset, data) => {
    const start = self.cycle;
    self.cycle = model[kind](createAccess(kind, offset, data, { window, cycle: start }));
    return (self.cycle - start) / self.divider;
  };
  return Object.assign(self, {
    set: (offset, value) => access('write', 0, offset, new Uint8Array(Uint32Array.of(value).buffer)),
    get(offset) {
      const word = new Uint32Array(1);
      access('read', 0, offset, new Uint8Array(word.buffer));
      return word[0];
    },
    read: (offset, data = new Uint8Array(4), bank = 1) => access('read', bank, offset, data),
    write: (offset, data = new Uint8Array(4), bank = 1) => access('write', bank, offset, data),
    /** Waits until all is quiet, up to an edge of the SDRAM clock. */
    rest() {
      self.cycle = 6 * Math.ceil(self.cycle / 6) + 600;
    },
  });
}

function started({ control = CONTROL, second = undefined, count = 0, ...timings } = {}) {
  const fmc = rig();
  const sdtr = Object.values({ ...TIMINGS, ...timings }).reduce((sum, cycles, i) => sum | ((cycles - 1) << (4 * i)), 0);
  fmc.divider = (control >> 10) & 3;
  fmc.set(SDCR1, control);
  fmc.set(SDTR1, sdtr);
  fmc.set(SDTR2, sdtr);
  if (second !== undefined) fmc.set(SDCR2, second);
  for (const mode of [1, 2, 3, 4]) fmc.set(SDCMR, mode | (second === undefined ? 0x10 : 0x18));
  fmc.rest();
  if (count !== 0) fmc.set(SDRTR, count << 1);
  fmc.cycle += fmc.cycle % 2;
  return fmc;
}

describe('registers', () => {
  test('have their reset values', () => {
    const fmc = rig();
    const values = [SDCR1, SDCR2, SDTR1, SDTR2, SDCMR, SDRTR, SDSR].map(fmc.get);
    expect(values).toEqual([0x2d0, 0x2d0, 0x0fffffff, 0x0fffffff, 0, 0, 0]);
  });

  test('SDCLK, RBURST and RPIPE exist only in SDCR1', () => {
    const fmc = rig();
    fmc.set(SDCR2, 0x3965);
    expect(fmc.get(SDCR2)).toBe(0x165);
  });

  test.each([
    [SDCR1, 0x96d, /NR field is reserved/],
    [SDCR1, 0x975, /MWID/],
    [SDCR2, 0x065, /CAS/],
    [SDCR1, 0x565, /SDCLK/],
    [SDCR1, 0x6965, /RPIPE/],
    [SDCMR, 0x17, /MODE/],
    [SDRTR, 40 << 1, /at least 41, but is 40/],
  ])('a reserved value at %i is refused and changes nothing', (offset, value, message) => {
    const fmc = rig();
    const before = fmc.get(offset);
    expect(() => fmc.set(offset, value)).toThrow(message);
    expect(fmc.get(offset)).toBe(before);
  });

  test('BUSY shows while a command runs, but not on the H7', () => {
    const polls = (options) => {
      const fmc = rig(options);
      fmc.set(SDCR1, CONTROL);
      fmc.set(SDCMR, 0x13 | (7 << 5));
      let count = 0;
      while (fmc.get(SDSR) & 0x20) count++;
      return count;
    };
    // Eight refreshes of 16 cycles, at two polls a cycle.
    expect(polls({})).toBe(8 * 16 * 2);
    expect(polls({ h7: true })).toBe(0);
  });
});

describe('start-up', () => {
  test('an access names the command that is missing', () => {
    const fmc = rig();
    fmc.set(SDCR1, CONTROL);
    for (const [mode, name] of ['clock enable', 'precharge all', 'auto-refresh', 'load mode register'].entries()) {
      expect(() => fmc.read(0)).toThrow(`SDRAM bank 1 has not started up: it awaits the ${name} command`);
      expect(() => fmc.write(0)).toThrow(/has not started up/);
      fmc.set(SDCMR, 0x10 | (mode + 1));
    }
    expect(fmc.read(0)).toBeGreaterThan(0);
    expect(() => fmc.read(0, undefined, 2)).toThrow(/bank 2 has not started up/);
  });

  test('commands out of turn, or with no clock, do not count', () => {
    const fmc = rig();
    for (const mode of [1, 2, 3, 4]) fmc.set(SDCMR, 0x10 | mode);
    expect(() => fmc.read(0)).toThrow(/clock enable/);
    fmc.set(SDCR1, CONTROL);
    for (const mode of [4, 3, 2, 1]) fmc.set(SDCMR, 0x10 | mode);
    expect(() => fmc.read(0)).toThrow(/precharge all/);
  });
});

describe('addresses', () => {
  test.each([
    [CONTROL, 32 << 20],
    [0xd54, 8 << 20],
    [0x900, 1 << 20],
    [0x96b, 256 << 20],
  ])('with SDCR %i the chip ends at %i, with no alias', (control, size) => {
    const fmc = started({ control });
    fmc.write(size - 4, Uint8Array.of(1, 2, 3, 4));
    expect(() => fmc.write(size - 2, Uint8Array.of(9, 9, 9, 9))).toThrow(/past the end of SDRAM bank 1/);
    expect(() => fmc.read(size)).toThrow(expect.objectContaining({ code: 'EFAULT' }));
    const back = new Uint8Array(4);
    fmc.read(size - 4, back);
    expect([...back]).toEqual([1, 2, 3, 4]);
  });

  test('the column is bits 10:2, the row 22:11 and the internal bank 24:23', () => {
    for (let bit = 0; bit < 25; bit++) {
      const fmc = started();
      const byte = new Uint8Array(1);
      for (const offset of [0, 2 ** bit, 0]) fmc.read(offset, byte);
      const { rowHits, rowMisses } = fmc.model.inspect();
      expect([bit, rowHits, rowMisses]).toEqual(bit < 11 ? [bit, 2, 1] : bit < 23 ? [bit, 0, 3] : [bit, 1, 2]);
    }
  });

  test('both banks store what a plain array would', () => {
    const step = fc.record({
      bank: fc.constantFrom(1, 2),
      offset: fc.nat(12_000),
      data: fc.oneof(fc.uint8Array({ minLength: 1, maxLength: 9 }), fc.uint8Array({ minLength: 100, maxLength: 600 })),
    });
    const property = fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
      const fmc = started({ second: 0x154, count: 41 });
      const plain = { 1: Buffer.alloc(16_384), 2: Buffer.alloc(16_384) };
      for (const { bank, offset, data } of steps) {
        const before = Buffer.alloc(data.length, 0xee);
        fmc.read(offset, before, bank);
        expect(before.equals(plain[bank].subarray(offset, offset + data.length))).toBe(true);
        fmc.write(offset, data, bank);
        plain[bank].set(data, offset);
      }
    });
    fc.assert(property, { seed: 6, numRuns: 60 });
  });

  test('host memory is spent only where the chip is written', () => {
    const fmc = started({ control: 0x96b });
    for (let offset = 0; offset < 256 << 20; offset += 1 << 20) fmc.read(offset);
    expect(fmc.model.inspect().residentBytes).toBe(0);
    fmc.write(0);
    fmc.write(200 << 20);
    expect(fmc.model.inspect().residentBytes).toBe(8192);
  });

  test('a protected bank ignores writes', () => {
    const fmc = started();
    fmc.write(0, Uint8Array.of(1));
    fmc.set(SDCR1, CONTROL | 0x200);
    fmc.write(0, Uint8Array.of(2));
    const back = new Uint8Array(1);
    fmc.read(0, back);
    expect([back[0], fmc.model.inspect().ignoredWrites]).toEqual([1, 1]);
  });
});

describe('timing', () => {
  test('a closed row costs TRCD, another row TRP too, and an open row only CAS', () => {
    const fmc = started({ TRCD: 3, TRP: 5 });
    expect([fmc.read(0), fmc.read(64), fmc.read(ROW), fmc.read(INTERNAL_BANK), fmc.write(ROW)]).toEqual([
      6, 3, 11, 6, 1,
    ]);
  });

  test.each([1, 2, 3])('CAS latency %i', (cas) => {
    const fmc = started({ control: (CONTROL & ~0x180) | (cas << 7) });
    fmc.read(0);
    expect(fmc.read(64, new Uint8Array(64))).toBe(cas + 16);
  });

  test('the read pipe counts in cycles of the input clock', () => {
    const fmc = started({ control: CONTROL | 0x400 | 0x4000 });
    expect(fmc.read(0) * 3).toBe((2 + 2 + 1) * 3 + 2);
  });

  test('a narrow bus takes more cycles', () => {
    const cycles = [0x20, 0x10, 0].map((width) => started({ control: 0x945 | width }).write(0, new Uint8Array(64)));
    expect(cycles).toEqual([2 + 16, 2 + 32, 2 + 64]);
  });

  test('with RBURST a read that goes on from the last one has no latency', () => {
    const cycles = (control) => {
      const fmc = started({ control });
      return [fmc.read(0), fmc.read(4), fmc.read(8), fmc.read(40), fmc.write(0), fmc.read(44)];
    };
    expect(cycles(CONTROL)).toEqual([5, 3, 3, 3, 1, 3]);
    expect(cycles(CONTROL | RBURST)).toEqual([5, 1, 1, 3, 1, 3]);
  });

  // The first write opens a row in cycle 0 and has its word in cycle 2. The second needs another row.
  test.each([
    [{}, 4 + 2 + 3],
    [{ TRAS: 12 }, 12 + 2 + 3],
    [{ TWR: 9 }, 2 + 9 + 2 + 3],
    [{ TRC: 15 }, 15 + 3],
  ])('changing rows waits for %o', (timings, total) => {
    const fmc = started(timings);
    expect(fmc.write(0) + fmc.write(ROW)).toBe(total);
  });

  test('an access waits TMRD after the mode register is loaded', () => {
    const cycles = (TMRD) => {
      const fmc = started({ TMRD });
      fmc.set(SDCMR, 0x14);
      return fmc.read(0);
    };
    expect(cycles(12) - cycles(2)).toBe(10);
  });

  test('a transfer across rows opens each of them', () => {
    const fmc = started();
    expect(fmc.write(ROW - 32, new Uint8Array(64))).toBe(2 + 8 + (1 + 2 + 2) + 8);
    expect(fmc.model.inspect()).toMatchObject({ rowHits: 0, rowMisses: 2, writes: 1, bytesWritten: 64 });
  });

  test('bank 2 takes TRP from SDTR1, and TRCD from its own SDTR2', () => {
    const fmc = started({ second: 0x165, TRP: 3 });
    fmc.set(SDTR2, 0x04f0f000);
    fmc.rest();
    fmc.read(0, undefined, 2);
    expect(fmc.read(ROW, undefined, 2)).toBe(3 + 5 + 3);
  });
});

describe('refresh', () => {
  test('comes every COUNT + 1 cycles, however long the bus is idle, and closes the rows', () => {
    const fmc = started({ count: 99 });
    fmc.read(0);
    fmc.cycle += 2 * (100 * 1e9 + 50);
    expect(fmc.read(0)).toBe(5);
    expect(fmc.model.inspect()).toMatchObject({ refreshes: 1e9, refreshStalls: 0, rowMisses: 2 });
  });

  test('an access that meets a refresh waits for its precharge and TRC', () => {
    const fmc = started({ count: 99, TRP: 3, TRC: 9 });
    const due = fmc.cycle - 2 + 200;
    fmc.read(0);
    fmc.cycle = due;
    expect(fmc.read(0)).toBe(3 + 9 + 5);
    expect(fmc.model.inspect()).toMatchObject({ refreshes: 1, refreshStalls: 1, refreshStallCycles: 24 });
  });

  test('a long transfer lets refreshes in, and none is lost', () => {
    const fmc = started({ count: 99, control: 0x945 });
    const cycles = fmc.write(0, new Uint8Array(4096));
    expect(fmc.model.inspect().refreshes).toBeGreaterThanOrEqual(Math.floor(cycles / 100) - 1);
    expect(fmc.get(SDSR) & 1).toBe(0);
  });

  test('a refresh that is overtaken by the next sets RE, which interrupts until CRE', () => {
    const fmc = started({ count: 41, TRC: 16 });
    fmc.set(SDRTR, 0x4000 | (41 << 1));
    fmc.set(SDCMR, 0x13 | (14 << 5));
    fmc.read(0);
    expect([fmc.get(SDSR) & 1, fmc.interrupts]).toEqual([1, [true]]);
    fmc.set(SDRTR, 0x4001 | (41 << 1));
    expect([fmc.get(SDSR) & 1, fmc.get(SDRTR), fmc.interrupts]).toEqual([0, 0x4052, [true, false]]);
  });

  test('self-refresh needs no refreshes, keeps the data, and costs TXSR to leave', () => {
    const fmc = started({ count: 99, TXSR: 11 });
    fmc.write(0, Uint8Array.of(7));
    fmc.set(SDCMR, 0x15);
    fmc.rest();
    expect(fmc.get(SDSR)).toBe(1 << 1);
    fmc.rest();
    const back = new Uint8Array(1);
    expect(fmc.read(0, back)).toBe(11 + 5);
    expect([back[0], fmc.get(SDSR), fmc.model.inspect().refreshes]).toEqual([7, 0, 0]);
  });

  test('self-refresh lasts TRAS at least', () => {
    const fmc = started({ TRAS: 13 });
    fmc.set(SDCMR, 0x15);
    expect(Math.ceil(fmc.read(0))).toBe(13 + 6 + 5);
  });

  test('power-down keeps the refreshes going, and costs one cycle to leave', () => {
    const fmc = started({ count: 99, second: 0x165 });
    fmc.set(SDCMR, 0x0e);
    fmc.cycle += 2 * 350;
    expect(fmc.get(SDSR)).toBe(2 << 3);
    expect([fmc.read(0, undefined, 2), fmc.get(SDSR), fmc.model.inspect().refreshes]).toEqual([1 + 5, 0, 3]);
  });

  test('with any timings, transfers end in order and no faster than the data lines allow', () => {
    const cycles = fc.integer({ min: 1, max: 16 });
    const timings = fc.record(
      { TRAS: cycles, TRC: cycles, TWR: cycles, TRP: cycles, TRCD: cycles },
      { noNullPrototype: true },
    );
    const step = fc.tuple(
      fc.constantFrom('read', 'write'),
      fc.nat((32 << 20) - 4096),
      fc.integer({ min: 1, max: 4096 }),
    );
    const property = fc.property(timings, fc.integer({ min: 41, max: 300 }), fc.array(step), (chosen, count, steps) => {
      const fmc = started({ ...chosen, count });
      for (const [kind, offset, length] of steps) {
        expect(fmc[kind](offset, new Uint8Array(length))).toBeGreaterThanOrEqual(length / 4);
      }
    });
    fc.assert(property, { seed: 6, numRuns: 100 });
  });
});
