import { WesterlyError } from '../../core/errors.js';
import type { UsbDirection } from '../setup.js';
import type { USBDevice, USBEndpoint } from './webusb-types.js';

/** The numbers of a claimed interface and of its two bulk endpoints. */
export interface BulkInterface {
  readonly interfaceNumber: number;
  readonly in: number;
  readonly out: number;
}

function bulkNumber(endpoints: readonly USBEndpoint[], direction: UsbDirection): number | undefined {
  return endpoints.find((each: USBEndpoint): boolean => each.type === 'bulk' && each.direction === direction)
    ?.endpointNumber;
}

/** Opens the device, and claims its first interface of a class whose current setting has a bulk endpoint each way. */
export async function claimBulkInterface(device: USBDevice, classCode: number): Promise<BulkInterface> {
  for (const { interfaceNumber, alternate } of device.configuration?.interfaces ?? []) {
    const [input, output] = [bulkNumber(alternate.endpoints, 'in'), bulkNumber(alternate.endpoints, 'out')];
    if (alternate.interfaceClass !== classCode || input === undefined || output === undefined) continue;
    await device.open();
    await device.claimInterface(interfaceNumber);
    return { interfaceNumber, in: input, out: output };
  }
  throw new WesterlyError('ENODEV', `The device has no interface of class ${classCode} with two bulk endpoints`);
}
