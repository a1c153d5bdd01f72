import { checkInteger, WesterlyError } from '../../core/errors.js';
import { MAX_TRANSFER_BYTES } from '../../hw/usb-cable/usb.js';
import { describeSense, Op, READ_CAPACITY_16, SENSE_BYTES } from '../functions/msc/scsi-data.js';
import { SCSI_OVER_BULK_ONLY, Status } from '../functions/msc/wrappers.js';
import { claimBulkInterface } from './bulk-interface.js';
import { BulkOnlyClient } from './bulk-only-client.js';
import type { USBDevice } from './webusb-types.js';

const CAPACITY_BYTES = 12;

/** The commands of 16 bytes have one layout, and reach every block of any disk. */
function command16(operation: number, block: number, count: number, action = 0): Buffer {
  const command = Buffer.alloc(16);
  command.set([operation, action]);
  command.writeBigUInt64BE(BigInt(block), 2);
  command.writeUInt32BE(count, 10);
  return command;
}

/** Resolves with the data of a command that has wholly succeeded. */
async function run(link: BulkOnlyClient, job: string, command: Buffer, payload: number | Uint8Array): Promise<Buffer> {
  const { status, residue, data } = await link.send(command, payload);
  if (status === Status.passed && residue === 0) return data;
  let reason = `${residue} bytes were left over`;
  if (status === Status.failed) {
    reason = describeSense((await link.send(Buffer.of(Op.requestSense, 0, 0, 0, SENSE_BYTES, 0), SENSE_BYTES)).data);
  } else if (status !== Status.passed) {
    await link.recover();
    reason = 'phase error';
  }
  throw new WesterlyError('EIO', `The USB disk failed to ${job}: ${reason}`);
}

/** The first disk of a mass-storage device, from the host's side. Calls take turns, and each moves at most 16 MiB. */
export class UsbDiskClient {
  readonly blockSize: number;
  readonly blockCount: number;
  readonly #link: BulkOnlyClient;
  #last: Promise<unknown> = Promise.resolve();

  /** Opens the device, claims its mass-storage interface, and asks for the disk's size. */
  static async open(device: USBDevice): Promise<UsbDiskClient> {
    const link = new BulkOnlyClient(device, await claimBulkInterface(device, SCSI_OVER_BULK_ONLY.class));
    const command = command16(Op.serviceActionIn, 0, CAPACITY_BYTES, READ_CAPACITY_16);
    return new UsbDiskClient(link, await run(link, 'tell its size', command, CAPACITY_BYTES));
  }

  private constructor(link: BulkOnlyClient, capacity: Buffer) {
    this.#link = link;
    this.blockCount = Number(capacity.readBigUInt64BE(0)) + 1;
    this.blockSize = capacity.readUInt32BE(8);
  }

  read(block: number, count: number): Promise<Uint8Array> {
    return this.#move('read', block, count, count * this.blockSize);
  }

  /** `bytes` are whole blocks. */
  async write(block: number, bytes: Uint8Array): Promise<void> {
    await this.#move('write', block, bytes.length / this.blockSize, bytes);
  }

  async #move(verb: 'read' | 'write', block: number, count: number, payload: number | Uint8Array): Promise<Buffer> {
    checkInteger('block', block, 0, Number.MAX_SAFE_INTEGER);
    checkInteger('The number of blocks', count, 0, MAX_TRANSFER_BYTES / this.blockSize);
    const command = command16(verb === 'read' ? Op.read16 : Op.write16, block, count);
    const start = (): Promise<Buffer> => run(this.#link, `${verb} at block ${block}`, command, payload);
    const result = this.#last.then(start, start);
    this.#last = result;
    return result;
  }
}
