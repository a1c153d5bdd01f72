/** A stretch of time in which a worker was at work. */
export interface Activity {
  /** By the board's clock. */
  readonly start: number;
  readonly end: number;
  /** A hart executes instructions, and a peripheral's worker serves the packets of its inbox. */
  readonly unit: 'instructions' | 'packets';
  readonly count: number;
}

/** A worker that never rests reports this often. */
const STRETCH_MS = 20;

/** Cuts a worker's work into stretches. */
export class ActivityMeter {
  readonly #unit: Activity['unit'];
  readonly #now: () => number;
  readonly #report: (activity: Activity) => void;
  /** Undefined while the worker rests. */
  #start: number | undefined;
  #end = 0;
  #reported = 0;
  #total = 0;

  constructor(unit: Activity['unit'], now: () => number, report: (activity: Activity) => void) {
    this.#unit = unit;
    this.#now = now;
    this.#report = report;
  }

  /** The worker is at work, and has done `total` units in all. */
  work(total: number): void {
    this.#end = this.#now();
    this.#start ??= this.#end;
    this.#total = total;
    if (this.#end - this.#start < STRETCH_MS) return;
    this.rest();
    this.#start = this.#end;
  }

  /** The stretch ended with the last `work`. */
  rest(): void {
    const start = this.#start;
    const count = this.#total - this.#reported;
    this.#start = undefined;
    this.#reported = this.#total;
    if (start !== undefined && count > 0) this.#report({ start, end: this.#end, unit: this.#unit, count });
  }
}
