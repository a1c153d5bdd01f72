import type { Peripheral } from '../runtime/peripheral.js';
import { refuseBusAccess } from '../support/serial-target.js';

/** The base of a model on an emulated I2C bus. Its part returns `planI2cTarget(...)`. */
export abstract class I2cTarget implements Peripheral {
  /** How many addresses it answers at, from its own on. */
  addressCount = 1;
  /** A start or repeated start for it. `index` says which of its addresses. Returns whether it acknowledges. */
  abstract start(reading: boolean, index: number): boolean;
  /** Takes a byte from the controller. Returns whether it acknowledges. */
  abstract writeByte(byte: number): boolean;
  /** The next byte for the controller. */
  abstract readByte(): number;
  /** The stop condition that ends its transfer. */
  abstract stop(): void;

  /** Runs once before the first transfer. */
  reset(): void {}

  /** Refuses: only the controller talks to a target. */
  read(): number {
    return refuseBusAccess();
  }

  /** Refuses, as `read` does. */
  write(): number {
    return refuseBusAccess();
  }
}
