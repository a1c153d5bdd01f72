/** The messages of USB/IP 1.1.1. All is big-endian, but for the bytes of a setup packet. */
import { WesterlyError } from '../../core/errors.js';
import { IN, MAX_ISOCHRONOUS_PACKETS, MAX_TRANSFER_BYTES, SPEEDS } from '../../hw/usb-cable/usb.js';
import { hex } from '../../text/index.js';
import type { Attachment } from '../host/attachment.js';
import type { SettingInfo } from '../host/descriptors.js';

const VERSION = 0x0111;
export const USUAL_PORT = 3240;
export const BUS_ID = '1-1';

export const OPERATION_BYTES = 8;
export const BUS_ID_BYTES = 32;
export const HEADER_BYTES = 48;
export const PACKET_DESCRIPTOR_BYTES = 16;
const DEVICE_BYTES = 312;
const NOT_ISOCHRONOUS = 0xffff_ffff;

/** A reply's code is its request's without the top bit. */
export const Operation = { list: 0x8005, import: 0x8003 } as const;
export const OperationStatus = { ok: 0, busy: 2, noDevice: 4 } as const;
const Command = { submit: 1, unlink: 2, submitted: 3, unlinked: 4 } as const;

export interface Submit {
  readonly kind: 'submit';
  readonly sequence: number;
  /** With the direction bit. */
  readonly endpoint: number;
  readonly flags: number;
  readonly length: number;
  /** 0 unless it is isochronous. */
  readonly packets: number;
  readonly setup: Uint8Array;
}

export interface Unlink {
  readonly kind: 'unlink';
  readonly sequence: number;
  readonly victim: number;
}

export interface PacketDescriptor {
  readonly offset: number;
  readonly length: number;
  readonly actual?: number;
  readonly status?: number;
}

export function violation(what: string): WesterlyError {
  return new WesterlyError('EPROTO', `The client sent ${what}`);
}

export function decodeOperation(bytes: Buffer): number {
  const [version, code] = [bytes.readUInt16BE(0), bytes.readUInt16BE(2)];
  if (version !== VERSION) throw violation(`the version ${hex(version)}, which is not USB/IP 1.1.1`);
  if (code !== Operation.list && code !== Operation.import) throw violation(`the unknown operation ${hex(code)}`);
  return code;
}

export function decodeCommand(header: Buffer): Submit | Unlink {
  const word = (index: number): number => header.readUInt32BE(index * 4);
  const [command, sequence, direction, number, length] = [word(0), word(1), word(3), word(4), word(6)];
  if (command === Command.unlink) return { kind: 'unlink', sequence, victim: word(5) };
  if (command !== Command.submit) throw violation(`the unknown command ${command}`);
  if (direction > 1 || number > 15) throw violation(`the direction ${direction} and the endpoint ${number}`);
  if (length > MAX_TRANSFER_BYTES)
    throw violation(`a length of ${length} bytes, where ${MAX_TRANSFER_BYTES} is the most`);
  const packets = word(8) === NOT_ISOCHRONOUS ? 0 : word(8);
  if (packets > MAX_ISOCHRONOUS_PACKETS)
    throw violation(`${packets} packets, where ${MAX_ISOCHRONOUS_PACKETS} is the most`);
  const endpoint = direction === 1 ? number | IN : number;
  return { kind: 'submit', sequence, endpoint, flags: word(5), length, packets, setup: header.subarray(40) };
}

export function decodePackets(bytes: Buffer, transferLength: number): PacketDescriptor[] {
  const packets: PacketDescriptor[] = [];
  for (let at = 0; at < bytes.length; at += PACKET_DESCRIPTOR_BYTES) {
    const [offset, length] = [bytes.readUInt32BE(at), bytes.readUInt32BE(at + 4)];
    if (offset + length > transferLength) throw violation('an isochronous packet that lies outside its transfer');
    packets.push({ offset, length });
  }
  return packets;
}

function words(values: readonly number[], byteLength: number = values.length * 4): Buffer {
  const bytes = Buffer.alloc(byteLength);
  for (const [index, value] of values.entries()) bytes.writeInt32BE(value | 0, index * 4);
  return bytes;
}

export function encodeOperationReply(operation: number, status: number): Buffer {
  return words([(VERSION << 16) | (operation & 0x7fff), status]);
}

export function encodeDevice({ info, address, speed, configuration, settings }: Attachment): Buffer {
  const bytes = Buffer.alloc(DEVICE_BYTES);
  bytes.write(`/westerly/usb1/${BUS_ID}`, 0);
  bytes.write(BUS_ID, 256);
  bytes.set(words([1, address, SPEEDS.indexOf(speed) + 1]), 288);
  bytes.writeUInt16BE(info.vendorId, 300);
  bytes.writeUInt16BE(info.productId, 302);
  bytes.writeUInt16BE(info.deviceVersion, 304);
  bytes.set([...info.codes, configuration?.value ?? 0, info.configurationCount, settings.size], 306);
  return bytes;
}

export function encodeList(device: Attachment | undefined): Buffer {
  const head = [encodeOperationReply(Operation.list, OperationStatus.ok), words([device === undefined ? 0 : 1])];
  if (device === undefined) return Buffer.concat(head);
  const interfaces = [...device.settings.values()].map(
    ({ codes }: SettingInfo): Uint8Array => Uint8Array.of(...codes, 0),
  );
  return Buffer.concat([...head, encodeDevice(device), ...interfaces]);
}

export interface Completion {
  readonly status: number;
  readonly length: number;
  /** For an IN transfer. Isochronous data is packed, with no gaps. */
  readonly data?: readonly Uint8Array[];
  readonly packets: readonly PacketDescriptor[];
  readonly startFrame?: number;
}

export function encodeSubmitted(sequence: number, completion: Completion): Uint8Array[] {
  const { status, length, data = [], packets, startFrame = 0 } = completion;
  const errors = packets.filter((packet: PacketDescriptor): boolean => Boolean(packet.status)).length;
  const descriptors = packets.flatMap((packet: PacketDescriptor): number[] => [
    packet.offset,
    packet.length,
    packet.actual ?? 0,
    packet.status ?? 0,
  ]);
  const header = [Command.submitted, sequence, 0, 0, 0, status, length, startFrame, packets.length, errors];
  return [words(header, HEADER_BYTES), ...data, words(descriptors)];
}

export function encodeUnlinked(sequence: number, status: number): Uint8Array[] {
  return [words([Command.unlinked, sequence, 0, 0, 0, status], HEADER_BYTES)];
}
