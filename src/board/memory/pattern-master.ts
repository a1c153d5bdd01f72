import type { BusTransfer } from '../../device/hardware.js';
import type { Span } from '../../hw/runtime/part.js';
import { fillPattern, type PatternName, scramble } from './patterns.js';

const BLOCK_BYTES = 4096;
/** Of a larger memory, this much is tested, in blocks that are spread evenly over it. */
const MAX_TESTED_BYTES = 64 * 2 ** 20;
const BLOCKS_IN_FLIGHT = 16;

/** One master's part of one pass over a memory: of every `shares` blocks, it takes number `share`. */
export interface Pass extends Span {
  readonly pattern: PatternName;
  readonly share: number;
  readonly shares: number;
}

export interface Verdict {
  bytes: number;
  wrongBytes: number;
  firstWrong: { address: number; expected: number; found: number } | undefined;
}

interface Slot {
  readonly expected: Int32Array;
  readonly found: Uint8Array;
}

/** Writes and checks patterns through one bus master. */
export class PatternMaster {
  readonly #bus: { transferSync(transfers: readonly BusTransfer[]): number };
  readonly #slots: Slot[] = Array.from({ length: BLOCKS_IN_FLIGHT }, (): Slot => {
    return { expected: new Int32Array(BLOCK_BYTES / 4), found: new Uint8Array(BLOCK_BYTES) };
  });

  constructor(bus: { transferSync(transfers: readonly BusTransfer[]): number }) {
    this.#bus = bus;
  }

  /** Each block goes in two parts, cut at any byte, so that partial words are tested too. */
  write(pass: Pass): void {
    for (const blocks of batchesOf(pass)) {
      const transfers = blocks.flatMap((block: Span, slot: number): BusTransfer[] => {
        const data = this.#expected(pass, block, slot);
        const cut = scramble(block.base) % block.size;
        return [
          { kind: 'write', address: block.base + cut, data: data.subarray(cut) },
          { kind: 'write', address: block.base, data: data.subarray(0, cut) },
        ];
      });
      this.#bus.transferSync(transfers);
    }
  }

  verify(pass: Pass): Verdict {
    const verdict: Verdict = { bytes: 0, wrongBytes: 0, firstWrong: undefined };
    for (const blocks of batchesOf(pass)) {
      const transfers = blocks.map(({ base, size }: Span, slot: number): BusTransfer => {
        return { kind: 'read', address: base, data: (this.#slots[slot] as Slot).found.subarray(0, size) };
      });
      this.#bus.transferSync(transfers);
      for (const [slot, { address, data }] of transfers.entries()) {
        compare(address, this.#expected(pass, blocks[slot] as Span, slot), data, verdict);
      }
    }
    return verdict;
  }

  #expected({ pattern }: Pass, { base, size }: Span, slot: number): Uint8Array {
    const { expected } = this.#slots[slot] as Slot;
    fillPattern(pattern, base, expected);
    return new Uint8Array(expected.buffer, 0, size);
  }
}

function* batchesOf({ base, size, share, shares }: Pass): Generator<Span[]> {
  const blocks = Math.ceil(size / BLOCK_BYTES);
  const tested = Math.min(blocks, MAX_TESTED_BYTES / BLOCK_BYTES);
  let batch: Span[] = [];
  for (let index = share; index < tested; index += shares) {
    const offset = BLOCK_BYTES * Math.round((index * (blocks - 1)) / Math.max(1, tested - 1));
    if (batch.push({ base: base + offset, size: Math.min(BLOCK_BYTES, size - offset) }) < BLOCKS_IN_FLIGHT) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

function compare(address: number, expected: Uint8Array, found: Uint8Array, verdict: Verdict): void {
  verdict.bytes += found.length;
  if (Buffer.compare(expected, found) === 0) return;
  for (const [index, byte] of found.entries()) {
    if (byte === expected[index]) continue;
    verdict.wrongBytes++;
    verdict.firstWrong ??= { address: address + index, expected: expected[index] as number, found: byte };
  }
}
