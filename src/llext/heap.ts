import type { Span } from '../hw/runtime/part.js';
import { alignUp, lastAtOrBelow } from './addresses.js';

/** Where the heap of extensions is, and how full. */
export interface HeapStats extends Span {
  /** Bytes. */
  readonly used: number;
  /** The bytes in its largest gap, which no one extension or buffer can exceed. */
  readonly largestFree: number;
  /** Extensions and buffers. */
  readonly blocks: number;
}

const baseOf = ({ base }: Span): number => base;

/** First fit. The bookkeeping is the host's, so no extension can damage it. */
export class Heap {
  readonly #span: Span;
  /** In order of address. No two touch. */
  readonly #gaps: Span[];
  #used = 0;
  #blocks = 0;

  constructor({ base, size }: Span) {
    this.#span = { base, size };
    this.#gaps = [this.#span];
  }

  get stats(): HeapStats {
    const largestFree = this.#gaps.reduce((most: number, { size }: Span): number => Math.max(most, size), 0);
    return { ...this.#span, used: this.#used, largestFree, blocks: this.#blocks };
  }

  allocate(size: number, alignment: number): Span | undefined {
    for (const gap of this.#gaps) {
      const base = alignUp(gap.base, alignment);
      if (base + size <= gap.base + gap.size) return this.allocateAt(base, size);
    }
    return undefined;
  }

  allocateAt(base: number, size: number): Span | undefined {
    const index = lastAtOrBelow(this.#gaps, base, baseOf);
    const gap = this.#gaps[index];
    if (gap === undefined || base + size > gap.base + gap.size) return undefined;
    const before = { base: gap.base, size: base - gap.base };
    const after = { base: base + size, size: gap.base + gap.size - base - size };
    this.#gaps.splice(index, 1, ...[before, after].filter((rest: Span): boolean => rest.size > 0));
    this.#used += size;
    this.#blocks++;
    return { base, size };
  }

  free(block: Span): void {
    const index = lastAtOrBelow(this.#gaps, block.base, baseOf) + 1;
    this.#gaps.splice(index, 0, { base: block.base, size: block.size });
    this.#joinWithNext(index);
    this.#joinWithNext(index - 1);
    this.#used -= block.size;
    this.#blocks--;
  }

  #joinWithNext(index: number): void {
    const [gap, next] = [this.#gaps[index], this.#gaps[index + 1]];
    if (gap === undefined || next?.base !== gap.base + gap.size) return;
    this.#gaps.splice(index, 2, { base: gap.base, size: gap.size + next.size });
  }
}
