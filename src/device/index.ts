/**
 * The driver model. When a board boots, each enabled node whose compatible has a driver becomes a device, and its calls
 * are reached through a device API such as `gpio` or `uart`. A call that reaches hardware returns a promise.
 *
 * @packageDocumentation
 */

// # Devices

export { type DeviceApi, defineApi, deviceApis } from './api.js';
export { type Device, DeviceUnavailableError, type UnavailableReason } from './device.js';
export type { DeviceSelector, DeviceSource } from './driver.js';

// # GPIO

export {
  type GpioEmulator,
  type GpioMode,
  type GpioPort,
  type GpioSpec,
  type GpioTrigger,
  gpio,
  gpioSpec,
  type PinConfig,
  type PinHandler,
  type PinTrigger,
} from './gpio.js';

// # I2C, SPI and UART

export { type I2cBus, type I2cMessage, type I2cSpec, i2c, i2cSpec } from './i2c.js';
export { type SpiBus, type SpiConfig, type SpiSpec, spi, spiSpec } from './spi.js';
export { type Uart, type UartConfig, type UartLine, type UartStatus, type UartTerminal, uart } from './uart.js';

// # LEDs, keys and storage

export {
  type ChildSelector,
  type KeyEvent,
  type Keys,
  type KeysEmulator,
  keys,
  type Leds,
  type LedsEmulator,
  leds,
} from './panel.js';
export { type Eeprom, eeprom, type Flash, flash } from './storage.js';

// # Writing a driver

export {
  type DeviceLevel,
  type DeviceParts,
  type Driver,
  type DriverContext,
  defineDriver,
  defineInitHook,
  drivers,
  type InitContext,
  type InitHook,
  type InitLevel,
  initHooks,
} from './driver.js';
export type { AccessKind, AccessSize, Bus, BusTransfer, Hardware, Registers } from './hardware.js';

// # Iterable sections

export { Section, type SectionOptions } from './section.js';
