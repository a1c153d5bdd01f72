/** What a device is, as its descriptors tell it. */
import { checkInteger, WesterlyError } from '../../core/errors.js';
import type { Udc } from '../../hw/udc/api.js';
import { CONFIGURATION_BYTES, checkSpeed, DescriptorType, le16, type UsbSpeed } from '../setup.js';
import type { ClassCode, ControlHandlers, UsbFunction, UsbString } from './function.js';
import { Layout } from './layout.js';
import { descriptor, StringTable } from './strings.js';

/** The fields of the device descriptor. */
export interface UsbIdentity {
  /** By default 1209:0001, which pid.codes sets aside for tests. */
  readonly vendorId?: number | undefined;
  readonly productId?: number | undefined;
  /** `bcdDevice`. 0x0100 by default. */
  readonly deviceVersion?: number | undefined;
  /** `bcdUSB`. By default 0x0200, or 0x0201 with a BOS. */
  readonly usbVersion?: number | undefined;
  /** By default 0, or the code that announces interface associations if there are any. */
  readonly deviceClass?: ClassCode | undefined;
}

/** A device's ids and strings. */
export interface UsbDeviceOptions extends UsbIdentity {
  readonly manufacturer?: UsbString | undefined;
  readonly product?: UsbString | undefined;
  /** By default twelve digits, as mass storage needs. */
  readonly serialNumber?: UsbString | undefined;
  /** Language ids. US English by default. */
  readonly languages?: readonly number[] | undefined;
}

/** The fields of a configuration descriptor. */
export interface ConfigurationOptions {
  readonly name?: UsbString | undefined;
  readonly selfPowered?: boolean | undefined;
  /** Lets the host allow the device to wake it. */
  readonly remoteWakeup?: boolean | undefined;
  /** 0 to 500. 100 by default. */
  readonly maxPowerMilliamps?: number | undefined;
}

export interface Configuration {
  readonly value: number;
  options: ConfigurationOptions;
  /** By name, in the order of their interfaces. */
  readonly functions: Map<string, UsbFunction>;
  layout?: Layout;
}

const MAX_CONFIGURATIONS = 8;
const WITH_ASSOCIATIONS: ClassCode = { class: 0xef, subclass: 2, protocol: 1 };
const BOS_BYTES = 5;
const Attribute = { always: 0x80, selfPowered: 0x40, remoteWakeup: 0x20 } as const;

function checkIdentity(identity: UsbIdentity): void {
  for (const field of ['vendorId', 'productId', 'deviceVersion', 'usbVersion'] as const) {
    checkInteger(field, identity[field] ?? 0, 0, 0xffff);
  }
  for (const field of ['class', 'subclass', 'protocol'] as const) {
    checkInteger(`deviceClass.${field}`, identity.deviceClass?.[field] ?? 0, 0, 0xff);
  }
}

export function checkConfiguration({ maxPowerMilliamps = 0 }: ConfigurationOptions): void {
  checkInteger('maxPowerMilliamps', maxPowerMilliamps, 0, 500);
}

export class Catalog {
  readonly speeds: readonly UsbSpeed[];
  readonly capabilities: Uint8Array[] = [];
  readonly vendorRequests: Map<number, ControlHandlers> = new Map();
  /** The strings that the program has added. */
  strings: StringTable;
  readonly #controller: Udc;
  readonly #identities: Record<UsbSpeed, UsbIdentity>;
  readonly #configurations: Record<UsbSpeed, Configuration[]> = { full: [], high: [] };
  readonly #deviceStrings: StringTable;
  readonly #deviceStringIndexes: readonly number[];
  /** With those of the configurations and their functions. */
  #allStrings: StringTable;

