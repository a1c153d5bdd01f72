/**
 * Emulated boards: a devicetree becomes workers and devices, RISC-V harts run firmware on them, and their memory can
 * be checked.
 *
 * @packageDocumentation
 */

// # Booting a board

export type { BoardEvent } from '../hw/runtime/events.js';
export { Board, type BoardEvents, type BootOptions } from './board.js';
export { builtInBindings, loadBoardTree, parseBoardTree } from './load.js';

// # Running firmware

export type { HartState, HartTrap } from '../hw/riscv/protocol.js';
export { TrapError } from '../hw/riscv/report.js';
export { Machine, type MachineOptions, type RunResult } from './machine.js';
export { virtSource } from './virt.js';

// # Checking memory

export { checkMemory, type MemoryCheckOptions } from './memory/check.js';
export { formatMemoryReport } from './memory/format.js';
export type { MemoryReport } from './memory/report.js';
