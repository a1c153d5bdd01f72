/** Setup packets and the numbers of chapter 9 of the USB 2.0 specification. */
import { outOfRange } from '../core/errors.js';
import { IN, SETUP_BYTES } from '../hw/usb-cable/usb.js';

/** As the host sees it: `in` is from the device to the host. */
export type UsbDirection = 'in' | 'out';
/** The speeds of the device stack: `full` is 12 Mbit/s, and `high` 480. */
export type UsbSpeed = 'full' | 'high';

/** A setup packet, which begins a control transfer. The first three fields are its `bmRequestType`. */
export interface UsbSetup {
  readonly direction: UsbDirection;
  readonly type: 'standard' | 'class' | 'vendor' | 'reserved';
  readonly recipient: 'device' | 'interface' | 'endpoint' | 'other' | 'reserved';
  /** `bRequest`. */
  readonly request: number;
  /** `wValue`. */
  readonly value: number;
  /** `wIndex`. */
  readonly index: number;
  /** `wLength`: the most bytes of the data stage. */
  readonly length: number;
}

const REQUEST_TYPES: readonly UsbSetup['type'][] = ['standard', 'class', 'vendor', 'reserved'];
export const RECIPIENTS: readonly UsbSetup['recipient'][] = ['device', 'interface', 'endpoint', 'other'];

export const Standard = {
  getStatus: 0,
  clearFeature: 1,
  setFeature: 3,
  setAddress: 5,
  getDescriptor: 6,
  getConfiguration: 8,
  setConfiguration: 9,
  getInterface: 10,
  setInterface: 11,
  synchFrame: 12,
} as const;

export const Feature = { endpointHalt: 0, remoteWakeup: 1, testMode: 2 } as const;

export const DescriptorType = {
  device: 1,
  configuration: 2,
  string: 3,
  interface: 4,
  endpoint: 5,
  qualifier: 6,
  otherSpeed: 7,
  association: 11,
  bos: 15,
  capability: 16,
} as const;

export const CONFIGURATION_BYTES = 9;

export function checkSpeed(speed: UsbSpeed): void {
  if (speed !== 'full' && speed !== 'high') throw outOfRange('speed', '"full" or "high"', speed);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The two bytes of a 16-bit field, low one first. */
export function le16(value: number): number[] {
  return [value & 0xff, (value >> 8) & 0xff];
}

export function decodeSetup(bytes: Uint8Array): UsbSetup {
  const view = viewOf(bytes);
  const bits = view.getUint8(0);
  return {
    direction: bits & IN ? 'in' : 'out',
    type: REQUEST_TYPES[(bits >> 5) & 3] as UsbSetup['type'],
    recipient: RECIPIENTS[bits & 0x1f] ?? 'reserved',
    request: view.getUint8(1),
    value: view.getUint16(2, true),
    index: view.getUint16(4, true),
    length: view.getUint16(6, true),
  };
}

export function encodeSetup({ direction, type, recipient, request, value, index, length }: UsbSetup): Uint8Array {
  const bytes = new Uint8Array(SETUP_BYTES);
  const bits = (direction === 'in' ? IN : 0) | (REQUEST_TYPES.indexOf(type) << 5) | RECIPIENTS.indexOf(recipient);
  bytes.set([bits, request, ...le16(value), ...le16(index), ...le16(length)]);
  return bytes;
}

/** A standard request. The fields that are left out are 0, and the recipient is the device. */
export function standardSetup(direction: UsbDirection, request: number, fields: Partial<UsbSetup> = {}): UsbSetup {
  return { direction, type: 'standard', recipient: 'device', request, value: 0, index: 0, length: 0, ...fields };
}
