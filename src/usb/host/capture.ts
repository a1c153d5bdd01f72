/// <reference lib="esnext.disposable" preserve="true" />
/** A pcap file of the link type USB_LINUX_MMAPPED: each record is usbmon's 64-byte header, descriptors and data. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { WesterlyError } from '../../core/errors.js';
import { messageOf } from '../../device/device.js';
import type { UhcResult, UhcTransfer } from '../../hw/uhc/api.js';
import { IN, isIn, MAX_TRANSFER_BYTES } from '../../hw/usb-cable/usb.js';
import type { Monitor } from './port.js';
import { ERRNO_OF_STATUS, Errno, UrbFlag } from './urb.js';

/** A capture file that is being written. It is whole after each transfer. */
export interface UsbCapture extends Disposable {
  /** Ends the capture. Throws if a write has failed, which ended it earlier. */
  close(): void;
}

const LINK_TYPE = 220;
const RECORD_BYTES = 16;
const USBMON_BYTES = 64;
const DESCRIPTOR_BYTES = 16;
const BUS = 1;
const USBMON_TYPES = ['isochronous', 'interrupt', 'control', 'bulk'];

function fileHeader(): Buffer {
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

/** A submission has no result. */
function record(transfer: UhcTransfer, id: number, result: UhcResult | undefined): Buffer {
  const { setup, type } = transfer;
  const endpoint = setup === undefined ? transfer.endpoint : (setup[0] as number) & IN;
  const length = result?.length ?? transfer.data.length;
  const [descriptors, end] = describePackets(transfer, result);
  const packets = descriptors.length / DESCRIPTOR_BYTES;
  const hasData = isIn(endpoint) === (result !== undefined);
  const data = transfer.data.subarray(0, !hasData ? 0 : type === 'isochronous' ? end : length);
  const microseconds = Math.floor((performance.timeOrigin + performance.now()) * 1000);
  const [seconds, fraction] = [Math.floor(microseconds / 1e6), microseconds % 1e6];

  const head = Buffer.alloc(RECORD_BYTES + USBMON_BYTES);
  const captured = descriptors.length + data.length;
  for (const [index, field] of [seconds, fraction, USBMON_BYTES + captured, USBMON_BYTES + captured].entries()) {
    head.writeUInt32LE(field, index * 4);
  }
  const usbmon = head.subarray(RECORD_BYTES);
  const showsSetup = setup !== undefined && result === undefined;
  usbmon.writeBigUInt64LE(BigInt(id), 0);
  usbmon.write(result === undefined ? 'S' : 'C', 8);
  usbmon.set([USBMON_TYPES.indexOf(type), endpoint, transfer.address, BUS], 9);
  if (!showsSetup) usbmon.write('-', 14);
  if (!hasData) usbmon.write(isIn(endpoint) ? '<' : '>', 15);
  usbmon.writeBigInt64LE(BigInt(seconds), 16);
  usbmon.writeInt32LE(fraction, 24);
  usbmon.writeInt32LE(result === undefined ? Errno.EINPROGRESS : ERRNO_OF_STATUS[result.status], 28);
  usbmon.writeUInt32LE(length, 32);
  usbmon.writeUInt32LE(captured, 36);
  if (showsSetup) usbmon.set(setup, 40);
  else usbmon.writeUInt32LE(packets, 44);
  usbmon.writeInt32LE(transfer.interval ?? 0, 48);
  usbmon.writeUInt32LE(
    (isIn(endpoint) ? UrbFlag.directionIn : 0) | (transfer.zeroLengthPacket ? UrbFlag.zeroPacket : 0),
    56,
  );
  usbmon.writeUInt32LE(packets, 60);
  return Buffer.concat([head, descriptors, data]);
}

/** Writes each record at once, so that memory stays flat and the file is whole however the process ends. */
export class Capture implements Monitor, UsbCapture {
  readonly #path: string;
  readonly #monitors: Set<Monitor>;
  #file: number | undefined;
  #failure: WesterlyError | undefined;

  constructor(path: string, monitors: Set<Monitor>) {
    this.#path = path;
    this.#monitors = monitors;
    try {
      this.#file = openSync(path, 'w');
      writeFileSync(this.#file, fileHeader());
    } catch (error) {
      throw this.#fail(error);
    }
    monitors.add(this);
  }

  submitted(transfer: UhcTransfer, id: number): void {
    this.#write(record(transfer, id, undefined));
  }

  completed(transfer: UhcTransfer, id: number, result: UhcResult): void {
    this.#write(record(transfer, id, result));
  }

  #write(bytes: Buffer): void {
    try {
      writeFileSync(this.#file as number, bytes);
    } catch (error) {
      process.emitWarning(this.#fail(error));
    }
  }

  #fail(cause: unknown): WesterlyError {
    const code = (cause as NodeJS.ErrnoException).code ?? 'EIO';
    this.#failure = new WesterlyError(code, `Cannot write the capture ${this.#path}: ${messageOf(cause)}`, { cause });
    this.#stop();
    return this.#failure;
  }

  #stop(): void {
    this.#monitors.delete(this);
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  close(): void {
    this.#stop();
    if (this.#failure !== undefined) throw this.#failure;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
