/** Facts of the USB 2.0 specification that both controllers need. */
import type { DevicetreeNode } from '../../devicetree/types.js';
import { hex } from '../../text/index.js';

/** The speeds of USB 2.0: 1.5, 12 and 480 Mbit/s. */
export type UsbBusSpeed = 'low' | 'full' | 'high';
/** The kind of a USB endpoint. */
export type UsbTransferType = 'control' | 'isochronous' | 'bulk' | 'interrupt';

/** Slowest first. */
export const SPEEDS: readonly UsbBusSpeed[] = ['low', 'full', 'high'];
/** In the order of an endpoint descriptor's `bmAttributes`. */
export const TRANSFER_TYPES: readonly UsbTransferType[] = ['control', 'isochronous', 'bulk', 'interrupt'];

/** The direction bit of an endpoint address, and of `bmRequestType`. */
export const IN = 0x80;
export const SETUP_BYTES = 8;
export const MICROFRAMES_PER_MS = 8;
export const FRAME_NUMBERS = 2048;

export const MAX_TRANSFER_BYTES: number = 16 * 1024 * 1024;
export const MAX_ISOCHRONOUS_PACKETS = 1024;
/** For each endpoint. */
export const MAX_QUEUED = 4096;

export const isIn = (address: number): boolean => (address & IN) !== 0;
export const numberOf = (address: number): number => address & 0x0f;
/** 0 to 31, for tables with an entry for each endpoint address. */
export const slotOf = (address: number): number => numberOf(address) | (isIn(address) ? 16 : 0);
export const isEndpointAddress = (address: number): boolean => (address & 0x8f) === address;
export const controlPacketSize = (speed: UsbBusSpeed): number => (speed === 'low' ? 8 : 64);

export function describeEndpoint(address: number): string {
  return `Endpoint ${hex(Number(address), 2)}`;
}

/** Sections 5.6.3, 5.7.3 and 5.8.3. 0 if the speed has no such transfers. */
export function largestPacket(type: UsbTransferType, speed: UsbBusSpeed): number {
  if (type === 'control') return controlPacketSize(speed);
  if (speed === 'low') return type === 'interrupt' ? 8 : 0;
  if (speed === 'high') return type === 'bulk' ? 512 : 1024;
  return type === 'isochronous' ? 1023 : 64;
}

/** The period that a `bInterval` stands for (table 9-13). */
export function microframesOf(type: UsbTransferType, speed: UsbBusSpeed, interval: number): number {
  if (type === 'interrupt' && speed !== 'high') return Math.max(1, interval) * MICROFRAMES_PER_MS;
  const period = 2 ** (Math.min(Math.max(interval, 1), 16) - 1);
  return speed === 'high' ? period : period * MICROFRAMES_PER_MS;
}

export function maximumSpeedOf(node: DevicetreeNode): UsbBusSpeed {
  const wanted = node.get('maximum-speed', 'string');
  return SPEEDS.find((speed: UsbBusSpeed): boolean => wanted === `${speed}-speed`) ?? 'high';
}
