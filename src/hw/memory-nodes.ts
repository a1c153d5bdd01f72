import type { DevicetreeNode, RegEntry } from '../devicetree/types.js';
import type { Span } from './runtime/part.js';

/** The first entry of a node's `reg`, where it is an address and a size. */
export function findSpan(node: DevicetreeNode): Span | undefined {
  const { address, size }: Partial<RegEntry> = node.regs[0] ?? {};
  return address === undefined || size === undefined ? undefined : { base: Number(address), size: Number(size) };
}

export function isMemoryNode(node: DevicetreeNode): boolean {
  if (!node.enabled || findSpan(node) === undefined) return false;
  return (
    node.compatibles.includes('mmio-sram') ||
    node.compatibles.includes('zephyr,memory-region') ||
    node.get('device_type', 'string') === 'memory'
  );
}
