/** The WebAssembly for each instruction that does not jump. */
import { type Instruction, isLoad, isStore, Op, SINK } from '../cpu/ops.js';
import * as layout from '../cpu/state.js';
import { Atomic, type FunctionBuilder, Wasm } from './wasm.js';

/** The first three are the function's parameters. `registers` is x0, which the others follow. */
export const Local = {
  entry: 0,
  budget: 1,
  tables: 2,
  address: 3,
  window: 4,
  value: 5,
  registers: 6,
  count: 38,
} as const;

const BINARY: Readonly<Record<number, number>> = {
  [Op.add]: Wasm.add,
  [Op.sub]: Wasm.sub,
  [Op.sll]: Wasm.shl,
  [Op.slt]: Wasm.ltS,
  [Op.sltu]: Wasm.ltU,
  [Op.xor]: Wasm.xor,
  [Op.srl]: Wasm.shrU,
  [Op.sra]: Wasm.shrS,
  [Op.or]: Wasm.or,
  [Op.and]: Wasm.and,
  [Op.mul]: Wasm.mul,
  [Op.addi]: Wasm.add,
  [Op.slli]: Wasm.shl,
  [Op.slti]: Wasm.ltS,
  [Op.sltiu]: Wasm.ltU,
  [Op.xori]: Wasm.xor,
  [Op.srli]: Wasm.shrU,
  [Op.srai]: Wasm.shrS,
  [Op.ori]: Wasm.or,
  [Op.andi]: Wasm.and,
};
const ACCESSES: Readonly<Record<number, number>> = {
  [Op.lb]: Wasm.load8s,
  [Op.lh]: Wasm.load16s,
  [Op.lw]: Wasm.load,
  [Op.lbu]: Wasm.load8u,
  [Op.lhu]: Wasm.load16u,
  [Op.sb]: Wasm.store8,
  [Op.sh]: Wasm.store16,
  [Op.sw]: Wasm.store,
};
const NATIVE_AMOS: Readonly<Record<number, number>> = {
  [Op.amoswap]: Atomic.exchange,
  [Op.amoadd]: Atomic.add,
  [Op.amoxor]: Atomic.xor,
  [Op.amoand]: Atomic.and,
  [Op.amoor]: Atomic.or,
};
/** When the old value is the one to keep. */
const KEEPS_OLD: Readonly<Record<number, number>> = {
  [Op.amomin]: Wasm.ltS,
  [Op.amomax]: Wasm.gtS,
  [Op.amominu]: Wasm.ltU,
  [Op.amomaxu]: Wasm.gtU,
};
const WINDOW_BYTES: number = layout.WINDOW_WORDS * 4;

/**
 * Registers are cached in locals and written through to memory, so the function can return anywhere at no cost.
 * Those that a loop holds are not: each way out of it must call `storeHeld`.
 */
export class Operations {
  /** A bit for each register whose local is valid here. */
  cached = 0;
  readonly #held = new Set<number>();
  readonly #code: FunctionBuilder;
  readonly #stateOffset: number;

  constructor(code: FunctionBuilder, stateOffset: number) {
    this.#code = code;
    this.#stateOffset = stateOffset;
  }

  /** Not within an `if`: the local must be valid on every path. */
  cache(register: number): void {
    if (register === 0 || ((this.cached >> register) & 1) !== 0) return;
    this.cached |= 1 << register;
    this.#loadState(register).set(Local.registers + register);
  }

  read(register: number): FunctionBuilder {
    return register === 0 ? this.#code.constant(0) : this.#code.get(Local.registers + register);
  }

  /** Takes the value from the stack. */
  write(register: number): void {
    if (register === SINK) {
      this.#code.emit(Wasm.drop);
      return;
    }
    this.cached |= 1 << register;
    this.#code.set(Local.registers + register);
    if (!this.#held.has(register)) this.#store(register);
  }

  /** Caches the register too, since a way out may come before its first write. */
  hold(register: number): void {
    if (register === SINK) return;
    this.cache(register);
    this.#held.add(register);
  }

  storeHeld(): void {
    for (const register of this.#held) this.#store(register);
  }

  releaseHeld(): void {
    this.#held.clear();
  }

  #store(register: number): void {
    this.storeState(register, (): unknown => this.read(register));
  }

  storeState(word: number, value: () => unknown): void {
    this.#code.constant(0);
    value();
    this.#code.access(Wasm.store, this.#stateOffset + word * 4);
  }

  #loadState(word: number): FunctionBuilder {
    return this.#code.constant(0).access(Wasm.load, this.#stateOffset + word * 4);
  }

