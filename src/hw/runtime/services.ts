import type { Worker } from 'node:worker_threads';
import type { Platform } from '../../device/driver.js';
import type { Dispatcher } from '../../workers/dispatcher.js';
import type { AddressMap } from './address-map.js';
import type { MasterOptions } from './master.js';
import type { MasterHandle, RamMemory } from './wiring.js';

/** What a board offers to those who run bus masters of their own, such as the driver of a processor. */
export interface BusServices {
  /** Which node serves each address. */
  readonly map: AddressMap;
  /** @internal */
  readonly ram: RamMemory | undefined;
  /** Drains the event buffer, and any buffer that is added to it. */
  readonly dispatcher: Dispatcher;
  /** Milliseconds since boot: the clock that models see. */
  now(): number;
  /** Returns a handle for `new BusMaster(handle)`, in any thread. At most 256 exist at a time. */
  createMaster(options: MasterOptions): Promise<MasterHandle>;
  /** Ends a master for good. Its pending calls reject. */
  releaseMaster(handle: MasterHandle): Promise<void>;
  /** Frees what a worker holds on the bus when it exits. Without this, a terminated master can stall a peripheral. */
  supervise(worker: Worker): void;
}

export const BUS_SERVICES = 'westerly:bus-services';

/** The services of the board that a driver or an init hook runs on. */
export function busServicesOf(context: Platform): BusServices {
  return context.shared(BUS_SERVICES, (): never => {
    throw new TypeError('The context is not that of a board');
  });
}
