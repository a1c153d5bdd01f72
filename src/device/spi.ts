import { checkBytes, type ReadonlyBytes } from '../core/bytes.js';
import { checkInteger } from '../core/errors.js';
import { type DeviceApi, defineApi } from './api.js';
import { MAX_SERIAL_TRANSFER_BYTES, placeOnBus } from './bus-child.js';
import type { Device } from './device.js';
import type { DeviceSelector, DeviceSource } from './driver.js';
import { type GpioSpec, gpioSpec } from './gpio.js';
import { findNode } from './lookup.js';

/** Which target a transaction is for, and how it is clocked. */
export interface SpiConfig {
  /** The number of the chip select. */
  readonly target: number;
  /** The pin that carries it, unless the controller has a line of its own. */
  readonly chipSelect?: GpioSpec | undefined;
  readonly frequencyHz?: number | undefined;
  /** Clock polarity in bit 1, and phase in bit 0. 0 by default. */
  readonly mode?: 0 | 1 | 2 | 3 | undefined;
  readonly lsbFirst?: boolean | undefined;
}

/** An SPI controller. One transaction moves at most 16 MiB. */
export interface SpiBus {
  /**
   * Selects the target, clocks `length` bytes both ways, and deselects it. Returns what came in. `length` is that of
   * `bytes` by default; past their end the controller sends its overrun character.
   */
  transceive(config: SpiConfig, bytes: ReadonlyBytes, length?: number): Promise<Uint8Array>;
}

/** The API of SPI controllers. `spiSpec` gives a single target. */
export const spi: DeviceApi<SpiBus> = defineApi('spi');

/** A target as the devicetree describes it. */
export class SpiSpec {
  readonly bus: Device;
  readonly config: SpiConfig;

  /** @internal */
  constructor(bus: Device, config: SpiConfig) {
    this.bus = bus;
    this.config = config;
  }

  /** As the controller's `transceive`, with this target's `config`. */
  async transceive(bytes: ReadonlyBytes, length?: number): Promise<Uint8Array> {
    return spi.of(this.bus).transceive(this.config, bytes, length);
  }

  async write(bytes: ReadonlyBytes): Promise<void> {
    await this.transceive(bytes);
  }

  /** Sends a command, and returns the `length` bytes that follow it. */
  async writeRead(bytes: ReadonlyBytes, length: number): Promise<Uint8Array> {
    checkBytes('bytes', bytes);
    checkInteger('length', length, 0, MAX_SERIAL_TRANSFER_BYTES);
    return (await this.transceive(bytes, bytes.length + length)).subarray(bytes.length);
  }
}

/** `source` is a board, or a driver's context. The chip select is the entry of `cs-gpios` that `reg` names. */
export function spiSpec(source: DeviceSource, selector: DeviceSelector): SpiSpec {
  const node = findNode(source.tree, selector);
  const { controller, address: target } = placeOnBus(node);
  const bus = source.device(controller);
  const hasPin = Boolean(controller.get('cs-gpios', 'phandle-array')?.[target]);
  return new SpiSpec(bus, {
    target,
    chipSelect: hasPin ? gpioSpec(source, controller, 'cs-gpios', target) : undefined,
    frequencyHz: node.get('spi-max-frequency', 'int'),
    mode: ((node.get('spi-cpol', 'boolean') ? 2 : 0) | (node.get('spi-cpha', 'boolean') ? 1 : 0)) as 0 | 1 | 2 | 3,
    lsbFirst: node.get('spi-lsb-first', 'boolean'),
  });
}
