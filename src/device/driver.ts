import { checkFunction, checkInteger, outOfRange, wrongType } from '../core/errors.js';
import type { Devicetree, DevicetreeNode } from '../devicetree/types.js';
import { checkApi, type DeviceApi } from './api.js';
import type { Device } from './device.js';
import type { Bus, Hardware } from './hardware.js';
import { Section } from './section.js';

/** The levels at which a device may be initialised, in order. */
export type DeviceLevel = 'PRE_KERNEL_1' | 'PRE_KERNEL_2' | 'POST_KERNEL';
/** The levels at which an init hook may run, in order. */
export type InitLevel = 'EARLY' | DeviceLevel | 'APPLICATION' | 'SMP';

const DEVICE_LEVELS: readonly DeviceLevel[] = ['PRE_KERNEL_1', 'PRE_KERNEL_2', 'POST_KERNEL'];
const INIT_LEVELS: readonly InitLevel[] = ['EARLY', ...DEVICE_LEVELS, 'APPLICATION', 'SMP'];
const DEFAULT_PRIORITY = 50;
const LAST_PRIORITY = 999;

/**
 * Names a device. A string that starts with `/` is a path. Any other is tried as a label, an alias, a chosen name, a
 * device name and a hash, in that order.
 */
export type DeviceSelector =
  | string
  | DevicetreeNode
  | { readonly label: string }
  | { readonly alias: string }
  | { readonly chosen: string }
  | { readonly path: string }
  | { readonly name: string }
  | { readonly hash: string };

/** Whatever finds devices: a board, or a driver's context. */
export interface DeviceSource {
  readonly tree: Devicetree;
  /** Throws `ENODEV` with the node's path and the reason if there is no such device. */
  device(selector: DeviceSelector): Device;
}

/** What a board offers to all drivers and init hooks. */
export interface InitContext extends DeviceSource {
  /** The master that drivers share. */
  readonly bus: Bus;
  /** The values given as `settings` at boot. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** The line to a node's peripheral. Throws `ENODEV` if the node has no model. */
  hardwareOf(node: DevicetreeNode): Hardware;
  /** One value for each board and key, which parts use to find each other. */
  shared<Value>(key: string, create: () => Value): Value;
  /** Adds to the board's warnings. */
  warn(message: string): void;
  /** For an error that has no caller to go to, such as one from a callback. The board emits it as `error`. */
  raise(error: unknown): void;
}

/** The part of a context that the board itself provides. */
export type Platform = Omit<InitContext, keyof DeviceSource>;

/**
 * During `create`, `device()` declares a dependency: it returns the device although that is not ready yet, and the
 * new device's init fails unless it is ready by then.
 */
export interface DriverContext extends InitContext {
  /** The node that the device is for. */
  readonly node: DevicetreeNode;
}

/** What a driver makes of one node. */
export interface DeviceParts<Api> {
  /** What never changes. It is frozen. */
  readonly config?: object | undefined;
  /** The driver's state. */
  readonly data?: object | undefined;
  /** The calls of the API that the driver `implements`. */
  readonly api?: Api;
  /** The world's side of an emulated device: a button's cap, the far end of a serial line. */
  readonly emulator?: object | undefined;
  /** If it throws, the device is not ready and the boot goes on. */
  init?(): void | Promise<void>;
  /** Runs when the board closes, even if init has not: in reverse init order, while the peripherals still run. */
  close?(): void | Promise<void>;
}

/** Makes a device of each enabled node that has one of its compatibles. */
export interface Driver<Api = unknown> {
  /** A node gets the driver of the first of its compatibles that has one. */
  readonly compatible: string | readonly string[];
  /** `POST_KERNEL` by default. */
  readonly level?: DeviceLevel | undefined;
  /** 0 to 999, lowest first. 50 by default. */
  readonly priority?: number | undefined;
  /** The device API whose calls `create` returns as `api`. */
  readonly implements?: DeviceApi<Api> | undefined;
  /** Whether the children that have no compatible, such as single LEDs, are served by this device. */
  readonly servesChildren?: boolean | undefined;
  /** Runs for each enabled node, in ordinal order, before any init. It must not touch the hardware. */
  create(context: DriverContext): DeviceParts<NoInfer<Api>>;
}

/** Code that runs once during each boot, among the inits of the devices. */
export interface InitHook {
  /** It must be unique. Hooks of one level and priority run in name order. */
  readonly name: string;
  readonly level: InitLevel;
  /** 0 to 999, lowest first. 50 by default. A hook runs before the devices of the same priority. */
  readonly priority?: number | undefined;
  /** If it throws, the board gets a warning and the boot goes on. */
  run(context: InitContext): void | Promise<void>;
}

/** Every driver, by compatible. `defineDriver` adds to it. */
export const drivers: Section<Driver> = new Section('drivers', { readOnly: true });
/** Every init hook, by name. `defineInitHook` adds to it. */
export const initHooks: Section<InitHook> = new Section('init hooks', { readOnly: true });

/** Sorts as level, then priority. */
export function initRank({ level = 'POST_KERNEL', priority = DEFAULT_PRIORITY }: Driver | InitHook): number {
  return INIT_LEVELS.indexOf(level) * (LAST_PRIORITY + 1) + priority;
}

function checkOrder(name: string, { level, priority }: Driver | InitHook, levels: readonly string[]): void {
  if (level !== undefined && !levels.includes(level)) {
    throw outOfRange(`The level of ${name}`, `one of ${levels.join(', ')}`, level);
  }
  if (priority !== undefined) checkInteger(`The priority of ${name}`, priority, 0, LAST_PRIORITY);
}

/** Adds an entry under each of its compatibles, or under none if one is taken. */
export function addByCompatible<Entry extends Pick<Driver, 'compatible'>>(section: Section<Entry>, entry: Entry): void {
  const names = [entry.compatible].flat();
  if (names.length === 0 || names.some((name: string): boolean => typeof name !== 'string' || name === '')) {
    throw wrongType('compatible', 'a string, or a list of strings', entry.compatible);
  }
  const taken = names.find((name: string): boolean => section.get(name) !== undefined);
  // This throws the section's own error, before anything is added.
  if (taken !== undefined) section.add(taken, entry);
  for (const name of new Set(names)) section.add(name, entry);
}

/** Adds a driver to `drivers`, for every board that boots afterwards. A compatible that is taken throws `EEXIST`. */
export function defineDriver<Api>(driver: Driver<Api>): void {
  const name = `the driver for ${driver.compatible}`;
  checkOrder(name, driver, DEVICE_LEVELS);
  checkFunction(`The create of ${name}`, driver.create);
  if (driver.implements !== undefined) checkApi(`The implements of ${name}`, driver.implements);
  addByCompatible(drivers, driver);
}

/** Adds a hook to `initHooks`, for every board that boots afterwards. A name that is taken throws `EEXIST`. */
export function defineInitHook(hook: InitHook): void {
  const name = `the init hook ${hook.name}`;
  checkOrder(name, hook, INIT_LEVELS);
  checkFunction(`The run of ${name}`, hook.run);
  initHooks.add(hook.name, hook);
}
