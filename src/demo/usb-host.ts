/** The host's end of the USB cable. It knows the board only as a WebUSB device. */
import { WesterlyError } from '../core/index.js';
import { DATA_CLASS } from '../usb/functions/cdc.js';
import { type BulkInterface, claimBulkInterface } from '../usb/host/bulk-interface.js';
import { UsbDiskClient } from '../usb/host/disk-client.js';
import type { USBDevice } from '../usb/index.js';
import { type Flow, RunningTally } from './flow.js';
import type { InputFile } from './input.js';
import { unlessStalled } from './waiting.js';

const SERIAL_TRANSFER_BYTES: number = 256 * 1024;

type RoundTrip = Pick<Flow, 'sent' | 'received'>;

export class UsbClient {
  readonly #device: USBDevice;
  readonly #disk: UsbDiskClient;
  readonly #port: BulkInterface;

  static async open(device: USBDevice): Promise<UsbClient> {
    return new UsbClient(device, await UsbDiskClient.open(device), await claimBulkInterface(device, DATA_CLASS));
  }

  private constructor(device: USBDevice, disk: UsbDiskClient, port: BulkInterface) {
    this.#device = device;
    this.#disk = disk;
    this.#port = port;
  }

  get diskBytes(): number {
    return this.#disk.blockCount * this.#disk.blockSize;
  }

  /** Writes the file to the disk and reads it back, a diskful at a time. */
  async throughDisk(file: InputFile): Promise<RoundTrip> {
    const [sent, received] = [new RunningTally(), new RunningTally()];
    const disk = this.#disk;
    for await (const piece of file.pieces(this.diskBytes)) {
      sent.add(piece);
      const blocks = Math.ceil(piece.length / disk.blockSize);
      await unlessStalled('the USB disk', disk.write(0, Buffer.concat([piece], blocks * disk.blockSize)));
      const stored = await unlessStalled('the USB disk', disk.read(0, blocks));
      received.add(stored.subarray(0, piece.length));
    }
    return { sent, received };
  }

  /** Writes the file to the serial port, and reads its echo meanwhile. */
  async throughSerialPort(file: InputFile, onProgress: (bytes: number) => void): Promise<RoundTrip> {
    const [sent, received] = [new RunningTally(), new RunningTally()];
    const catchUp = async (): Promise<void> => {
      while (received.count < sent.count) received.add(await this.#readSerialPort());
    };
    for await (const piece of file.pieces(SERIAL_TRANSFER_BYTES)) {
      sent.add(piece);
      await unlessStalled('the serial port', Promise.all([this.#device.transferOut(this.#port.out, piece), catchUp()]));
      onProgress(received.count);
    }
    return { sent, received };
  }

  async #readSerialPort(): Promise<Uint8Array> {
    const { status, data } = await this.#device.transferIn(this.#port.in, SERIAL_TRANSFER_BYTES);
    if (status !== 'ok' || !data) throw new WesterlyError('EIO', `The serial port answered with a ${status}`);
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  }
}
