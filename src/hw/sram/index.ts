import type { DevicetreeNode, RegEntry } from '../../devicetree/types.js';
import { definePart, type Part, type PartPlan, type Span, spanOf } from '../runtime/part.js';

/** On-chip RAM. It also serves the nodes that say `device_type = "memory"` and have no part of their own. */
export const sram: Part = {
  compatible: ['mmio-sram', 'st,stm32-ccm'],
  plan: (node: DevicetreeNode): PartPlan => ({
    ram: node.regs.map((_: RegEntry, index: number): Span => spanOf(node, index)),
  }),
};

definePart(sram);
