/** A pcap file of the link type USB_LINUX_MMAPPED: each record is usbmon's 64-byte header, descriptors and data. */
import type { UhcResult, UhcTransfer } from '../../hw/uhc/api.js';
import { NO_BYTES } from '../../hw/usb-cable/message.js';
import {
  IN,
  isIn,
  MAX_TRANSFER_BYTES,
  MICROFRAMES_PER_MS,
  microframesOf,
  type UsbBusSpeed,
} from '../../hw/usb-cable/usb.js';
import type { Sighting } from './port.js';
import { ERRNO_OF_STATUS, Errno, UrbFlag } from './urb.js';

const LINK_TYPE = 220;
const RECORD_BYTES = 16;
const USBMON_BYTES = 64;
const DESCRIPTOR_BYTES = 16;
const BUS = 1;
const USBMON_TYPES = ['isochronous', 'interrupt', 'control', 'bulk'];
const LONGEST_INTERVAL_MICROFRAMES = 8192;
/** Offsets in usbmon's header. The two counts of an isochronous transfer lie where a setup packet would. */
const Field = {
  id: 0,
  event: 8,
  pipe: 9,
  noSetup: 14,
  noData: 15,
  seconds: 16,
  microseconds: 24,
  status: 28,
  length: 32,
  captured: 36,
  setup: 40,
  failedPackets: 40,
  packets: 44,
  interval: 48,
  flags: 56,
  descriptors: 60,
} as const;

export function fileHeader(): Buffer {
  const header = Buffer.alloc(24);
  header.writeUInt32LE(0xa1b2c3d4, 0);
  header.writeUInt16LE(2, 4);
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(MAX_TRANSFER_BYTES + 65_536, 16);
  header.writeUInt32LE(LINK_TYPE, 20);
  return header;
}

/** Returns the descriptors of an isochronous transfer, and where its last data ends. */
function describePackets({ packetLengths = [] }: UhcTransfer, result: UhcResult | undefined): [Buffer, number] {
  const descriptors = Buffer.alloc(packetLengths.length * DESCRIPTOR_BYTES);
  let offset = 0;
  let end = 0;
  for (const [index, wanted] of packetLengths.entries()) {
    const { status = 'ok', length = wanted } = result?.packets?.[index] ?? {};
    descriptors.writeInt32LE(ERRNO_OF_STATUS[status], index * DESCRIPTOR_BYTES);
    descriptors.writeUInt32LE(offset, index * DESCRIPTOR_BYTES + 4);
    descriptors.writeUInt32LE(length, index * DESCRIPTOR_BYTES + 8);
    if (length > 0) end = offset + length;
    offset += wanted;
  }
  return [descriptors, end];
}

/** As Linux has it after submission: microframes at high speed and else frames, rounded down to a power of two. */
function intervalOf({ type, interval = 1 }: UhcTransfer, speed: UsbBusSpeed): number {
  if (type === 'control' || type === 'bulk') return 0;
  const microframes = Math.min(microframesOf(type, speed, interval), LONGEST_INTERVAL_MICROFRAMES);
  return 2 ** Math.floor(Math.log2(speed === 'high' ? microframes : microframes / MICROFRAMES_PER_MS));
}

export function encodeRecord({ transfer, id, speed, result }: Sighting): Buffer {
  const { setup, type } = transfer;
  const endpoint = setup === undefined ? transfer.endpoint : (setup[0] as number) & IN;
  const length = result?.length ?? transfer.data.length;
  const [descriptors, end] = describePackets(transfer, result);
  const packets = descriptors.length / DESCRIPTOR_BYTES;
  const failedPackets = result?.packets?.filter(({ status }: { status: string }): boolean => status !== 'ok') ?? [];
  // OUT data goes with the submission, and IN data with the completion.
  const hasData = isIn(endpoint) === (result !== undefined);
  const data = hasData ? transfer.data.subarray(0, type === 'isochronous' ? end : length) : NO_BYTES;
  const captured = descriptors.length + data.length;
  const flags = (isIn(endpoint) ? UrbFlag.directionIn : 0) | (transfer.zeroLengthPacket ? UrbFlag.zeroPacket : 0);
  const now = Math.floor((performance.timeOrigin + performance.now()) * 1000);
  const [seconds, microseconds] = [Math.floor(now / 1e6), now % 1e6];

  const header = Buffer.alloc(USBMON_BYTES);
  header.writeBigUInt64LE(BigInt(id), Field.id);
  header.write(result === undefined ? 'S' : 'C', Field.event);
  header.set([USBMON_TYPES.indexOf(type), endpoint, transfer.address, BUS], Field.pipe);
  if (!hasData) header.write(isIn(endpoint) ? '<' : '>', Field.noData);
  header.writeBigInt64LE(BigInt(seconds), Field.seconds);
  header.writeInt32LE(microseconds, Field.microseconds);
  header.writeInt32LE(result === undefined ? Errno.EINPROGRESS : ERRNO_OF_STATUS[result.status], Field.status);
  header.writeUInt32LE(length, Field.length);
  header.writeUInt32LE(captured, Field.captured);
  if (setup !== undefined && result === undefined) header.set(setup, Field.setup);
  else {
    header.write('-', Field.noSetup);
    header.writeUInt32LE(failedPackets.length, Field.failedPackets);
    header.writeUInt32LE(packets, Field.packets);
  }
  header.writeInt32LE(intervalOf(transfer, speed), Field.interval);
  header.writeUInt32LE(flags, Field.flags);
  header.writeUInt32LE(packets, Field.descriptors);

  const prefix = Buffer.alloc(RECORD_BYTES);
  const size = USBMON_BYTES + captured;
  for (const [index, word] of [seconds, microseconds, size, size].entries()) prefix.writeUInt32LE(word, index * 4);
  return Buffer.concat([prefix, header, descriptors, data]);
}