  /** `leave` emits the way out for an access that no window serves. */
  translate(instruction: Instruction, leave: () => void): void {
    const { op, rd, rs1, rs2, immediate } = instruction;
    const code = this.#code;
    if (op === Op.fence) {
      code.atomic(Atomic.fence);
      return;
    }
    if (op >= Op.lb) this.#locate(instruction, leave);
    if (isStore(op)) {
      code.get(Local.address);
      this.read(rs2).access(ACCESSES[op] as number);
      return;
    }
    if (isLoad(op)) code.get(Local.address).access(ACCESSES[op] as number);
    else if (op >= Op.lr) this.#atomic(instruction);
    else if (op >= Op.lui) code.constant(immediate);
    else if (op >= Op.addi)
      this.read(rs1)
        .constant(immediate)
        .emit(BINARY[op] as number);
    else if (op >= Op.div) this.#divide(instruction);
    else if (op >= Op.mulh) this.#multiplyHigh(instruction);
    else {
      this.read(rs1);
      this.read(rs2).emit(BINARY[op] as number);
    }
    this.write(rd);
  }

  #multiplyHigh({ op, rs1, rs2 }: Instruction): void {
    this.read(rs1).emit(op === Op.mulhu ? Wasm.extendU : Wasm.extendS);
    this.read(rs2).emit(op === Op.mulh ? Wasm.extendS : Wasm.extendU);
    this.#code.emit(Wasm.mul64, Wasm.const64, 32, Wasm.shrU64, Wasm.wrap);
  }

  /** WebAssembly traps on a division by zero and on overflow, where RISC-V has a result. */
  #divide({ op, rs1, rs2 }: Instruction): void {
    const code = this.#code;
    this.read(rs2).emit(Wasm.eqz).choose();
    if (op === Op.div || op === Op.divu) code.constant(-1);
    else this.read(rs1);
    code.emit(Wasm.else);
    if (op === Op.div) {
      this.read(rs2).constant(-1).emit(Wasm.eq).choose().constant(0);
      this.read(rs1).emit(Wasm.sub, Wasm.else);
    }
    this.read(rs1);
    this.read(rs2).emit([Wasm.divS, Wasm.divU, Wasm.remS, Wasm.remU][op - Op.div] as number);
    if (op === Op.div) code.close();
    code.close();
  }

  /** Sets `Local.address` to the place in the memory, through the address's window. */
  #locate({ op, rs1, immediate }: Instruction, leave: () => void): void {
    const code = this.#code;
    const table = this.#stateOffset + (isLoad(op) || op === Op.lr ? 0 : layout.WRITE_TABLE * 4);
    const field = (word: number): FunctionBuilder => code.get(Local.window).access(Wasm.load, table + word * 4);
    this.read(rs1).constant(immediate).emit(Wasm.add).tee(Local.address);
    code.constant(layout.PAGE_BITS - Math.log2(WINDOW_BYTES)).emit(Wasm.shrU);
    code
      .constant((layout.WINDOWS - 1) * WINDOW_BYTES)
      .emit(Wasm.and)
      .get(Local.tables)
      .emit(Wasm.add)
      .set(Local.window);
    code.get(Local.address);
    field(layout.WINDOW_START).emit(Wasm.sub).tee(Local.address);
    field(layout.WINDOW_REACH).emit(Wasm.geU);
    if (op >= Op.lr) this.read(rs1).constant(3).emit(Wasm.and, Wasm.or);
    code.open(Wasm.if);
    leave();
    code.close().get(Local.address);
    field(layout.WINDOW_OFFSET).emit(Wasm.add).set(Local.address);
  }

  #atomic({ op, rs1, rs2 }: Instruction): void {
    const code = this.#code;
    if (op === Op.lr) {
      code.get(Local.address).atomic(Atomic.load).set(Local.value);
      this.storeState(layout.RESERVED_ADDRESS, (): unknown => this.read(rs1));
      this.storeState(layout.RESERVED_VALUE, (): unknown => code.get(Local.value));
      this.storeState(layout.RESERVATION_WATCHED, (): unknown => code.constant(0));
      code.get(Local.value);
    } else if (op === Op.sc) {
      this.#loadState(layout.RESERVED_ADDRESS);
      this.read(rs1).emit(Wasm.eq).choose().get(Local.address);
      this.#loadState(layout.RESERVED_VALUE).tee(Local.value);
      this.read(rs2).atomic(Atomic.compareExchange).get(Local.value).emit(Wasm.ne, Wasm.else).constant(1).close();
      this.storeState(layout.RESERVED_ADDRESS, (): unknown => code.constant(layout.NO_RESERVATION));
    } else if (op in NATIVE_AMOS) {
      code.get(Local.address);
      this.read(rs2).atomic(NATIVE_AMOS[op] as number);
    } else {
      code.open(Wasm.loop, 'retry').get(Local.address).get(Local.address).atomic(Atomic.load).tee(Local.value);
      code.get(Local.value);
      this.read(rs2).get(Local.value);
      this.read(rs2)
        .emit(KEEPS_OLD[op] as number, Wasm.select)
        .atomic(Atomic.compareExchange);
      code.get(Local.value).emit(Wasm.ne).branch(Wasm.brIf, 'retry').close().get(Local.value);
    }
  }
}
