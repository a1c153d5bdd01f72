/** What the serial port and the Ethernet adapter share (CDC 1.2). */
import type { EndpointDescription } from '../device/function.js';
import { encodeSetup } from '../setup.js';

export const DATA_CLASS = 0x0a;

export const NOTIFICATION_ENDPOINT: EndpointDescription = {
  direction: 'in',
  type: 'interrupt',
  packetSize: 16,
  intervalMs: 8,
};

/** A notification has the form of a setup packet, followed by its data. `index` is the interface's number. */
export function encodeNotification(index: number, request: number, value: number, data: readonly number[]): Uint8Array {
  const { length } = data;
  const head = encodeSetup({ direction: 'in', type: 'class', recipient: 'interface', request, value, index, length });
  return Uint8Array.of(...head, ...data);
}
