/*
 * Turns groups of blocks into one function, `run(entry, budget, tables)`, which returns the budget that is left.
 *
 *   loop dispatch
 *     block C  block B  block A
 *       br_table entry → A, B, C
 *     end  …code of A…  end  …code of B…  end  …code of C…
 *   end
 *
 * A jump forwards is a `br`, and so is the jump back in an innermost loop. Any other goes through the table. Each
 * jump back checks the budget, so the function always returns soon, and the hart can look for interrupts.
 */
import { isBranch, isSystem, Op } from '../cpu/ops.js';
import type { CpuSetup } from '../cpu/platform.js';
import { ASSIST, PC } from '../cpu/state.js';
import { type Block, fallsThrough, type Group, type Step } from './flow.js';
import { Local, Operations } from './operations.js';
import { type CompiledFunction, FunctionBuilder, Wasm } from './wasm.js';

/** From `beq` to `bgeu`. */
const COMPARISONS: readonly number[] = [Wasm.eq, Wasm.ne, Wasm.ltS, Wasm.geS, Wasm.ltU, Wasm.geU];
const DISPATCH = 'dispatch';
/** Each way out of a loop stores all that it holds, which would multiply the code of a long one. */
const MOST_STEPS_TO_HOLD = 64;

export function translate(groups: readonly Group[], { memory, stateOffset }: CpuSetup): CompiledFunction {
  const code = new FunctionBuilder();
  new Translator(code, groups, stateOffset).emitFunction();
  return code.instantiate(Local.count, memory);
}

/** A block is the label for jumps forwards to it, and a group the label for jumps back to the top of its loop. */
class Translator {
  readonly #code: FunctionBuilder;
  readonly #groups: readonly Group[];
  readonly #operations: Operations;
  readonly #places = new Map<number, { block: Block; group: Group; entry: number }>();

  constructor(code: FunctionBuilder, groups: readonly Group[], stateOffset: number) {
    this.#code = code;
    this.#groups = groups;
    this.#operations = new Operations(code, stateOffset);
    for (const [entry, group] of groups.entries()) {
      for (const block of group.blocks) this.#places.set(block.pc, { block, group, entry });
    }
  }

  emitFunction(): void {
    const code = this.#code;
    const heads = this.#groups.map(({ blocks }: Group): Block => blocks[0] as Block);
    code.open(Wasm.loop, DISPATCH);
    for (const head of heads.toReversed()) code.open(Wasm.block, head);
    code.get(Local.entry).branchTable(heads);
    for (const group of this.#groups) {
      code.close();
      this.#operations.cached = 0;
      if (group.isLoop) this.#emitLoop(group);
      else this.#emitBlock(group.blocks[0] as Block);
    }
    code.close().get(Local.budget);
  }

  /** All that the loop reads is cached before it, and a short one holds what it writes, so both stay out of memory. */
  #emitLoop(group: Group): void {
    const code = this.#code;
    const steps = group.blocks.flatMap((block: Block): Step[] => block.steps);
    for (const step of steps) this.#cacheOperands(step);
    if (steps.length <= MOST_STEPS_TO_HOLD) for (const { rd } of steps) this.#operations.hold(rd);
    code.open(Wasm.loop, group);
    for (const block of group.blocks.slice(1).reverse()) code.open(Wasm.block, block);
    for (const block of group.blocks) {
      this.#emitBlock(block);
      code.close();
    }
    this.#operations.releaseHeld();
  }

  #cacheOperands({ op, rs1, rs2 }: Step): void {
    if (isSystem(op)) return;
    this.#operations.cache(rs1);
    this.#operations.cache(rs2);
  }

  #emitBlock({ steps }: Block): void {
    const code = this.#code;
    const operations = this.#operations;
    for (const [before, step] of steps.entries()) {
      const { op, rs1, rs2, immediate, pc } = step;
      const leave = (): void => this.#leave(pc + ASSIST, before);
      this.#cacheOperands(step);
      if (isSystem(op)) leave();
      else if (op === Op.jal) this.#link(step, immediate >>> 0, before + 1);
      else if (op === Op.jalr) {
        operations.read(rs1).constant(immediate).emit(Wasm.add).constant(~1).emit(Wasm.and).set(Local.address);
        this.#search(step, step.targets, before + 1);
        leave();
      } else if (isBranch(op)) {
        operations.read(rs1);
        operations
          .read(rs2)
          .emit(COMPARISONS[op - Op.beq] as number)
          .open(Wasm.if);
        this.#jump(immediate >>> 0, before + 1);
        code.close();
      } else operations.translate(step, leave);
    }
    const last = steps.at(-1) as Step;
    if (fallsThrough(last)) this.#jump(last.pc + last.length, steps.length);
  }

  /** A binary search among the places that a `jalr` has gone to. It falls through on any other. */
  #search(step: Step, targets: readonly number[], executed: number): void {
    const code = this.#code;
    if (targets.length > 3) {
      const middle = targets.length >> 1;
      code
        .get(Local.address)
        .constant(targets[middle] as number)
        .emit(Wasm.ltU)
        .open(Wasm.if);
      this.#search(step, targets.slice(0, middle), executed);
      code.emit(Wasm.else);
      this.#search(step, targets.slice(middle), executed);
      code.close();
      return;
    }
    for (const target of targets) {
      code.get(Local.address).constant(target).emit(Wasm.eq).open(Wasm.if);
      this.#link(step, target, executed);
      code.close();
    }
  }

  #link({ rd, pc, length }: Step, target: number, executed: number): void {
    this.#code.constant(pc + length);
    this.#operations.write(rd);
    this.#jump(target, executed);
  }

  #jump(target: number, executed: number): void {
    const code = this.#code;
    const place = this.#places.get(target);
    if (place === undefined) {
      this.#leave(target, executed);
      return;
    }
    code.get(Local.budget).constant(executed).emit(Wasm.sub).set(Local.budget);
    const isOwnLoop = code.isOpen(place.group);
    if (!isOwnLoop) this.#operations.storeHeld();
    if (code.isOpen(place.block)) {
      code.branch(Wasm.br, place.block);
      return;
    }
    if (!isOwnLoop) code.constant(place.entry).set(Local.entry);
    code
      .get(Local.budget)
      .constant(0)
      .emit(Wasm.gtS)
      .branch(Wasm.brIf, isOwnLoop ? place.group : DISPATCH);
    this.#leave(target, 0);
  }

  #leave(pc: number, executed: number): void {
    this.#operations.storeHeld();
    this.#operations.storeState(PC, (): unknown => this.#code.constant(pc));
    this.#code.get(Local.budget).constant(executed).emit(Wasm.sub, Wasm.return);
  }
}
