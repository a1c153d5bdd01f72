/** Numbers the interfaces and endpoints of a configuration, and writes their descriptors. */
import { checkInteger, outOfRange, WesterlyError, wrongType } from '../../core/errors.js';
import { messageOf } from '../../device/device.js';
import type { Udc, UdcEndpointConfig } from '../../hw/udc/api.js';
import { IN, MICROFRAMES_PER_MS, microframesOf, TRANSFER_TYPES } from '../../hw/usb-cable/usb.js';
import { CONFIGURATION_BYTES, DescriptorType, le16, type UsbSpeed } from '../setup.js';
import type {
  AssignedNumbers,
  ClassCode,
  ClassDescriptors,
  EndpointDescription,
  FunctionDescription,
  SettingDescription,
  UsbFunction,
  UsbString,
} from './function.js';
import { descriptor, type StringTable } from './strings.js';

/** As many as Linux takes. */
const MAX_INTERFACES = 32;
const MAX_BODY_BYTES = 0xffff - CONFIGURATION_BYTES;
const SYNCHRONIZATIONS = ['none', 'asynchronous', 'adaptive', 'synchronous'];
const USAGES = ['data', 'feedback', 'implicit-feedback'];
/** Table 9-14: the least packet size, by the number of transactions. */
const LEAST_PACKET_SIZES = [0, 1, 513, 683];

export interface LaidEndpoint extends UdcEndpointConfig {
  readonly name: string;
  readonly transactions: number;
  readonly intervalMs: number;
}

export interface LaidSetting {
  readonly description: SettingDescription;
  readonly endpoints: readonly LaidEndpoint[];
}

export interface LaidInterface {
  readonly owner: UsbFunction;
  /** Among its owner's interfaces. */
  readonly index: number;
  readonly settings: readonly LaidSetting[];
}

function codeBytes(code: ClassCode): number[] {
  const codes = { class: code.class, subclass: code.subclass ?? 0, protocol: code.protocol ?? 0 };
  for (const [name, value] of Object.entries(codes)) checkInteger(`Its ${name}`, value, 0, 0xff);
  return Object.values(codes);
}

function choice(name: string, choices: readonly string[], value: string): number {
  if (!choices.includes(value)) throw outOfRange(name, `one of ${choices.join(', ')}`, value);
  return choices.indexOf(value);
}

function intervalCode({ type, intervalMs = 1 }: EndpointDescription, speed: UsbSpeed): number {
  if (type === 'bulk') return 0;
  if (!(intervalMs >= 1 / MICROFRAMES_PER_MS)) throw outOfRange('intervalMs', '0.125 or more', intervalMs);
  if (type === 'interrupt' && speed === 'full') return Math.min(Math.max(Math.floor(intervalMs), 1), 255);
  const periods = speed === 'high' ? intervalMs * MICROFRAMES_PER_MS : Math.max(intervalMs, 1);
  return Math.min(Math.floor(Math.log2(periods)) + 1, 16);
}

export class Layout {
  /** By interface number. */
  readonly interfaces: LaidInterface[] = [];
  readonly functions: UsbFunction[] = [];
  /** All that follows the configuration descriptor. */
  readonly descriptors: Uint8Array[] = [];
  hasAssociations = false;
  readonly #speed: UsbSpeed;
  readonly #controller: Udc;
  readonly #strings: StringTable;
  readonly #lastNumbers = { in: 0, out: 0 };

  constructor(speed: UsbSpeed, controller: Udc, strings: StringTable) {
    this.#speed = speed;
    this.#controller = controller;
    this.#strings = strings;
  }

  add(name: string, owner: UsbFunction): void {
    try {
      this.#add(owner);
    } catch (cause) {
      const code = (cause as { code?: string } | undefined)?.code ?? 'EINVAL';
      const message = `${name} cannot be laid out for ${this.#speed} speed. ${messageOf(cause)}`;
      throw new WesterlyError(code, message, { cause });
    }
  }

