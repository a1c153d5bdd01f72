import { defineDriver } from '../../device/driver.js';
import type { DevicetreeNode } from '../../devicetree/types.js';
import { definePart, type PartPlan, type PlanContext, spanOf, type WindowPlan } from '../runtime/part.js';
import { sdram } from './api.js';
import { bankBases, isH7, SDRAM_COMPATIBLE } from './config.js';
import { createSdramDevice } from './driver.js';
import type { SdramControllerOptions } from './model.js';
import { WINDOW_SIZE } from './registers.js';

definePart({
  compatible: SDRAM_COMPATIBLE,
  // The hardware is the same whatever the banks' nodes say. A bad value fails the driver's init, not the boot.
  plan(node: DevicetreeNode, { tree }: PlanContext): PartPlan {
    const fmc = node.parent ?? node;
    const banks = bankBases(node, tree.nodes).map(
      (base: number): WindowPlan => ({ base, size: WINDOW_SIZE, memory: true }),
    );
    return {
      model: {
        module: new URL('./model.js', import.meta.url),
        export: 'SdramController',
        options: { h7: isH7(node) } satisfies SdramControllerOptions,
        windows: [spanOf(fmc), ...banks],
      },
      claims: [fmc, ...node.children],
    };
  },
});

// Priority 0, so that other drivers find the memory working.
defineDriver({ compatible: SDRAM_COMPATIBLE, priority: 0, implements: sdram, create: createSdramDevice });
