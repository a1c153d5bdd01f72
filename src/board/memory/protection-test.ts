// Shows that the booted board enforces each owned region: all that is granted works, and all else is refused.

import type { AccessKind } from '../../device/hardware.js';
import type { OwnedRegion } from '../../hw/owned-memory/config.js';
import { type AccessPair, describeOwner, toGrants } from '../../hw/owned-memory/rights.js';
import { overlap } from '../../hw/runtime/address-map.js';
import { BusFault } from '../../hw/runtime/faults.js';
import { BusMaster } from '../../hw/runtime/master.js';
import { type Grant, Rights, type Span } from '../../hw/runtime/part.js';
import { hex } from '../../text/index.js';
import type { Board } from '../board.js';
import type { ProtectionResult } from './report.js';

const KINDS: readonly AccessKind[] = ['read', 'write', 'execute'];

/** The `Rights` that a master has in all of `span`, which must be granted by every region that it touches. */
export function rightsIn(regions: readonly OwnedRegion[], span: Span, owner: number, secure: boolean): number {
  let rights = Rights.read | Rights.write | Rights.execute;
  for (const region of regions) {
    if (!overlap(region, span)) continue;
    const grant = toGrants(region.pairs).find((candidate: Grant): boolean => candidate.owner === owner);
    rights &= (secure ? grant?.secure : grant?.nonSecure) ?? 0;
  }
  return rights;
}

export async function testProtection(
  board: Board,
  regions: readonly OwnedRegion[],
  fail: (region: OwnedRegion, message: string) => void,
): Promise<ProtectionResult[]> {
  if (regions.length === 0) return [];
  const owners = new Set(
    regions.flatMap(({ pairs }: OwnedRegion): number[] => pairs.map(({ owner }: AccessPair): number => owner)),
  );
  let stranger = 1;
  while (owners.has(stranger)) stranger++;

  const results = regions.map(({ node }: OwnedRegion): { path: string; allowed: number; refused: number } => {
    return { path: node.path, allowed: 0, refused: 0 };
  });
  for (const owner of [...owners, stranger]) {
    for (const secure of [true, false]) {
      const name = `${describeOwner(owner)}, ${secure ? 'secure' : 'non-secure'}`;
      const handle = await board.createMaster({ name, owner, secure });
      const master = new BusMaster(handle);
      for (const [index, region] of regions.entries()) {
        const result = results[index] as (typeof results)[number];
        for (const kind of KINDS) {
          const allowed = await probeEnds(master, regions, region, kind, fail);
          result[allowed ? 'allowed' : 'refused']++;
        }
      }
      master.close();
      await board.releaseMaster(handle);
    }
  }
  return results;
}

/** Tries the region's first and last byte, and returns whether both were allowed. */
async function probeEnds(
  master: BusMaster,
  regions: readonly OwnedRegion[],
  region: OwnedRegion,
  kind: AccessKind,
  fail: (region: OwnedRegion, message: string) => void,
): Promise<boolean> {
  const { name, owner, secure } = master.identity;
  let both = true;
  for (const address of [region.base, region.base + region.size - 1]) {
    const granted = (rightsIn(regions, { base: address, size: 1 }, owner, secure) & Rights[kind]) !== 0;
    let allowed = true;
    try {
      await master.transfer([{ kind, address, data: new Uint8Array(1) }]);
    } catch (error) {
      if (!(error instanceof BusFault)) throw error;
      allowed = error.code !== 'EACCES';
    }
    if (allowed !== granted) fail(region, `${name} ${allowed ? 'can' : 'cannot'} ${kind} at ${hex(address, 8)}`);
    both &&= allowed;
  }
  return both;
}