  #add(owner: UsbFunction): void {
    const { association, interfaces } = owner.describe(this.#speed) ?? {};
    if (!Array.isArray(interfaces)) throw wrongType('The `interfaces` that describe() returns', 'an array', interfaces);
    const lists = interfaces.map((entry: FunctionDescription['interfaces'][number]): SettingDescription[] =>
      [entry].flat(),
    );
    const first = this.interfaces.length;
    if (first + lists.length > MAX_INTERFACES) {
      throw new WesterlyError('ENOSPC', `A configuration has at most ${MAX_INTERFACES} interfaces`);
    }
    const numbers = this.#number(first, lists);
    if (association !== undefined) {
      const name = this.#strings.indexOf('name', association.name);
      this.#write([DescriptorType.association, first, lists.length, ...codeBytes(association), name]);
      this.hasAssociations = true;
    }
    for (const [index, list] of lists.entries()) {
      if (list.length === 0) throw new WesterlyError('EINVAL', `Interface ${index} has no setting`);
      const settings = list.map(
        (setting: SettingDescription, alternate: number): LaidSetting =>
          this.#addSetting(setting, first + index, alternate, numbers),
      );
      this.interfaces.push({ owner, index, settings });
    }
    this.functions.push(owner);
    if (Buffer.concat(this.descriptors).length > MAX_BODY_BYTES) {
      throw new WesterlyError('ENOSPC', 'The descriptors of a configuration take at most 65,535 bytes');
    }
  }

  #number(first: number, lists: readonly SettingDescription[][]): AssignedNumbers {
    const assigned = new Map<string, { address: number; index: number; direction: string }>();
    for (const [index, list] of lists.entries()) {
      for (const { endpoints = {} } of list) {
        for (const [name, { direction }] of Object.entries(endpoints)) {
          choice(`The direction of the endpoint ${name}`, ['in', 'out'], direction);
          const earlier = assigned.get(name);
          if (earlier === undefined) assigned.set(name, { address: this.#nextAddress(direction), index, direction });
          else if (earlier.index !== index || earlier.direction !== direction) {
            throw new WesterlyError('EINVAL', `Two endpoints have the name ${name}`);
          }
        }
      }
    }
    return {
      interface(index: number): number {
        if (lists[index] === undefined) throw new WesterlyError('EINVAL', `It has no interface ${index}`);
        return first + index;
      },
      endpoint(name: string): number {
        const endpoint = assigned.get(name);
        if (endpoint === undefined) throw new WesterlyError('EINVAL', `It has no endpoint with the name ${name}`);
        return endpoint.address;
      },
      string: (text: UsbString): number => this.#strings.indexOf('A string', text),
    };
  }

  #nextAddress(direction: 'in' | 'out'): number {
    const most = this.#controller.capabilities.endpoints - 1;
    const number = ++this.#lastNumbers[direction];
    if (number > most)
      throw new WesterlyError('ENODEV', `The controller has only ${most} ${direction.toUpperCase()} endpoints`);
    return direction === 'in' ? number | IN : number;
  }

  #addSetting(
    description: SettingDescription,
    number: number,
    alternate: number,
    numbers: AssignedNumbers,
  ): LaidSetting {
    const entries = Object.entries(description.endpoints ?? {});
    const name = this.#strings.indexOf('name', description.name);
    this.#write([DescriptorType.interface, number, alternate, entries.length, ...codeBytes(description), name]);
    this.#writeAll(description.descriptors, numbers);
    const endpoints = entries.map(
      ([key, endpoint]: [string, EndpointDescription]): LaidEndpoint => this.#addEndpoint(key, endpoint, numbers),
    );
    return { description, endpoints };
  }

  #addEndpoint(name: string, description: EndpointDescription, numbers: AssignedNumbers): LaidEndpoint {
    const { type, transactions = 1, synchronization = 'none', usage = 'data' } = description;
    const address = numbers.endpoint(name);
    const wanted = { address, type, transactions, packetSize: description.packetSize ?? 0 };
    const packetSize = this.#controller.tryEndpoint(wanted, this.#speed);
    const least = LEAST_PACKET_SIZES[transactions] as number;
    if (packetSize < least)
      throw outOfRange(`With ${transactions} transactions, packetSize`, `${least} or more`, packetSize);
    const interval = intervalCode(description, this.#speed);
    const attributes =
      TRANSFER_TYPES.indexOf(type) |
      (choice('synchronization', SYNCHRONIZATIONS, synchronization) << 2) |
      (choice('usage', USAGES, usage) << 4);
    this.#write([
      DescriptorType.endpoint,
      address,
      attributes,
      ...le16(packetSize | ((transactions - 1) << 11)),
      interval,
    ]);
    this.#writeAll(description.descriptors, numbers);
    const intervalMs = type === 'bulk' ? 0 : microframesOf(type, this.#speed, interval) / MICROFRAMES_PER_MS;
    return { ...wanted, name, packetSize, intervalMs };
  }

  #write(body: Iterable<number>): void {
    this.descriptors.push(descriptor(body));
  }

  #writeAll(descriptors: ClassDescriptors | undefined, numbers: AssignedNumbers): void {
    for (const body of typeof descriptors === 'function' ? descriptors(numbers) : (descriptors ?? []))
      this.#write(body);
  }
}
