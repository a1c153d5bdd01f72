/** What the I2C and SPI controllers share: their targets are models in the same worker, and their data has a window. */
import { placeOnBus } from '../../device/bus-child.js';
import type { BusTransfer } from '../../device/hardware.js';
import { entryFor } from '../../device/lookup.js';
import type { DevicetreeNode } from '../../devicetree/types.js';
import { type ClassPlan, type Part, type PartPlan, parts } from '../runtime/part.js';
import { propertyError, registerWindow } from './planning.js';
import { SERIAL_WINDOW_BYTES, type TargetPlace } from './serial-target.js';

/** The plan of a controller, whose options are the places of those children that have a part. */
export function planController(node: DevicetreeNode, model: ClassPlan): PartPlan {
  const taken = new Map<number, DevicetreeNode>();
  const targets: TargetPlace[] = [];
  for (const child of node.children) {
    if (!child.enabled || child.regs.length === 0) continue;
    const { address } = placeOnBus(child);
    const rival = taken.get(address);
    if (rival !== undefined) throw propertyError(child, 'reg', `is also that of ${rival.path}`);
    taken.set(address, child);
    if (entryFor(parts, child) !== undefined) targets.push({ path: child.path, address });
  }
  return { model: { ...model, options: targets, windows: [registerWindow(node, SERIAL_WINDOW_BYTES)] } };
}

/** A target has a model only under `controller`. Under any other, nothing could talk to it. */
export function planTarget(node: DevicetreeNode, controller: Part['compatible'], model: () => ClassPlan): PartPlan {
  const { parent } = node;
  if (!parent?.enabled || entryFor(parts, parent)?.compatible !== controller) return {};
  return { model: { ...model(), beside: [parent] } };
}

export function registerWrite(address: number, value: number): BusTransfer {
  return { kind: 'write', address, data: Uint8Array.of(value, value >> 8, value >> 16, value >> 24) };
}
