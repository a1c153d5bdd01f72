/*
 * A terminated thread stops only where the engine looks for interrupts, and mostly in its sleep. To die in
 * the short windows too, a victim can be asked to stop in one, and to wait there for its termination.
 */
import { nap } from '../core/backoff.js';
import { Field, type Ledger, type Phase, Signal } from './ledger.js';
import type { Random } from './random.js';

const OPERATIONS = ['load', 'store', 'exchange', 'compareExchange', 'add', 'or'] as const;
/** About two calls' worth. */
const MOST_STEPS = 12;

/** Calls `then` just after this thread's `steps`-th atomic operation from now. */
function afterAtomicSteps(steps: number, then: () => void): void {
  const originals: Record<string, unknown> = {};
  let left = steps;
  for (const name of OPERATIONS) {
    const original = Atomics[name];
    originals[name] = original;
    const counted = (...parameters: unknown[]): unknown => {
      const result = Reflect.apply(original, Atomics, parameters);
      if (--left === 0) {
        Object.assign(Atomics, originals);
        then();
      }
      return result;
    };
    Object.assign(Atomics, { [name]: counted });
  }
}

export class Ambush {
  readonly #ledger: Ledger;
  readonly #row: number;
  readonly #isVictim: boolean;
  readonly #random: Random;
  #isCounting = false;

  constructor(ledger: Ledger, row: number, isVictim: boolean, random: Random) {
    this.#ledger = ledger;
    this.#row = row;
    this.#isVictim = isVictim;
    this.#random = random;
  }

  #isWanted(phase: number): boolean {
    return this.#isVictim && this.#ledger.signals[Signal.ambush] === phase;
  }

  /** If a victim is wanted in this phase, stays here for good. */
  pass(phase: number): void {
    if (!this.#isWanted(phase)) return;
    if (Atomics.compareExchange(this.#ledger.signals, Signal.ambush, phase, -1 - this.#row) !== phase) return;
    this.#ledger.row(this.#row)[Field.phase] = phase;
    nap(Number.POSITIVE_INFINITY);
  }

  /** As `pass`, but after a random number of atomic operations, and so inside one of the next calls. */
  passMidCall(phase: typeof Phase.midCall | typeof Phase.consuming): void {
    if (this.#isCounting || !this.#isWanted(phase)) return;
    this.#isCounting = true;
    afterAtomicSteps(1 + this.#random.below(MOST_STEPS), (): void => {
      this.#isCounting = false;
      this.pass(phase);
    });
  }
}
