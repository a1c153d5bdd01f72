import { outOfRange, WesterlyError } from '../core/errors.js';
import { type DeviceApi, defineApi } from './api.js';
import type { Device } from './device.js';
import type { DeviceSelector, DeviceSource } from './driver.js';
import { findNode } from './lookup.js';

/** How a pin is set up, in physical terms. */
export interface PinConfig {
  readonly direction: 'input' | 'output' | 'disconnected';
  /** The level that an output starts at. By default it keeps the last one. */
  readonly level?: boolean | undefined;
  readonly pull?: 'up' | 'down' | undefined;
  /** `push-pull` by default. */
  readonly drive?: 'push-pull' | 'open-drain' | 'open-source' | undefined;
}

/** An edge or a level of the voltage on a pin. */
export type PinTrigger = 'rising' | 'falling' | 'both' | 'high' | 'low';

/** For a level trigger it runs again and again, until the level or the trigger goes. */
export type PinHandler = () => void | Promise<void>;

/** A port of up to 32 pins. Its levels are physical: true and 1 are high. */
export interface GpioPort {
  readonly pinCount: number;
  configure(pin: number, config: PinConfig): Promise<void>;
  /** A bit for each pin. */
  read(): Promise<number>;
  /** Sets the outputs in `mask` to their bits in `levels`. */
  write(mask: number, levels: number): Promise<void>;
  /** Inverts the outputs in `mask`. */
  toggle(mask: number): Promise<void>;
  /** A pin has one handler at a time. Resolves, once it is armed, to the function that disarms it. */
  onInterrupt?(pin: number, trigger: PinTrigger, handler: PinHandler): Promise<() => Promise<void>>;
}

/** The world's side of a port. */
export interface GpioEmulator {
  /** Holds a pin high or low from outside, or lets go of it. */
  drive(pin: number, level: boolean | undefined): Promise<void>;
  /** What a meter on the pin would show. */
  level(pin: number): Promise<boolean>;
}

/** The API of GPIO ports. `gpioSpec` gives a single pin, with its flags applied. */
export const gpio: DeviceApi<GpioPort, GpioEmulator> = defineApi('gpio');

/** The flags cell of a GPIO specifier. */
export const GpioFlag = { activeLow: 1, singleEnded: 2, openDrain: 4, pullUp: 16, pullDown: 32 } as const;

/** The pull and the drive that a flags cell asks for. Undefined if it asks for both pulls. */
export function wiringOf(flags: number): Pick<PinConfig, 'pull' | 'drive'> | undefined {
  const has = (flag: number): boolean => (flags & flag) !== 0;
  if (has(GpioFlag.pullUp) && has(GpioFlag.pullDown)) return undefined;
  const singleEnded = has(GpioFlag.openDrain) ? 'open-drain' : 'open-source';
  return {
    pull: has(GpioFlag.pullUp) ? 'up' : has(GpioFlag.pullDown) ? 'down' : undefined,
    drive: has(GpioFlag.singleEnded) ? singleEnded : 'push-pull',
  };
}

/** `output` keeps the last level, and the other two outputs start at the value that they name. */
export type GpioMode = 'input' | 'output' | 'output-active' | 'output-inactive' | 'disconnected';
/** An edge (`to-active`, `to-inactive`, `both`) or a level (`active`, `inactive`) of the logical value. */
export type GpioTrigger = 'to-active' | 'to-inactive' | 'both' | 'active' | 'inactive';

const MODES: readonly GpioMode[] = ['input', 'output', 'output-active', 'output-inactive', 'disconnected'];

/** For an active-high pin, and for an active-low one. */
const PHYSICAL_TRIGGERS: Readonly<Record<GpioTrigger, readonly [PinTrigger, PinTrigger]>> = {
  'to-active': ['rising', 'falling'],
  'to-inactive': ['falling', 'rising'],
  both: ['both', 'both'],
  active: ['high', 'low'],
  inactive: ['low', 'high'],
};

/** A pin as the devicetree describes it. Its values are logical: true is active, which may be low. */
export class GpioSpec {
  readonly port: Device;
  readonly pin: number;
  /** The flags cell, with Zephyr's bits. */
  readonly flags: number;

  /** @internal */
  constructor(port: Device, pin: number, flags: number) {
    this.port = port;
    this.pin = pin;
    this.flags = flags;
  }

  get activeLow(): boolean {
    return (this.flags & GpioFlag.activeLow) !== 0;
  }

  /** A pin past the port's end would otherwise wrap around in a mask. */
  #checkedPort(): GpioPort {
    const port = gpio.of(this.port);
    if (this.pin < port.pinCount) return port;
    throw outOfRange(`A pin of ${this.port.node.path}`, `below ${port.pinCount}`, this.pin);
  }

  get #mask(): number {
    return (1 << this.pin) >>> 0;
  }

  /** The pull and the drive come from the devicetree's flags. */
  async configure(mode: GpioMode): Promise<void> {
    if (!MODES.includes(mode)) throw outOfRange('mode', `one of ${MODES.join(', ')}`, mode);
    const wiring = wiringOf(this.flags);
    if (wiring === undefined) {
      throw new WesterlyError('EINVAL', `Pin ${this.pin} of ${this.port.node.path} is pulled both up and down`);
    }
    await this.#checkedPort().configure(this.pin, {
      direction: mode === 'input' || mode === 'disconnected' ? mode : 'output',
      level: mode.startsWith('output-') ? (mode === 'output-active') !== this.activeLow : undefined,
      ...wiring,
    });
  }

  async get(): Promise<boolean> {
    const high = ((await this.#checkedPort().read()) & this.#mask) !== 0;
    return high !== this.activeLow;
  }

  async set(active: boolean): Promise<void> {
    await this.#checkedPort().write(this.#mask, Boolean(active) !== this.activeLow ? this.#mask : 0);
  }

  async toggle(): Promise<void> {
    await this.#checkedPort().toggle(this.#mask);
  }

  /**
   * Resolves, once it is armed, to the function that disarms it. Rejects with `ENOTSUP` if the port has no interrupts.
   */
  async onInterrupt(trigger: GpioTrigger, handler: PinHandler): Promise<() => Promise<void>> {
    if (!Object.hasOwn(PHYSICAL_TRIGGERS, trigger)) {
      throw outOfRange('trigger', `one of ${Object.keys(PHYSICAL_TRIGGERS).join(', ')}`, trigger);
    }
    const port = this.#checkedPort();
    if (port.onInterrupt === undefined) throw new WesterlyError('ENOTSUP', `${this.port.node.path} has no interrupts`);
    return port.onInterrupt(this.pin, PHYSICAL_TRIGGERS[trigger][this.activeLow ? 1 : 0], handler);
  }
}

/**
 * The pin in an entry of a node's property. `source` is a board, or a driver's context. Throws `ENOENT` if there is no
 * such entry, and `ENODEV` if the port is unavailable.
 */
export function gpioSpec(source: DeviceSource, selector: DeviceSelector, property = 'gpios', index = 0): GpioSpec {
  const node = findNode(source.tree, selector);
  const specifier = node.require(property, 'phandle-array')[index];
  if (!specifier) throw new WesterlyError('ENOENT', `${node.path} has no entry ${index} in ${property}`);
  const { controller, cells, values } = specifier;
  return new GpioSpec(source.device(controller), cells.pin ?? values[0] ?? 0, cells.flags ?? values[1] ?? 0);
}
