/** Reads the descriptors that a device gives, which may be malformed. */
import { WesterlyError } from '../../core/errors.js';
import { TRANSFER_TYPES, type UsbTransferType } from '../../hw/usb-cable/usb.js';
import { CONFIGURATION_BYTES, DescriptorType, viewOf } from '../setup.js';

export const DEVICE_BYTES = 18;
const INTERFACE_BYTES = 9;
const ENDPOINT_BYTES = 7;

/** Class, subclass and protocol. */
type Codes = readonly [number, number, number];

export interface DeviceInfo {
  readonly usbVersion: number;
  readonly codes: Codes;
  readonly vendorId: number;
  readonly productId: number;
  readonly deviceVersion: number;
  /** Manufacturer, product and serial number. */
  readonly stringIndexes: readonly [number, number, number];
  readonly configurationCount: number;
}

export interface EndpointInfo {
  readonly endpoint: number;
  readonly type: UsbTransferType;
  readonly packetSize: number;
  readonly transactions: number;
  readonly interval: number;
}

export interface SettingInfo {
  readonly interfaceNumber: number;
  readonly alternate: number;
  readonly codes: Codes;
  readonly stringIndex: number;
  readonly endpoints: EndpointInfo[];
}

export interface ConfigurationInfo {
  readonly value: number;
  readonly stringIndex: number;
  readonly settings: readonly SettingInfo[];
}

export function malformed(what: string): WesterlyError {
  return new WesterlyError('EPROTO', `The USB device's ${what}`);
}

function checkHead(name: string, bytes: Uint8Array, type: number, length: number): DataView {
  if (bytes.length < length || (bytes[0] as number) < length || bytes[1] !== type) {
    throw malformed(`${name} descriptor is too short, or of another type`);
  }
  return viewOf(bytes);
}

function three(view: DataView, at: number): Codes {
  return [view.getUint8(at), view.getUint8(at + 1), view.getUint8(at + 2)];
}

export function parseDevice(bytes: Uint8Array): DeviceInfo {
  const view = checkHead('device', bytes, DescriptorType.device, DEVICE_BYTES);
  return {
    usbVersion: view.getUint16(2, true),
    codes: three(view, 4),
    vendorId: view.getUint16(8, true),
    productId: view.getUint16(10, true),
    deviceVersion: view.getUint16(12, true),
    stringIndexes: three(view, 14),
    configurationCount: view.getUint8(17),
  };
}

export function totalLengthOf(head: Uint8Array): number {
  return checkHead('configuration', head, DescriptorType.configuration, CONFIGURATION_BYTES).getUint16(2, true);
}

function parseSetting(bytes: Uint8Array): SettingInfo {
  const view = checkHead('interface', bytes, DescriptorType.interface, INTERFACE_BYTES);
  const [interfaceNumber, alternate] = three(view, 2);
  return { interfaceNumber, alternate, codes: three(view, 5), stringIndex: view.getUint8(8), endpoints: [] };
}

function parseEndpoint(bytes: Uint8Array): EndpointInfo {
  const view = checkHead('endpoint', bytes, DescriptorType.endpoint, ENDPOINT_BYTES);
  const size = view.getUint16(4, true);
  return {
    endpoint: view.getUint8(2),
    type: TRANSFER_TYPES[view.getUint8(3) & 3] as UsbTransferType,
    packetSize: size & 0x7ff,
    transactions: ((size >> 11) & 3) + 1,
    interval: view.getUint8(6),
  };
}

export function parseConfiguration(bytes: Uint8Array): ConfigurationInfo {
  if (totalLengthOf(bytes) !== bytes.length) throw malformed('configuration descriptor is not as long as it says');
  const settings: SettingInfo[] = [];
  for (let at = 0; at < bytes.length; at += bytes[at] as number) {
    const length = bytes[at] as number;
    if (length < 2 || at + length > bytes.length) throw malformed(`configuration has a bad length at byte ${at}`);
    const one = bytes.subarray(at, at + length);
    if (one[1] === DescriptorType.interface) settings.push(parseSetting(one));
    else if (one[1] === DescriptorType.endpoint) settings.at(-1)?.endpoints.push(parseEndpoint(one));
  }
  return { value: bytes[5] as number, stringIndex: bytes[6] as number, settings };
}

export function parseString(bytes: Uint8Array): string {
  return Buffer.from(bytes.subarray(2, bytes[0])).toString('utf16le');
}
