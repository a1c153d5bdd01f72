/** What a hart's worker is told, and what it answers. */
import type { MasterHandle } from '../runtime/wiring.js';
import type { LocalPlan } from './local-device.js';

/** Nothing executes from here up. In a call, a jump to this address returns, and one to a later word calls the host. */
export const HOST_ADDRESSES = 0xfffe_0000;

export interface HartSetup {
  /** Its number in the cluster. */
  readonly index: number;
  readonly hartId: number;
  readonly master: MasterHandle;
  readonly stateOffset: number;
  readonly signals: SharedArrayBuffer;
  readonly monitor: SharedArrayBuffer;
  readonly devices: readonly LocalPlan[];
  readonly compileAfter: number | undefined;
}

export interface Launch {
  readonly pc: number;
  /** By number. The others are 0. */
  readonly registers: Readonly<Record<number, number>>;
  readonly tohost?: number | undefined;
  /** A call goes on when the firmware finishes, and can jump to `HOST_ADDRESSES`. */
  readonly isCall: boolean;
  readonly isUser?: boolean | undefined;
  readonly pmp?: readonly { readonly config: number; readonly address: number }[] | undefined;
}

/** A hart that has halted. All numbers are unsigned. */
export interface HartState {
  readonly hartId: number;
  readonly pc: number;
  readonly mode: 'machine' | 'user';
  /** x0 to x31. */
  readonly registers: readonly number[];
  /** The instructions that it has executed since its start. */
  readonly instructions: number;
  /** The trap with no handler that halted it, if one did. */
  readonly trap: HartTrap | undefined;
}

/** An exception or interrupt that a hart had no handler for. */
export interface HartTrap {
  /** As in `mcause`. */
  readonly cause: number;
  /** As in `mtval`. */
  readonly value: number;
  /** The bits of the instruction, if it could be fetched. */
  readonly instruction: number | undefined;
  /** Who refused an access. */
  readonly reason: string | undefined;
}

export interface HartApi {
  /** Resets the hart, has it see all changes to code, and runs it until it halts. */
  launch(launch: Launch): HartState;
  /** Returns from a call to the host, with a0 and a1. */
  resume(low: number, high: number): HartState;
}

export const Register = { ra: 1, sp: 2, gp: 3, t0: 5, a0: 10, a1: 11 } as const;
