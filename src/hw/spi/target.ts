import type { Peripheral } from '../runtime/peripheral.js';
import { refuseBusAccess } from '../support/serial-target.js';

/** The base of a model on an emulated SPI bus. Its part returns `planSpiTarget(...)`. */
export abstract class SpiTarget implements Peripheral {
  /** Its chip select becomes active. `mode` has the clock's polarity in bit 1, and its phase in bit 0. */
  abstract select(mode: number): void;
  /** Takes a byte, highest bit first, and returns the one that it sent meanwhile. */
  abstract exchange(byte: number): number;
  /** Its chip select becomes inactive. */
  abstract deselect(): void;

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