  constructor(controller: Udc, options: UsbDeviceOptions) {
    const { maximumSpeed } = controller.capabilities;
    if (maximumSpeed === 'low') throw new WesterlyError('ENOTSUP', 'The device stack needs full or high speed');
    checkIdentity(options);
    const { manufacturer, product, serialNumber = '000000000001', languages } = options;
    const strings = new StringTable(languages);
    this.speeds = maximumSpeed === 'high' ? ['full', 'high'] : ['full'];
    this.#controller = controller;
    this.#identities = { full: { ...options }, high: { ...options } };
    this.#deviceStringIndexes = Object.entries({ manufacturer, product, serialNumber }).map(
      ([name, text]: [string, UsbString | undefined]): number => strings.indexOf(name, text),
    );
    this.#deviceStrings = strings;
    this.strings = strings.copy();
    this.#allStrings = strings;
  }

  #checkSpeed(speed: UsbSpeed): void {
    checkSpeed(speed);
    if (!this.speeds.includes(speed)) throw new WesterlyError('ENOTSUP', `The controller has no ${speed} speed`);
  }

  setIdentity(identity: UsbIdentity, speed: UsbSpeed | undefined): void {
    checkIdentity(identity);
    if (speed !== undefined) this.#checkSpeed(speed);
    for (const each of speed === undefined ? this.speeds : [speed]) Object.assign(this.#identities[each], identity);
  }

  addConfiguration(speed: UsbSpeed, options: ConfigurationOptions): number {
    this.#checkSpeed(speed);
    checkConfiguration(options);
    const list = this.#configurations[speed];
    if (list.length === MAX_CONFIGURATIONS) {
      throw new WesterlyError('ENOSPC', `A device has at most ${MAX_CONFIGURATIONS} configurations for each speed`);
    }
    return list.push({ value: list.length + 1, options: { ...options }, functions: new Map() });
  }

  find(speed: UsbSpeed, value: number): Configuration | undefined {
    return this.#configurations[speed][value - 1];
  }

  configuration(speed: UsbSpeed, value: number): Configuration {
    this.#checkSpeed(speed);
    const configuration = this.find(speed, value);
    if (configuration === undefined)
      throw new WesterlyError('ENODATA', `There is no ${speed}-speed configuration ${value}`);
    return configuration;
  }

  /** Assigns all numbers. Returns the functions that are in a configuration, by name. */
  layOut(): Map<string, UsbFunction> {
    const used = new Map<string, UsbFunction>();
    this.#allStrings = this.strings.copy();
    for (const speed of this.speeds) {
      this.configuration(speed, 1);
      for (const configuration of this.#configurations[speed]) {
        this.#allStrings.indexOf("A configuration's name", configuration.options.name);
        configuration.layout = new Layout(speed, this.#controller, this.#allStrings);
        for (const [name, member] of configuration.functions) {
          configuration.layout.add(name, member);
          used.set(name, member);
        }
      }
    }
    return used;
  }

  /** Keeps the identity and its strings. */
  clear(): void {
    for (const speed of this.speeds) this.#configurations[speed].length = 0;
    this.capabilities.length = 0;
    this.vendorRequests.clear();
    this.strings = this.#deviceStrings.copy();
  }

  /** The answer to GET_DESCRIPTOR. */
  descriptor(speed: UsbSpeed, type: number, index: number, language: number): Uint8Array | undefined {
    const other = this.speeds.find((each: UsbSpeed): boolean => each !== speed);
    switch (type) {
      case DescriptorType.device:
        return this.#device(speed);
      case DescriptorType.configuration:
        return this.#configuration(type, this.find(speed, index + 1));
      case DescriptorType.string:
        return this.#allStrings.descriptor(index, language);
      case DescriptorType.qualifier:
        return other && descriptor([type, ...this.#common(other), this.#configurations[other].length, 0]);
      case DescriptorType.otherSpeed:
        return other && this.#configuration(type, this.find(other, index + 1));
      case DescriptorType.bos:
        return this.#bos();
      default:
        return undefined;
    }
  }

  /** From `bcdUSB` to `bMaxPacketSize0`. */
  #common(speed: UsbSpeed): number[] {
    const associates = this.#configurations[speed].some(
      ({ layout }: Configuration): boolean => !!layout?.hasAssociations,
    );
    const {
      usbVersion = this.capabilities.length > 0 ? 0x0201 : 0x0200,
      deviceClass: code = associates ? WITH_ASSOCIATIONS : { class: 0 },
    } = this.#identities[speed];
    const { controlPacketSize } = this.#controller.capabilities;
    return [...le16(usbVersion), code.class, code.subclass ?? 0, code.protocol ?? 0, controlPacketSize];
  }

  #device(speed: UsbSpeed): Uint8Array {
    const { vendorId = 0x1209, productId = 0x0001, deviceVersion = 0x0100 } = this.#identities[speed];
    return descriptor([
      DescriptorType.device,
      ...this.#common(speed),
      ...[vendorId, productId, deviceVersion].flatMap(le16),
      ...this.#deviceStringIndexes,
      this.#configurations[speed].length,
    ]);
  }

  #configuration(type: number, configuration: Configuration | undefined): Uint8Array | undefined {
    if (configuration?.layout === undefined) return undefined;
    const { name, selfPowered, remoteWakeup, maxPowerMilliamps = 100 } = configuration.options;
    const body = Buffer.concat(configuration.layout.descriptors);
    const head = descriptor([
      type,
      ...le16(CONFIGURATION_BYTES + body.length),
      configuration.layout.interfaces.length,
      configuration.value,
      this.#allStrings.indexOf('name', name),
      Attribute.always | (selfPowered ? Attribute.selfPowered : 0) | (remoteWakeup ? Attribute.remoteWakeup : 0),
      Math.ceil(maxPowerMilliamps / 2),
    ]);
    return Buffer.concat([head, body]);
  }

  #bos(): Uint8Array | undefined {
    if (this.capabilities.length === 0) return undefined;
    const body = Buffer.concat(this.capabilities);
    return Buffer.concat([
      descriptor([DescriptorType.bos, ...le16(BOS_BYTES + body.length), this.capabilities.length]),
      body,
    ]);
  }
}
