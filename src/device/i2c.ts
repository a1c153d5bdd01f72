import type { ReadonlyBytes } from '../core/bytes.js';
import { checkInteger } from '../core/errors.js';
import { type DeviceApi, defineApi } from './api.js';
import { MAX_SERIAL_TRANSFER_BYTES, placeOnBus } from './bus-child.js';
import type { Device } from './device.js';
import type { DeviceSelector, DeviceSource } from './driver.js';
import { findNode } from './lookup.js';

/** Bytes to send, or an array to fill. */
export type I2cMessage = { readonly write: ReadonlyBytes } | { readonly read: Uint8Array };

/** An I2C controller. One transaction moves at most 16 MiB. */
export interface I2cBus {
  /**
   * One transaction: a start, the messages with a repeated start wherever the direction changes, and a stop.
   * Rejects with `ENXIO` if no target acknowledges the address, and with `EIO` if a byte is not acknowledged.
   */
  transfer(address: number, messages: readonly I2cMessage[]): Promise<void>;
}

/** The API of I2C controllers. `i2cSpec` gives a single target. */
export const i2c: DeviceApi<I2cBus> = defineApi('i2c');

/** A target as the devicetree describes it. */
export class I2cSpec {
  readonly bus: Device;
  readonly address: number;

  /** @internal */
  constructor(bus: Device, address: number) {
    this.bus = bus;
    this.address = address;
  }

  async transfer(messages: readonly I2cMessage[]): Promise<void> {
    await i2c.of(this.bus).transfer(this.address, messages);
  }

  write(bytes: ReadonlyBytes): Promise<void> {
    return this.transfer([{ write: bytes }]);
  }

  read(length: number): Promise<Uint8Array> {
    return this.#readAfter([], length);
  }

  /** Writes and then reads, with no stop in between. */
  writeRead(bytes: ReadonlyBytes, length: number): Promise<Uint8Array> {
    return this.#readAfter([{ write: bytes }], length);
  }

  async #readAfter(messages: readonly I2cMessage[], length: number): Promise<Uint8Array> {
    checkInteger('length', length, 0, MAX_SERIAL_TRANSFER_BYTES);
    const read = new Uint8Array(length);
    await this.transfer([...messages, { read }]);
    return read;
  }
}

/** The target that a node is, at the address in its `reg`. `source` is a board, or a driver's context. */
export function i2cSpec(source: DeviceSource, selector: DeviceSelector): I2cSpec {
  const { controller, address } = placeOnBus(findNode(source.tree, selector));
  return new I2cSpec(source.device(controller), address);
}
