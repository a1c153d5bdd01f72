import { MAX_WAITING_SIGNALS } from './protocol.js';

/** An interrupt that a peripheral has aimed at one master. */
export interface MasterInterrupt {
  /** The path of the peripheral's node. */
  readonly path: string;
  /** The 32 bits that the model gave to `signal`. */
  readonly value: number;
}

export interface SignalWaiter {
  resolve(interrupt: MasterInterrupt): void;
  reject(error: unknown): void;
}

/** The interrupts that a master has yet to take, and the promises that wait for one. At most one of them has entries. */
export class SignalQueue {
  readonly #paths: readonly string[];
  readonly #onOverrun: (lost: MasterInterrupt) => void;
  readonly #waiters = new Set<SignalWaiter>();
  /** Two stacks make a queue. */
  #arrived: MasterInterrupt[] = [];
  #leaving: MasterInterrupt[] = [];

  constructor(paths: readonly string[], onOverrun: (lost: MasterInterrupt) => void) {
    this.#paths = paths;
    this.#onOverrun = onOverrun;
  }

  get awaited(): boolean {
    return this.#waiters.size > 0;
  }

  /** As the goal of a blocking wait: there is one to take. */
  get ended(): boolean {
    return this.#arrived.length + this.#leaving.length > 0;
  }

  push(model: number, value: number): void {
    const interrupt = { path: this.#paths[model] as string, value };
    const [waiter] = this.#waiters;
    if (waiter !== undefined) {
      this.#waiters.delete(waiter);
      waiter.resolve(interrupt);
    } else if (this.#arrived.length + this.#leaving.length < MAX_WAITING_SIGNALS) this.#arrived.push(interrupt);
    else this.#onOverrun(interrupt);
  }

  take(): MasterInterrupt | undefined {
    if (this.#leaving.length === 0) [this.#leaving, this.#arrived] = [this.#arrived.reverse(), this.#leaving];
    return this.#leaving.pop();
  }

  addWaiter(waiter: SignalWaiter): void {
    this.#waiters.add(waiter);
  }

  removeWaiter(waiter: SignalWaiter): void {
    this.#waiters.delete(waiter);
  }

  fail(error: Error): void {
    for (const waiter of this.#waiters) waiter.reject(error);
    this.#waiters.clear();
  }
}
