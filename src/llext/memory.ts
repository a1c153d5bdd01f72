import { checkBytes, type ReadonlyBytes } from '../core/bytes.js';
import { checkInteger, WesterlyError } from '../core/errors.js';
import { Rights } from '../hw/runtime/part.js';
import { hex } from '../text/index.js';
import type { Protection } from './link/layout.js';
import type { ExtensionPlatform } from './platform.js';

const LONGEST_STRING: number = 2 ** 20;
type Kind = 'read' | 'write';

/**
 * The board's on-chip RAM, as the code that called the host may use it. Any other access throws `EFAULT`, so user mode
 * cannot reach through the host what PMP forbids. An address may be given as a signed word.
 */
export class GuestMemory {
  readonly #platform: ExtensionPlatform;
  readonly #allowed: readonly Protection[] | undefined;

  /** @internal With no `allowed`, it is machine mode's. */
  constructor(platform: ExtensionPlatform, allowed?: readonly Protection[]) {
    this.#platform = platform;
    this.#allowed = allowed;
  }

  /** A copy. */
  read(address: number, length: number): Buffer {
    return Buffer.from(this.view(address, length, 'read'));
  }

  write(address: number, bytes: ReadonlyBytes): void {
    checkBytes('bytes', bytes);
    this.view(address, bytes.length, 'write').set(bytes);
  }

  /** UTF-8 up to its terminator, of 1 MiB at most. */
  string(address: number): string {
    return this.text(address).toString();
  }

  /** @internal The bytes of a string. With `most`, it needs no terminator. */
  text(address: number, most: number = Number.POSITIVE_INFINITY): Buffer {
    if (most === 0) return Buffer.alloc(0);
    const bytes = this.view(
      address,
      Math.max(1, Math.min(most, LONGEST_STRING + 1, this.#reach(address >>> 0, 'read'))),
      'read',
    );
    const end = bytes.indexOf(0);
    if (end >= 0 || bytes.length === most) return Buffer.from(end < 0 ? bytes : bytes.subarray(0, end));
    throw new WesterlyError(
      'EFAULT',
      `The string at ${hex(address >>> 0, 8)} does not end within ${bytes.length} bytes`,
    );
  }

  /** @internal The memory itself. */
  view(pointer: number, length: number, kind: Kind): Uint8Array {
    checkInteger('address', pointer, -(2 ** 31), 2 ** 32 - 1);
    checkInteger('length', length, 0, 2 ** 32);
    if (length === 0) return new Uint8Array(0);
    const address = pointer >>> 0;
    const { map, ram } = this.#platform.board;
    const region = map.regionAt(address);
    if (ram === undefined || region?.ramOffset === undefined || this.#reach(address, kind) < length) {
      const limit =
        this.#allowed === undefined ? 'on-chip RAM that the hart may use so' : "what the call's domain allows";
      throw new WesterlyError(
        'EFAULT',
        `Cannot ${kind} ${length} bytes at ${hex(address, 8)}: that is not within ${limit}`,
      );
    }
    return new Uint8Array(ram.buffer, region.ramOffset + address - region.base, length);
  }

  /** How many bytes from here on may be used. */
  #reach(address: number, kind: Kind): number {
    const { board, identity } = this.#platform;
    const region = board.map.regionAt(address);
    if (region?.ramOffset === undefined) return 0;
    let end = Math.min(region.base + region.size, this.#allowedUntil(address, kind));
    while (end > address) {
      const guard = board.map.firstRefusal(identity, kind, address, end - address);
      if (guard === undefined) return end - address;
      end = guard.base;
    }
    return 0;
  }

  /** The protections are in order of address. */
  #allowedUntil(address: number, kind: Kind): number {
    if (this.#allowed === undefined) return 2 ** 32;
    let end = address;
    for (const { base, size, rights } of this.#allowed) {
      if (end >= base && end < base + size && (rights & Rights[kind]) !== 0) end = base + size;
    }
    return end;
  }
}

/** A block of the extension heap, zero at first. As an argument of a call, it is its address. */
export class GuestBuffer {
  readonly base: number;
  readonly size: number;
  /** The memory itself, which is shared. */
  readonly bytes: Uint8Array;
  #release: (() => void) | undefined;

  /** @internal */
  constructor(base: number, bytes: Uint8Array, release: () => void) {
    this.base = base;
    this.size = bytes.length;
    this.bytes = bytes;
    this.#release = release;
  }

  get freed(): boolean {
    return this.#release === undefined;
  }

  /** Gives the block back to the heap. A second call does nothing. */
  free(): void {
    this.#release?.();
    this.#release = undefined;
  }
}

/** By words, which is three times as fast in shared memory. Blocks are whole words. */
export function clear(block: Uint8Array): void {
  new Int32Array(block.buffer, block.byteOffset, block.length / 4).fill(0);
}
