/** The line coding and the control lines of a serial port (CDC PSTN 1.2, sections 6.3.11, 6.3.12 and 6.5.4). */
import type { UartConfig } from '../../../device/uart.js';
import { viewOf } from '../../setup.js';

/** The baud rate and the framing that the host has set. They do not pace or change the data. */
export type LineCoding = Omit<UartConfig, 'flowControl'>;

export interface LineState {
  config: UartConfig;
  /** From the host. */
  dtr: boolean;
  rts: boolean;
  /** To the host. */
  dcd: boolean;
  dsr: boolean;
}

const CODING_BYTES = 7;
const STOP_BITS: readonly UartConfig['stopBits'][] = [1, 1.5, 2];
const PARITIES: readonly UartConfig['parity'][] = ['none', 'odd', 'even', 'mark', 'space'];
const DATA_BITS = [5, 6, 7, 8, 16];

export function isLineCoding({ baudRate, stopBits, parity, dataBits }: LineCoding): boolean {
  return (
    baudRate >>> 0 === baudRate &&
    STOP_BITS.includes(stopBits) &&
    PARITIES.includes(parity) &&
    DATA_BITS.includes(dataBits)
  );
}

export function decodeLineCoding(bytes: Uint8Array): LineCoding | undefined {
  if (bytes.length !== CODING_BYTES) return undefined;
  const view = viewOf(bytes);
  const coding = {
    baudRate: view.getUint32(0, true),
    stopBits: STOP_BITS[view.getUint8(4)],
    parity: PARITIES[view.getUint8(5)],
    dataBits: view.getUint8(6),
  } as LineCoding;
  return isLineCoding(coding) ? coding : undefined;
}

export function encodeLineCoding({ baudRate, stopBits, parity, dataBits }: LineCoding): Uint8Array {
  const bytes = Uint8Array.of(0, 0, 0, 0, STOP_BITS.indexOf(stopBits), PARITIES.indexOf(parity), dataBits);
  viewOf(bytes).setUint32(0, baudRate, true);
  return bytes;
}

export function serialStateOf({ dcd, dsr }: LineState): number {
  return (dcd ? 1 : 0) | (dsr ? 2 : 0);
}
