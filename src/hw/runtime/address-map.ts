import type { AccessKind } from '../../device/hardware.js';
import { Rights, type Span } from './part.js';
import type { MasterIdentity } from './peripheral.js';
import type { GuardedRegion, Region } from './wiring.js';

export function overlap(first: Span, second: Span): boolean {
  return first.base < second.base + second.size && second.base < first.base + first.size;
}

/** Which node serves each address of a board's bus. */
export class AddressMap {
  /** In order of address. They never overlap. */
  readonly regions: readonly Region[];
  /** @internal */
  readonly guards: readonly GuardedRegion[];
  #lastFound = 0;

  /** @internal */
  constructor(regions: readonly Region[], guards: readonly GuardedRegion[]) {
    this.regions = regions;
    this.guards = guards;
  }

  /** Undefined where nothing is mapped. */
  regionAt(address: number): Region | undefined {
    return this.regions[this.indexAt(address)];
  }

  /** @internal -1 where nothing is mapped. */
  indexAt(address: number): number {
    const { regions } = this;
    const last = regions[this.#lastFound];
    if (last !== undefined && address >= last.base && address < last.base + last.size) return this.#lastFound;
    let low = 0;
    let high = regions.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      const { base, size } = regions[middle] as Region;
      if (address < base) high = middle;
      else if (address >= base + size) low = middle + 1;
      else {
        this.#lastFound = middle;
        return middle;
      }
    }
    return -1;
  }

  /** @internal The first address of a range that nothing serves. */
  firstUnmapped(address: number, length: number): number | undefined {
    for (let next = address; next < address + length; ) {
      const index = this.indexAt(next);
      if (index < 0) return next;
      const { base, size } = this.regions[index] as Region;
      next = base + size;
    }
    return undefined;
  }

  /** @internal The first guard that forbids an access. */
  firstRefusal(master: MasterIdentity, kind: AccessKind, address: number, length: number): GuardedRegion | undefined {
    for (const guard of this.guards) {
      const touched = address < guard.base + guard.size && guard.base < address + length;
      if (touched && (rightsOf(master, guard) & Rights[kind]) === 0) return guard;
    }
    return undefined;
  }
}

function rightsOf({ owner, secure }: MasterIdentity, { grants }: GuardedRegion): number {
  let rights = 0;
  for (const grant of grants) {
    if (grant.owner === owner) rights |= secure ? grant.secure : grant.nonSecure;
  }
  return rights;
}
