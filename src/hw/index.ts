/**
 * Emulated hardware: what it takes to write a peripheral or a bus master, and the device APIs of the built-in memory,
 * pin and USB controllers.
 *
 * @packageDocumentation
 */
import './built-in.js';

// # Writing a model

export {
  type Access,
  AccessRefusal,
  type BusTarget,
  createAccess,
  type MasterIdentity,
  type ModelContext,
  type Peripheral,
} from './runtime/peripheral.js';
export { RegisterBlock } from './runtime/register-block.js';

// # Putting it on a board

export {
  type ClassPlan,
  definePart,
  type ModelPlan,
  type Part,
  type PartPlan,
  type PlanContext,
  type Span,
  spanOf,
  type WindowPlan,
} from './runtime/part.js';

// # Chips on an I2C or SPI bus

export { planI2cTarget } from './i2c/index.js';
export { I2cTarget } from './i2c/target.js';
export { planSpiTarget } from './spi/index.js';
export { SpiTarget } from './spi/target.js';

// # Bus masters

export type { AddressMap } from './runtime/address-map.js';
export { BusFault } from './runtime/faults.js';
export { BusMaster, type MasterOptions } from './runtime/master.js';
export type { MasterInterrupt } from './runtime/signal-queue.js';
export type { MasterHandle, Region } from './runtime/wiring.js';

// # Memory and pin controllers

export {
  type TimingAdapter,
  type TimingAdapterCounts,
  type TimingAdapterSettings,
  type TimingAdapterStats,
  timingAdapter,
} from './axi-timing-adapter/api.js';
export { type Sdram, type SdramBank, type SdramStats, sdram } from './stm32-fmc/api.js';
export { type Pinctrl, pinctrl } from './xmc4xxx/pinctrl-driver.js';

// # USB controllers

export {
  type Udc,
  type UdcCapabilities,
  type UdcEndpointConfig,
  type UdcEvent,
  type UdcRequest,
  type UdcRequestStatus,
  udc,
} from './udc/api.js';
export {
  type Uhc,
  type UhcEvent,
  type UhcResult,
  type UhcStatus,
  type UhcTransfer,
  type UsbCable,
  uhc,
} from './uhc/api.js';
export type { UsbBusSpeed, UsbTransferType } from './usb-cable/usb.js';
