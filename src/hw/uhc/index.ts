import { type DeviceParts, type DriverContext, defineDriver } from '../../device/driver.js';
import type { DevicetreeNode } from '../../devicetree/types.js';
import { definePart, type PartPlan, type PlanContext } from '../runtime/part.js';
import { cableBetween } from '../usb-cable/cable.js';
import type { ControllerOptions } from '../usb-cable/controller.js';
import { deviceOf, UHC_COMPATIBLE } from '../usb-cable/nodes.js';
import { maximumSpeedOf, SPEEDS } from '../usb-cable/usb.js';
import { type Uhc, uhc } from './api.js';
import { UhcDriver } from './driver.js';

definePart({
  compatible: UHC_COMPATIBLE,
  plan(node: DevicetreeNode, context: PlanContext): PartPlan {
    const device = deviceOf(node, context.tree);
    const options: ControllerOptions = {
      plug: device && cableBetween(node, device, context).host,
      maximumSpeed: SPEEDS.indexOf(maximumSpeedOf(node)),
    };
    return { model: { module: new URL('./model.js', import.meta.url), export: 'UhcModel', options } };
  },
});

defineDriver({
  compatible: UHC_COMPATIBLE,
  implements: uhc,
  create(context: DriverContext): DeviceParts<Uhc> {
    const api = new UhcDriver(context);
    return { api, emulator: api.cable };
  },
});
