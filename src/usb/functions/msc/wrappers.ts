/** What the two ends of the bulk-only transport exchange around a command's data. All is little-endian. */
import type { UsbDirection } from '../../setup.js';

export const SCSI_OVER_BULK_ONLY = { class: 0x08, subclass: 0x06, protocol: 0x50 } as const;
export const Request = { getMaxLun: 0xfe, reset: 0xff } as const;
export const Status = { passed: 0, failed: 1, phaseError: 2 } as const;
export const STATUS_BYTES = 13;

const COMMAND_BYTES = 31;
const COMMAND_SIGNATURE = 0x4342_5355;
const STATUS_SIGNATURE = 0x5342_5355;
const DATA_IN = 0x80;

export interface CommandWrapper {
  readonly tag: number;
  /** The data that the host expects. */
  readonly length: number;
  readonly direction: UsbDirection;
  readonly unit: number;
  /** Decoding pads it with zeros to 16 bytes. */
  readonly command: Buffer;
}

export interface StatusWrapper {
  readonly tag: number;
  /** How much of the expected data the device has not dealt with. */
  readonly residue: number;
  readonly status: number;
}

export function encodeCommand({ tag, length, direction, unit, command }: CommandWrapper): Buffer {
  const bytes = Buffer.alloc(COMMAND_BYTES);
  bytes.writeUInt32LE(COMMAND_SIGNATURE, 0);
  bytes.writeUInt32LE(tag, 4);
  bytes.writeUInt32LE(length, 8);
  bytes.set([direction === 'in' ? DATA_IN : 0, unit, command.length, ...command], 12);
  return bytes;
}

export function decodeCommand(data: Uint8Array): CommandWrapper | undefined {
  const bytes = Buffer.from(data);
  if (bytes.length !== COMMAND_BYTES || bytes.readUInt32LE(0) !== COMMAND_SIGNATURE) return undefined;
  const [flags, unit, commandLength] = [bytes.readUInt8(12), bytes.readUInt8(13), bytes.readUInt8(14)];
  if ((flags & ~DATA_IN) !== 0 || unit > 15 || commandLength < 1 || commandLength > 16) return undefined;
  const command = bytes.subarray(15).fill(0, commandLength);
  return { tag: bytes.readUInt32LE(4), length: bytes.readUInt32LE(8), direction: flags ? 'in' : 'out', unit, command };
}

export function encodeStatus({ tag, residue, status }: StatusWrapper): Buffer {
  const bytes = Buffer.alloc(STATUS_BYTES);
  bytes.writeUInt32LE(STATUS_SIGNATURE, 0);
  bytes.writeUInt32LE(tag, 4);
  bytes.writeUInt32LE(residue, 8);
  bytes.writeUInt8(status, 12);
  return bytes;
}

export function decodeStatus(bytes: Buffer): StatusWrapper | undefined {
  if (bytes.length !== STATUS_BYTES || bytes.readUInt32LE(0) !== STATUS_SIGNATURE) return undefined;
  return { tag: bytes.readUInt32LE(4), residue: bytes.readUInt32LE(8), status: bytes.readUInt8(12) };
}
