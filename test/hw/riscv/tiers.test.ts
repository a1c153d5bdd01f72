// Random loops that trap, change their rights and take interrupts must not tell compiled code from the interpreter.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EBREAK, execute, MSIP } from './bare-cpu.js';
import { addi, branch, csr, iType, jal, lengthOf, li, load, rType, START, store } from './support.js';

const [MSTATUS, MIE, MTVEC, MEPC, MCAUSE, MTVAL, PMPCFG, PMPADDR] = [
  0x300, 0x304, 0x305, 0x341, 0x342, 0x343, 0x3a0, 0x3b0,
];
const [MCYCLE, MINSTRET] = [0xb00, 0xb02];
const [ECALL, MRET, ILLEGAL, FENCE_I] = [0x73, 0x3020_0073, 0xffff_ffff, 0x100f];
const [MPP, MPRV] = [0x1800, 0x2_0000];
/** The registers that the random instructions do not write. */
const [SCRATCH, POINTER, LAPS, DEVICE, TRAPS, HASH, HANDLER_SCRATCH] = [5, 20, 21, 22, 23, 24, 25];
/** It ends at a page's end. */
const GUARD = START + 0x8ff0;

const add = (rd, rs1, rs2) => rType(0x33, 0, 0, rd, rs1, rs2);
const mix = (number) => [
  csr(2, HANDLER_SCRATCH, number, 0),
  add(HASH, HASH, HANDLER_SCRATCH),
  iType(0x13, 1, HANDLER_SCRATCH, HASH, 5),
  add(HASH, HASH, HANDLER_SCRATCH),
];
const status = (funct3, bits) => [...li(SCRATCH, bits), csr(funct3, 0, MSTATUS, SCRATCH)];

/** It skips an instruction that traps, and answers a call from user mode by returning to machine mode. */
const HANDLER = [
  ...[MCAUSE, MEPC, MTVAL, MSTATUS, MINSTRET, MCYCLE].flatMap(mix),
  addi(TRAPS, TRAPS, 1),
  csr(2, HANDLER_SCRATCH, MCAUSE, 0),
  branch(5, HANDLER_SCRATCH, 0, 12),
  store(2, DEVICE, 0, 0),
  MRET,
  addi(HANDLER_SCRATCH, HANDLER_SCRATCH, -8),
  branch(1, HANDLER_SCRATCH, 0, 16),
  ...li(HANDLER_SCRATCH, MPP),
  csr(2, 0, MSTATUS, HANDLER_SCRATCH),
  csr(2, HANDLER_SCRATCH, MEPC, 0),
  addi(HANDLER_SCRATCH, HANDLER_SCRATCH, 4),
  csr(1, 0, MEPC, HANDLER_SCRATCH),
  MRET,
];
const TO_USER = [0x297, addi(SCRATCH, SCRATCH, 28), csr(1, 0, MEPC, SCRATCH), ...status(3, MPP), MRET];

const [data, offset] = [fc.integer({ min: 10, max: 13 }), fc.integer({ min: -12, max: 12 })];
const made = (make, ...parts) => fc.tuple(...parts).map((values) => [make(...values)].flat());
const atomic = (funct5, rd, rs2) => rType(0x2f, 2, funct5 << 2, rd, POINTER, rs2);
const item = fc.oneof(
  made((funct3, rd, by) => load(funct3, rd, POINTER, by), fc.constantFrom(0, 1, 2, 4, 5), data, offset),
  made((funct3, rs2, by) => store(funct3, POINTER, rs2, by), fc.constantFrom(0, 1, 2), data, offset),
  made(atomic, fc.constantFrom(0, 1, 3, 16, 28), data, data),
  made((rd) => atomic(2, rd, 0), data),
  made((rd, rs1) => add(rd, rs1, LAPS), data, data),
  made((rd, rs1) => [branch(4, rd, rs1, 8), add(rd, rs1, HASH)], data, data),
  made((rd, number) => csr(2, rd, number, 0), data, fc.constantFrom(MCYCLE, MINSTRET, 0xc02)),
  made(status, fc.constantFrom(2, 3), fc.constantFrom(8, MPRV, MPP)),
  made((rights) => [...li(SCRATCH, 0x1f18 | rights), csr(1, 0, PMPCFG, SCRATCH)], fc.constantFrom(0, 1, 3)),
  fc.constantFrom([ECALL], [EBREAK], [ILLEGAL], [FENCE_I], [store(2, DEVICE, LAPS, 0)], TO_USER),
);

