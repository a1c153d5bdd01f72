/*
 * One RV32IMAC core, with no thread code. Three tiers execute its instructions, on the same registers:
 *
 *   compiled code  hot regions, as WebAssembly (../compiler)
 *   interpreter    all other code, from the decoded cache (interpreter.ts)
 *   this class     whatever may trap, touches a CSR or leaves the windows onto RAM
 *
 * The first two never trap. They stop before an instruction that they cannot finish, so every trap is precise.
 */

import type { AccessSize } from '../../../device/hardware.js';
import { hex } from '../../../text/index.js';
import { Compiler } from '../compiler/compiler.js';
import { amoResult } from './arithmetic.js';
import { CodeCache, type CodePage, slotOf } from './code-cache.js';
import { Csrs, Status } from './csrs.js';
import { lengthOf } from './decode.js';
import { Interpreter } from './interpreter.js';
import { MemoryUnit } from './memory-unit.js';
import type { Monitor } from './monitor.js';
import { type Instruction, isAmo, isCsr, isLoad, isStore, Op, unpack } from './ops.js';
import type { CpuSetup, Extent, HartBus, HartSignals, Stretch } from './platform.js';
import { Pmp } from './pmp.js';
import {
  ASSIST,
  NO_RESERVATION,
  PC,
  RESERVATION_WATCHED,
  RESERVED_ADDRESS,
  RESERVED_VALUE,
  STATE_BYTES,
} from './state.js';
import { Cause, causeName, INTERRUPT, Interrupt, MACHINE, Trap, USER } from './traps.js';

const BY_PRIORITY: readonly number[] = [Interrupt.external, Interrupt.software, Interrupt.timer];
/** From `lb` to `sw`. */
const SIZES: readonly AccessSize[] = [1, 2, 4, 1, 2, 1, 2, 4];

/** Why `run` returned. After `wfi` the caller may sleep; a `Trap` had no handler, and has changed nothing. */
export type Pause = 'yield' | 'wfi' | Trap;

export class Cpu {
  /** x0 to x31 come first. */
  readonly state: Int32Array;
  readonly csrs: Csrs;
  readonly pmp: Pmp;
  /** Instructions, since the hart was made. */
  retired = 0;
  /** A jump to this address or above, where nothing executes, counts as a trap with no handler. */
  escapeFrom: number = Number.POSITIVE_INFINITY;
  readonly #bus: HartBus;
  readonly #signals: HartSignals;
  readonly #monitor: Monitor;
  readonly #memory: MemoryUnit;
  readonly #cache: CodeCache;
  readonly #interpreter: Interpreter;
  readonly #compiler: Compiler;
  readonly #halves: Uint16Array;
  /** The interrupts that the hart accepted when it last looked. */
  #unmasked = 0;
  #peeked: Stretch | undefined;
  #pause: Pause | undefined;

