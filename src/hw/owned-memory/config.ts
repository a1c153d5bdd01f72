import type { Devicetree, DevicetreeNode } from '../../devicetree/types.js';
import { hex } from '../../text/index.js';
import type { Findings } from '../finding.js';
import { findSpan } from '../memory-nodes.js';
import { type AccessPair, ALL_PERMISSIONS, Permission } from './rights.js';

export const OWNED_COMPATIBLE = 'nordic,owned-memory';
const ACCESS = 'nordic,access';
const APPLICATION = 2;

const DEPRECATED_FLAGS: Record<string, number> = {
  'perm-read': Permission.read,
  'perm-write': Permission.write,
  'perm-execute': Permission.execute,
  'perm-secure': Permission.secure,
  'non-secure-callable': Permission.nonSecureCallable,
};

export interface OwnedRegion {
  readonly node: DevicetreeNode;
  readonly base: number;
  readonly size: number;
  readonly pairs: readonly AccessPair[];
}

/**
 * The owner that a tree is built for, or 0 if it has no owned memory. Nordic's trees give the owner's id as the `reg`
 * of the CPU that is labelled `cpu`.
 */
export function localOwner(tree: Devicetree): number {
  if (tree.byCompatible(OWNED_COMPATIBLE).length === 0) return 0;
  return tree.byLabel('cpu')?.raw.get('reg')?.cells()[0] || APPLICATION;
}

/** The regions that a domain reserves. As in Nordic's own tools, `reserved` counts like `okay`. */
export function readOwnedRegions(tree: Devicetree, findings: Findings): OwnedRegion[] {
  return tree
    .byCompatible(OWNED_COMPATIBLE)
    .filter((node: DevicetreeNode): boolean => node.enabled || node.status === 'reserved')
    .flatMap((node: DevicetreeNode): OwnedRegion | [] => readOwnedRegion(node, localOwner(tree), findings) ?? []);
}

/** Gives `undefined` when it has found an error. */
export function readOwnedRegion(node: DevicetreeNode, owner: number, findings: Findings): OwnedRegion | undefined {
  const span = findSpan(node);
  if (!span?.size) findings.error('region-span', [node, 'reg'], 'reg must give an address and a size above 0');
  const pairs = node.raw.has(ACCESS) ? readAccess(node, findings) : readDeprecated(node, owner);
  return span?.size && pairs ? { node, ...span, pairs } : undefined;
}

function readAccess(node: DevicetreeNode, findings: Findings): AccessPair[] | undefined {
  const cells = node.get(ACCESS, 'array') ?? [];
  if (cells.length % 2 !== 0) {
    const message = `${ACCESS} has an odd number of cells, ${cells.length}. Give pairs of an owner and its permissions`;
    findings.error('access-pairs', [node, ACCESS], message);
    return undefined;
  }
  const pairs: AccessPair[] = [];
  for (let cell = 0; cell < cells.length; cell += 2) {
    const [owner, permissions] = cells.slice(cell, cell + 2) as [number, number];
    pairs.push({ owner, permissions });
    if (permissions > ALL_PERMISSIONS) {
      const message = `the permissions ${hex(permissions)} have bits that mean nothing. Use ${hex(permissions & ALL_PERMISSIONS)}`;
      findings.warn('access-flags', [node, ACCESS], message);
    }
  }
  const ignored = ['owner-id', ...Object.keys(DEPRECATED_FLAGS)].filter((name: string): boolean => node.raw.has(name));
  if (ignored.length > 0) {
    findings.warn('access-styles', [node, ACCESS], `${ACCESS} overrides the older style. Remove ${ignored.join(', ')}`);
  }
  return pairs;
}

function readDeprecated(node: DevicetreeNode, defaultOwner: number): AccessPair[] {
  let permissions = 0;
  for (const [name, flag] of Object.entries(DEPRECATED_FLAGS)) {
    if (node.get(name, 'boolean')) permissions |= flag;
  }
  return [{ owner: node.get('owner-id', 'int') ?? defaultOwner, permissions }];
}
