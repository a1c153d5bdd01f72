import { defineDriver } from '../../device/driver.js';
import type { DevicetreeNode } from '../../devicetree/types.js';
import { Findings } from '../finding.js';
import { definePart, type PartPlan, type PlanContext } from '../runtime/part.js';
import { timingAdapter } from './api.js';
import { ADAPTER_COMPATIBLE, readWiring } from './config.js';
import { createAdapterDevice } from './driver.js';
import type { TimingAdapterOptions } from './model.js';
import { REGISTERS_SIZE } from './registers.js';

definePart({
  compatible: ADAPTER_COMPATIBLE,
  plan(node: DevicetreeNode, context: PlanContext): PartPlan {
    const findings = new Findings();
    const { memory, busWidth, seed } = readWiring(node, findings);
    findings.settle(context);
    // Below an NPU's node, `reg` has an address but no size.
    const { address, size = REGISTERS_SIZE } = node.regs[0] ?? {};
    const behind = memory ? [{ base: memory.base, size: memory.size }] : [];
    return {
      model: {
        module: new URL('./model.js', import.meta.url),
        export: 'TimingAdapterModel',
        options: { busWidth, seed } satisfies TimingAdapterOptions,
        windows: [{ base: address === undefined ? undefined : Number(address), size: Number(size) }],
        intercepts: behind,
      },
      // A memory that has no model of its own, such as flash, is RAM.
      ram: behind,
    };
  },
});

defineDriver({
  compatible: ADAPTER_COMPATIBLE,
  level: 'PRE_KERNEL_1',
  implements: timingAdapter,
  create: createAdapterDevice,
});
