/** The host's end of the bulk-only transport, revision 1.0, section 5.3. */
import { WesterlyError } from '../../core/errors.js';
import { decodeStatus, encodeCommand, Request, STATUS_BYTES, type StatusWrapper } from '../functions/msc/wrappers.js';
import type { BulkInterface } from './bulk-interface.js';
import type { USBDevice } from './webusb-types.js';

interface Received {
  readonly data: Buffer;
  /** The device halted the IN endpoint, to end the data early. */
  readonly stalled: boolean;
}

export type CommandResult = StatusWrapper & Received;

/** Carries one command at a time. */
export class BulkOnlyClient {
  readonly #device: USBDevice;
  readonly #numbers: BulkInterface;
  #tag = 0;

  constructor(device: USBDevice, numbers: BulkInterface) {
    this.#device = device;
    this.#numbers = numbers;
  }

  /** `payload` is the length to read, or the data to write. */
  async send(command: Buffer, payload: number | Uint8Array = 0, unit = 0): Promise<CommandResult> {
    const reads = typeof payload === 'number';
    const length = reads ? payload : payload.length;
    this.#tag = (this.#tag + 1) >>> 0;
    const tag = this.#tag;
    await this.#write(encodeCommand({ tag, length, direction: reads ? 'in' : 'out', unit, command }));
    if (!reads && length > 0) await this.#write(payload);
    const { data, stalled } = reads && length > 0 ? await this.#read(length) : { data: Buffer.of(), stalled: false };
    // After data that ends with a short packet, it is the read of the status that meets the halt.
    const first = await this.#read(STATUS_BYTES);
    const status = decodeStatus((first.stalled ? await this.#read(STATUS_BYTES) : first).data);
    if (status?.tag === tag) return { ...status, data, stalled: stalled || first.stalled };
    await this.recover();
    throw new WesterlyError('EPROTO', 'The disk ended a command without a valid status');
  }

  /** The reset recovery, after which the device waits for a command. */
  async recover(): Promise<void> {
    const { interfaceNumber: index } = this.#numbers;
    await this.#device.controlTransferOut({
      requestType: 'class',
      recipient: 'interface',
      request: Request.reset,
      value: 0,
      index,
    });
    for (const direction of ['in', 'out'] as const) await this.#device.clearHalt(direction, this.#numbers[direction]);
  }

  async #write(data: Uint8Array): Promise<void> {
    const { status } = await this.#device.transferOut(this.#numbers.out, data);
    if (status === 'stall') await this.#device.clearHalt('out', this.#numbers.out);
  }

  async #read(length: number): Promise<Received> {
    const { status, data } = await this.#device.transferIn(this.#numbers.in, length);
    const stalled = status === 'stall';
    if (stalled) await this.#device.clearHalt('in', this.#numbers.in);
    return { data: data ? Buffer.from(data.buffer, data.byteOffset, data.byteLength) : Buffer.of(), stalled };
  }
}
