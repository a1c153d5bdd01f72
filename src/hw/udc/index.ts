import { WesterlyError } from '../../core/errors.js';
import { type DeviceParts, type DriverContext, defineDriver } from '../../device/driver.js';
import type { DevicetreeNode } from '../../devicetree/types.js';
import { definePart, type PartPlan, type PlanContext } from '../runtime/part.js';
import { cableBetween } from '../usb-cable/cable.js';
import { hostOf, UDC_COMPATIBLE, UHC_COMPATIBLE } from '../usb-cable/nodes.js';
import { maximumSpeedOf, SPEEDS } from '../usb-cable/usb.js';
import { type Udc, udc } from './api.js';
import { UdcDriver } from './driver.js';
import type { UdcOptions } from './protocol.js';

const ENDPOINT_SLOTS = 32;

definePart({
  compatible: UDC_COMPATIBLE,
  plan(node: DevicetreeNode, context: PlanContext): PartPlan {
    const host = hostOf(node);
    if (host !== undefined && !host.compatibles.includes(UHC_COMPATIBLE)) {
      throw new WesterlyError(
        'EINVAL',
        `The cable of ${node.path} leads to ${host.path}, which is no ${UHC_COMPATIBLE}`,
      );
    }
    const options: UdcOptions = {
      plug: host?.enabled ? cableBetween(host, node, context).device : undefined,
      maximumSpeed: SPEEDS.indexOf(maximumSpeedOf(node)),
      missed: new SharedArrayBuffer(ENDPOINT_SLOTS * Uint32Array.BYTES_PER_ELEMENT),
    };
    return { model: { module: new URL('./model.js', import.meta.url), export: 'UdcModel', options } };
  },
});

defineDriver({
  compatible: UDC_COMPATIBLE,
  implements: udc,
  create: (context: DriverContext): DeviceParts<Udc> => ({ api: new UdcDriver(context) }),
});