  constructor(setup: CpuSetup, bus: HartBus, signals: HartSignals, monitor: Monitor) {
    this.state = new Int32Array(setup.memory.buffer, setup.stateOffset, STATE_BYTES / 4).fill(0);
    this.#halves = new Uint16Array(setup.memory.buffer);
    this.#bus = bus;
    this.#signals = signals;
    this.#monitor = monitor;
    monitor.onChange = (): void => this.#memory.closeWindows();
    this.pmp = new Pmp(monitor.onChange);
    this.csrs = new Csrs(setup.hartId, this.pmp, signals, this);
    this.#memory = new MemoryUnit(this.state, bus, this.pmp, this.csrs, monitor);
    this.#cache = new CodeCache(
      (address: number): number | undefined => this.#peek(address),
      (page: CodePage): void => this.#compiler.forget(page),
    );
    this.#interpreter = new Interpreter(this.state, this.#cache);
    this.#compiler = new Compiler(setup, this.#cache);
  }

  get pc(): number {
    return (this.state[PC] as number) >>> 0;
  }

  set pc(address: number) {
    this.state[PC] = address & ~1;
  }

  /** One for each instruction, and what the bus took beyond that. */
  get cycles(): number {
    return this.retired + this.#bus.stalled;
  }

  /** Clears the registers and CSRs. Decoded code stays, until `synchronizeCode`. */
  reset(pc: number): void {
    this.state.fill(0, 0, PC);
    this.state[RESERVED_ADDRESS] = NO_RESERVATION;
    this.pc = pc;
    this.csrs.reset();
  }

  /** What `fence.i` does. */
  synchronizeCode(): void {
    this.#cache.synchronize();
  }

  /** Ends `run` after the instruction in hand, which has used a device and so may have raised an interrupt. */
  yield(): void {
    this.#pause ??= 'yield';
  }

  /** The bits of the instruction at an address, if it has been fetched. */
  bitsAt(pc: number): number | undefined {
    return this.#cache.instructionAt(pc) && (this.#cache.pageAt(pc).bits[slotOf(pc)] as number) >>> 0;
  }

  /** Takes a pending interrupt, and then executes about `budget` instructions. */
  run(budget: number): Pause {
    this.#pause = undefined;
    this.#monitor.refresh();
    this.#takeInterrupt();
    const end = this.retired + budget;
    while (this.#pause === undefined && this.retired < end) {
      try {
        this.#advance(end - this.retired);
      } catch (error) {
        if (!(error instanceof Trap)) throw error;
        this.#enterHandler(error);
        // A loop of traps retires nothing, and must still end the run.
        this.yield();
      }
    }
    return this.#pause ?? 'yield';
  }

  #advance(budget: number): void {
    const { state, pc } = this;
    const executable = this.#memory.executableAround(pc, this.csrs.mode);
    const entry = executable && this.#compiler.entryAt(pc, executable);
    if (entry === undefined) this.#interpret(pc, executable);
    else this.retired += budget - entry.run(budget, this.#memory.tables);
    if (((state[PC] as number) & ASSIST) === 0) return;
    this.pc = state[PC] as number;
    this.#assist();
  }

  #interpret(pc: number, executable: Extent | undefined): void {
    // With no extent, PMP or the bus refuses the fetch, and says why.
    if (executable === undefined) this.#memory.fetch(pc);
    const page = this.#cache.pageAt(pc);
    const start = pc - page.base;
    if (page.code[start] === 0) {
      const low = this.#memory.fetch(pc);
      this.#cache.add(page, pc, lengthOf(low) === 2 ? low : low | (this.#memory.fetch((pc + 2) >>> 0) << 16));
    }
    const end = pc + ((page.code[start] as number) >> 24);
    if (executable !== undefined && end <= executable.end) this.#compiler.warm(page, pc, executable);
    else this.#memory.fetch((end - 2) >>> 0);
    const limit = Math.min(Math.max(end, executable?.end ?? 0) - page.base, 1 << 16);
    this.retired += this.#interpreter.run(page, start, limit, this.#memory.tables);
  }

  /** Executes the decoded instruction at the pc, which a faster tier has left. */
  #assist(): void {
    const { pc } = this;
    const { code, base } = this.#cache.pageAt(pc);
    const instruction = unpack(code[pc - base] as number, code[pc - base + 1] as number);
    const next = this.#execute(instruction, pc + instruction.length);
    this.pc = next;
    this.retired++;
    if (instruction.op === Op.mret || isCsr(instruction.op)) this.#afterPrivileged();
  }

  /** An interrupt that has just been enabled is taken before the next instruction. */
  #afterPrivileged(): void {
    if ((this.#acceptedInterrupts() & ~this.#unmasked) !== 0) this.#takeInterrupt();
    else this.#unmasked = this.#acceptedInterrupts();
  }

  /** Returns the next pc. */
  #execute(instruction: Instruction, next: number): number {
    const { op, rd, rs1, rs2, immediate } = instruction;
    const x = this.state;
    const [address, operand] = [((x[rs1] as number) + immediate) >>> 0, x[rs2] as number];
    if (isCsr(op)) x[rd] = this.#accessCsr(instruction);
    else if (isLoad(op)) {
      const size = SIZES[op - Op.lb] as AccessSize;
      const spare = op === Op.lb || op === Op.lh ? 32 - size * 8 : 0;
      x[rd] = (this.#memory.load(address, size) << spare) >> spare;
    } else if (isStore(op)) this.#memory.store(address, operand, SIZES[op - Op.lb] as AccessSize);
    else if (isAmo(op)) x[rd] = this.#memory.modify(address, (old: number): number => amoResult(op, old, operand));
    else if (op === Op.lr || op === Op.lrWatched) x[rd] = this.#loadReserved(address, op === Op.lrWatched);
    else if (op === Op.sc) x[rd] = this.#storeConditional(address, operand) ? 0 : 1;
    else if (op === Op.jalr) {
      x[rd] = next;
      this.#cache.noteJump(this.pc, address - (address % 2));
      return address;
    } else return this.#executeSystem(op, next);
    return next;
  }

  #executeSystem(op: number, next: number): number {
    const { csrs } = this;
    if (op === Op.ecall) throw new Trap(csrs.mode === USER ? Cause.userCall : Cause.machineCall, 0);
    if (op === Op.ebreak) throw new Trap(Cause.breakpoint, 0);
    if (op === Op.mret && csrs.mode === MACHINE) {
      csrs.leaveTrap();
      this.state[RESERVED_ADDRESS] = NO_RESERVATION;
      return csrs.epc;
    }
    if (op === Op.fenceI) this.synchronizeCode();
    else if (op === Op.wfi && (csrs.mode === MACHINE || (csrs.status & Status.tw) === 0)) this.#pause = 'wfi';
    else throw this.#illegal();
    return next;
  }

  #illegal(): Trap {
    return new Trap(Cause.illegalInstruction, this.bitsAt(this.pc) as number);
  }

  #accessCsr({ op, rs1, immediate: csr }: Instruction): number {
    const old = this.csrs.read(csr);
    if (old === undefined) throw this.#illegal();
    const operand = op >= Op.csrrwi ? rs1 : (this.state[rs1] as number);
    const replaces = op === Op.csrrw || op === Op.csrrwi;
    if (!replaces && rs1 === 0) return old;
    const combined = op === Op.csrrs || op === Op.csrrsi ? old | operand : old & ~operand;
    if (!this.csrs.write(csr, replaces ? operand : combined)) throw this.#illegal();
    return old;
  }

  #loadReserved(address: number, isWatched: boolean): number {
    if (address % 4 !== 0) throw new Trap(Cause.loadMisaligned, address);
    if (isWatched) this.#monitor.watch(address);
    const value = this.#memory.load(address, 4);
    this.state[RESERVED_ADDRESS] = address;
    this.state[RESERVED_VALUE] = value;
    this.state[RESERVATION_WATCHED] = Number(isWatched);
    return value;
  }

  #storeConditional(address: number, value: number): boolean {
    const { state } = this;
    if (address % 4 !== 0) throw new Trap(Cause.storeMisaligned, address);
    const isReserved = state[RESERVED_ADDRESS] === (address | 0);
    state[RESERVED_ADDRESS] = NO_RESERVATION;
    const isWatched = state[RESERVATION_WATCHED] === 1;
    return isReserved && this.#memory.storeConditional(address, state[RESERVED_VALUE] as number, value, isWatched);
  }

  #acceptedInterrupts(): number {
    const { mode, status, enabled } = this.csrs;
    return mode === USER || (status & Status.mie) !== 0 ? enabled : 0;
  }

  #takeInterrupt(): void {
    this.#unmasked = this.#acceptedInterrupts();
    const pending = this.#unmasked === 0 ? 0 : this.#signals.pending(this.#unmasked);
    if (pending === 0) return;
    const bit = BY_PRIORITY.find((candidate: number): boolean => ((pending >> candidate) & 1) !== 0) as number;
    this.#signals.accept(bit);
    this.#enterHandler(new Trap(INTERRUPT | bit, 0));
  }

  #enterHandler(trap: Trap): void {
    const handler = this.#handlerOf(trap);
    if (typeof handler !== 'number') {
      const reasons = [trap.reason, handler].filter(Boolean);
      this.#pause = new Trap(trap.cause, trap.value, reasons.join('; ') || undefined);
      return;
    }
    this.csrs.enterTrap(trap.cause, trap.value, this.pc | 0);
    this.state[RESERVED_ADDRESS] = NO_RESERVATION;
    this.#unmasked = 0;
    this.pc = handler;
  }

  /** Its address; or why `mtvec` leads to where the hart could only trap again, if firmware has written it at all. */
  #handlerOf({ cause }: Trap): number | string | undefined {
    const { vector, ignoredVector, mode, epc, cause: earlier } = this.csrs;
    if (cause === Cause.fetchFault && this.pc >= this.escapeFrom) return undefined;
    if (vector === undefined) {
      if (ignoredVector === undefined) return undefined;
      return `the write of ${hex(ignoredVector >>> 0, 8)} to mtvec was ignored: align the handler to 4 bytes`;
    }
    const handler = ((vector & ~3) + (cause < 0 && (vector & 1) === 1 ? (cause & ~INTERRUPT) * 4 : 0)) >>> 0;
    if (handler === this.pc && mode === MACHINE && cause === Cause.illegalInstruction) {
      return `mtvec leads here, and the trap before was: ${causeName(earlier)} at ${hex(epc >>> 0, 8)}`;
    }
    const canExecute = this.#memory.executableAround(handler, MACHINE) !== undefined;
    return canExecute ? handler : `mtvec leads to ${hex(handler, 8)}, where nothing can execute`;
  }

  #peek(address: number): number | undefined {
    let stretch = this.#peeked;
    if (stretch === undefined || address < stretch.start || address >= stretch.end) {
      stretch = this.#bus.stretchAt('execute', address);
      this.#peeked = stretch;
    }
    return stretch?.ramOffset === undefined
      ? undefined
      : this.#halves[(stretch.ramOffset + address - stretch.start) / 2];
  }
}
