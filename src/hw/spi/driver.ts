import { checkBytes, type ReadonlyBytes } from '../../core/bytes.js';
import { checkInteger } from '../../core/errors.js';
import { MAX_SERIAL_TRANSFER_BYTES } from '../../device/bus-child.js';
import type { DriverContext } from '../../device/driver.js';
import { type GpioSpec, gpioSpec } from '../../device/gpio.js';
import type { Bus, BusTransfer } from '../../device/hardware.js';
import type { SpiBus, SpiConfig } from '../../device/spi.js';
import type { Specifier } from '../../devicetree/types.js';
import { integerProperty } from '../support/planning.js';
import { registerWrite } from '../support/serial-bus.js';
import { DATA, DATA_BYTES } from '../support/serial-target.js';
import { Turns } from '../support/turns.js';
import { LAST_TARGET, LSB_FIRST, MODE_SHIFT, Register } from './registers.js';

export class SpiDriver implements SpiBus {
  readonly #bus: Bus;
  readonly #base: number;
  readonly #overrunCharacter: number;
  readonly #chipSelects: readonly GpioSpec[];
  readonly #turns = new Turns();

  constructor(context: DriverContext) {
    const { node } = context;
    this.#bus = context.bus;
    this.#base = context.hardwareOf(node).registers.base;
    this.#overrunCharacter = integerProperty(node, 'overrun-character', 0, 0xff, 0);
    this.#chipSelects = (node.get('cs-gpios', 'phandle-array') ?? []).flatMap(
      (entry: Specifier | null, index: number): GpioSpec[] =>
        entry ? [gpioSpec(context, node, 'cs-gpios', index)] : [],
    );
  }

  async init(): Promise<void> {
    for (const pin of this.#chipSelects) await pin.configure('output-inactive');
  }

  async transceive(config: SpiConfig, bytes: ReadonlyBytes, length: number = bytes?.length): Promise<Uint8Array> {
    const { target, chipSelect, mode = 0, lsbFirst } = config;
    checkInteger('target', target, 0, LAST_TARGET);
    checkInteger('mode', mode, 0, 3);
    checkBytes('bytes', bytes);
    checkInteger('length', length, bytes.length, MAX_SERIAL_TRANSFER_BYTES);
    // As in a shift register, each byte that comes in takes the place of the one that went out.
    const data = new Uint8Array(length).fill(this.#overrunCharacter);
    data.set(bytes);
    const transfers = this.#transfersFor(target | (mode << MODE_SHIFT) | (lsbFirst ? LSB_FIRST : 0), data);
    await this.#turns.take(async (): Promise<void> => {
      await chipSelect?.set(true);
      try {
        await this.#bus.transfer(transfers);
      } finally {
        await chipSelect?.set(false);
      }
    });
    return data;
  }

  #transfersFor(selection: number, data: Uint8Array): BusTransfer[] {
    const address = this.#base + DATA;
    const transfers = [registerWrite(this.#base + Register.SELECT, selection)];
    for (let done = 0; done < data.length; done += DATA_BYTES) {
      const chunk = data.subarray(done, done + DATA_BYTES);
      transfers.push({ kind: 'write', address, data: chunk }, { kind: 'read', address, data: chunk });
    }
    transfers.push(registerWrite(this.#base + Register.DESELECT, 0));
    return transfers;
  }
}