function program(items) {
  const body = [...items.flat(), addi(POINTER, POINTER, 1), addi(LAPS, LAPS, -1)];
  const set = (number, value) => [...li(SCRATCH, value), csr(1, 0, number, SCRATCH)];
  return [
    jal(0, 4 + lengthOf(HANDLER)),
    HANDLER,
    [set(MTVEC, START + 4), set(MIE, 8), set(PMPADDR, GUARD / 4 + 1), set(PMPADDR + 1, -1), set(PMPCFG, 0x1f18)],
    [li(POINTER, GUARD - 24), li(LAPS, 64), li(DEVICE, MSIP), status(2, MPRV | 8)],
    [body, branch(1, LAPS, 0, -lengthOf(body))],
    [ECALL, csr(1, 0, MTVEC, 0), EBREAK],
  ];
}

function outcomeOf(code, compileAfter) {
  const { x, pc, trap, ram, retired } = execute(code, compileAfter);
  return { registers: [...x.subarray(0, 32)], pc, trap, retired, data: ram.toString('hex', 0x8fc0, 0x9040) };
}

test('compiled code and the interpreter agree on traps, counters, PMP and interrupts', () => {
  let traps = 0;
  const property = fc.property(
    fc.array(item, { minLength: 4, maxLength: 16 }),
    fc.integer({ min: 1, max: 9 }),
    (items, compileAfter) => {
      const expected = outcomeOf(program(items), Number.POSITIVE_INFINITY);
      expect([expected.registers[LAPS], expected.trap.cause]).toEqual([0, 3]);
      expect(outcomeOf(program(items), compileAfter)).toEqual(expected);
      traps += expected.registers[TRAPS];
    },
  );
  fc.assert(property, { seed: 9, numRuns: 40 });
  expect(traps).toBeGreaterThan(1000);
});

const TURNS = 26;
/** Each gets the distance to the end of its loop. */
const innerItem = fc.oneof(
  fc.tuple(data, data, data).map((registers) => () => [add(...registers)]),
  fc.tuple(data, offset).map((values) => () => [addi(values[0], TURNS, values[1])]),
  fc.tuple(data, data).map((values) => () => [branch(4, ...values, 8), add(values[0], HASH, LAPS)]),
  fc.tuple(data, data).map((values) => (rest) => [branch(4, ...values, 4 + rest)]),
  fc.constant((rest) => [branch(4, TURNS, LAPS, 4 + rest)]),
  data.map((rd) => () => [load(2, rd, POINTER, 0)]),
  data.map((rs2) => () => [store(2, POINTER, rs2, 0)]),
);

function innerLoop([items, turns, padding]) {
  const body = [...Array(padding).fill(add(HASH, HASH, TURNS)), addi(TURNS, TURNS, -1)];
  for (const make of items) body.unshift(...make(lengthOf(body) + 4));
  const results = [10, 11, 12, 13, TURNS].map((register) => add(HASH, HASH, register));
  return [addi(TURNS, 0, turns), ...body, branch(1, TURNS, 0, -lengthOf(body)), ...results];
}

test('they agree on loops within a loop, short or long, however each is left', () => {
  const loop = fc.tuple(
    fc.array(innerItem, { minLength: 1, maxLength: 8 }),
    fc.integer({ min: 1, max: 40 }),
    fc.constantFrom(0, 0, 1, 70),
  );
  const property = fc.property(
    fc.array(loop, { minLength: 1, maxLength: 3 }),
    fc.integer({ min: 1, max: 20 }),
    (loops, compileAfter) => {
      const body = [...loops.flatMap(innerLoop), addi(LAPS, LAPS, -1)];
      const code = [li(POINTER, GUARD), li(LAPS, 30), body, branch(1, LAPS, 0, -lengthOf(body)), EBREAK];
      const expected = outcomeOf(code, Number.POSITIVE_INFINITY);
      expect([expected.registers[LAPS], expected.trap.cause]).toEqual([0, 3]);
      expect(outcomeOf(code, compileAfter)).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 11, numRuns: 100 });
});
