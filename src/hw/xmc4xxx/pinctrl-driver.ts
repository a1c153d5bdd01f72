import { WesterlyError } from '../../core/errors.js';
import { type DeviceApi, defineApi } from '../../device/api.js';
import type { DeviceParts, DeviceSelector, DriverContext } from '../../device/driver.js';
import { findNode } from '../../device/lookup.js';
import { Findings } from '../finding.js';
import { Turns } from '../support/turns.js';
import { findState, type PinSetting, readDefaultPins, readState } from './pins.js';
import { writePin } from './write-pin.js';

/** A pin controller. At init it applies the `default` state of every enabled node. */
export interface Pinctrl {
  /** Applies the state that a node's `pinctrl-names` calls `state`. The node needs no device. `ENOENT` if it has no such state. */
  applyState(node: DeviceSelector, state: string): Promise<void>;
}

/** The API of an `infineon,xmc4xxx-pinctrl` node. */
export const pinctrl: DeviceApi<Pinctrl> = defineApi('pinctrl');

export function createPinctrlDevice(context: DriverContext): DeviceParts<Pinctrl> {
  const { bus, node, tree } = context;
  const { base } = context.hardwareOf(node).registers;
  const turns = new Turns();

  /** The pins before a bad one are applied all the same. */
  function apply(read: (findings: Findings) => readonly PinSetting[]): Promise<void> {
    return turns.take(async (): Promise<void> => {
      const findings = new Findings();
      for (const setting of read(findings)) await writePin(bus, base, setting);
      findings.settle(context);
    });
  }

  return {
    init: (): Promise<void> => apply((findings: Findings): PinSetting[] => readDefaultPins(node, tree, findings)),
    api: {
      async applyState(selector: DeviceSelector, name: string): Promise<void> {
        const device = findNode(tree, selector);
        const state = findState(device, name);
        if (state === undefined) throw new WesterlyError('ENOENT', `${device.path} has no pin state "${name}"`);
        await apply((findings: Findings): PinSetting[] => readState(node, state, findings));
      },
    },
  };
}
