/// <reference lib="esnext.disposable" preserve="true" />
import { EventEmitter } from 'node:events';
import { checkInteger, WesterlyError, wrongType } from '../../core/errors.js';
import type { Udc, UdcEvent } from '../../hw/udc/api.js';
import { DescriptorType, decodeSetup, type UsbSetup, type UsbSpeed } from '../setup.js';
import {
  Catalog,
  type ConfigurationOptions,
  checkConfiguration,
  type UsbDeviceOptions,
  type UsbIdentity,
} from './catalog.js';
import { Chapter9, type Reply, type UsbDeviceState } from './chapter9.js';
import { ControlPipe } from './control-pipe.js';
import type { StackRequest } from './endpoint.js';
import type { ControlHandlers, FunctionContext, UsbFunction, UsbMessage, UsbString } from './function.js';
import { descriptor } from './strings.js';

/** Functions that belong to a stack which is initialized. */
const inUse = new WeakSet<UsbFunction>();

/**
 * A USB device: its descriptors, configurations and functions, on one controller. Several stacks may share a
 * controller, of which one at a time is initialized. Its `message` events come in order, and never during a call.
 */
export class UsbDeviceStack extends EventEmitter<{ message: [message: UsbMessage] }> implements Disposable {
  readonly controller: Udc;
  readonly #catalog: Catalog;
  readonly #chapter9: Chapter9;
  readonly #control: ControlPipe;
  readonly #available = new Map<string, UsbFunction>();
  /** Those whose `init` has run. Undefined unless the stack is initialized. */
  #members: UsbFunction[] | undefined;

  /** `controller` is a board's `udc` device API. One that has only low speed is refused with `ENOTSUP`. */
  constructor(controller: Udc, options: UsbDeviceOptions = {}) {
    super();
    if (typeof controller?.tryEndpoint !== 'function') throw wrongType('controller', 'a udc device API', controller);
    this.controller = controller;
    this.#catalog = new Catalog(controller, options);
    this.#chapter9 = new Chapter9(controller, this.#catalog, this.#guard, this.#notify);
    const handle = (setup: UsbSetup, data: Uint8Array): Reply | Promise<Reply> => this.#chapter9.handle(setup, data);
    this.#control = new ControlPipe(controller, handle, this.#report);
  }

  get initialized(): boolean {
    return this.#members !== undefined;
  }

  get enabled(): boolean {
    return this.initialized && this.controller.enabled;
  }

  get suspended(): boolean {
    return this.enabled && this.controller.suspended;
  }

  /** The speeds that the controller has, slowest first. Each needs a configuration. */
  get speeds(): readonly UsbSpeed[] {
    return this.#catalog.speeds;
  }

  /** The speed of the bus, once the host has reset it. */
  get speed(): UsbSpeed | undefined {
    return this.enabled ? (this.controller.speed as UsbSpeed | undefined) : undefined;
  }

  get state(): UsbDeviceState {
    return this.#chapter9.state;
  }

  /** The address that the host has given, or 0. */
  get address(): number {
    return this.#chapter9.address;
  }

  /** The selected configuration's value, or 0. */
  get configuration(): number {
    return this.#chapter9.selection?.configuration.value ?? 0;
  }

  /** Whether the host lets the device wake it. */
  get remoteWakeup(): boolean {
    return this.#chapter9.remoteWakeup;
  }

  /** Those that can be registered, by name. */
  get functions(): ReadonlyMap<string, UsbFunction> {
    return this.#available;
  }

  #checkUninitialized(): void {
    if (this.initialized) throw new WesterlyError('EBUSY', 'The USB device is initialized: shut it down to change it');
  }

  #checkDisabled(): void {
    if (this.enabled) throw new WesterlyError('EALREADY', 'The USB device is enabled: disable it first');
  }

  /** Changes the given fields, for one speed or for all. */
  setIdentity(identity: UsbIdentity, speed?: UsbSpeed): void {
    this.#checkDisabled();
    this.#catalog.setIdentity(identity, speed);
  }

  /** Returns the descriptor's index: the lowest that is free, unless one is given. */
  addString(text: UsbString, index?: number): number {
    this.#checkUninitialized();
    return this.#catalog.strings.add('text', text, index);
  }

  /** False if no string that was added has this index. */
  removeString(index: number): boolean {
    this.#checkUninitialized();
    return this.#catalog.strings.remove(index);
  }

  /** Adds a device capability to the BOS descriptor. It is given from its `bDevCapabilityType` on. */
  addCapability(capability: Iterable<number>): void {
    this.#checkUninitialized();
    checkInteger('The number of capabilities', this.#catalog.capabilities.length + 1, 1, 255);
    this.#catalog.capabilities.push(descriptor([DescriptorType.capability, ...capability]));
  }

  /** Serves a vendor request to the device, whether that is configured or not. */
  addVendorRequest(request: number, handlers: ControlHandlers): void {
    checkInteger('request', request, 0, 255);
    const { vendorRequests } = this.#catalog;
    if (vendorRequests.has(request)) throw new WesterlyError('EALREADY', `Vendor request ${request} has handlers`);
    vendorRequests.set(request, handlers);
  }

  /** Returns its value: 1 for each speed's first, and upwards from there. */
  addConfiguration(speed: UsbSpeed, options: ConfigurationOptions = {}): number {
    this.#checkUninitialized();
    return this.#catalog.addConfiguration(speed, options);
  }

  /** Changes the given attributes. */
  updateConfiguration(speed: UsbSpeed, value: number, options: Omit<ConfigurationOptions, 'name'>): void {
    this.#checkDisabled();
    checkConfiguration(options);
    const configuration = this.#catalog.configuration(speed, value);
    configuration.options = { ...configuration.options, ...options, name: configuration.options.name };
  }

  /** Makes a function available, for good. Returns its name: its kind and a count, such as `cdc_acm_0`. */
  addFunction(member: UsbFunction): string {
    if (typeof member?.kind !== 'string' || typeof member.describe !== 'function') {
      throw wrongType('A function', 'an object with a kind and a describe method', member);
    }
    for (const [name, known] of this.#available) {
      if (known === member) return name;
    }
    let count = 0;
    while (this.#available.has(`${member.kind}_${count}`)) count++;
    this.#available.set(`${member.kind}_${count}`, member);
    return `${member.kind}_${count}`;
  }

  #membersOf(speed: UsbSpeed, value: number): Map<string, UsbFunction> {
    this.#checkUninitialized();
    return this.#catalog.configuration(speed, value).functions;
  }

  /**
   * Puts a function in a configuration, after those that are in it. Throws `ENODEV` for an unknown name, and `EBUSY`
   * after `init`.
   */
  register(name: string, speed: UsbSpeed, configuration = 1): void {
    const members = this.#membersOf(speed, configuration);
    const member = this.#available.get(name);
    if (member === undefined) {
      const known = [...this.#available.keys()].join(', ') || 'none';
      throw new WesterlyError('ENODEV', `There is no function ${name}. Those that have been added: ${known}`);
    }
    if (members.has(name)) throw new WesterlyError('EALREADY', `${name} is already in that configuration`);
    members.set(name, member);
  }

  /** Fills an empty configuration with every function. */
  registerAll(speed: UsbSpeed, configuration = 1): void {
    if (this.#membersOf(speed, configuration).size > 0) {
      throw new WesterlyError('EALREADY', 'That configuration already has functions');
    }
    for (const name of this.#available.keys()) this.register(name, speed, configuration);
  }

  /** Takes a function out of a configuration. Throws `ENODEV` if it is not in it. */
  unregister(name: string, speed: UsbSpeed, configuration = 1): void {
    if (!this.#membersOf(speed, configuration).delete(name)) {
      throw new WesterlyError('ENODEV', `${name} is not in that configuration`);
    }
  }

  /** Empties a configuration. */
  unregisterAll(speed: UsbSpeed, configuration = 1): void {
    this.#membersOf(speed, configuration).clear();
  }

  /** Adds the functions, and for each speed a configuration that holds them. */
  compose(functions: readonly UsbFunction[], options: ConfigurationOptions = {}): void {
    this.#checkUninitialized();
    const names = functions.map((member: UsbFunction): string => this.addFunction(member));
    if (new Set(names).size < names.length) throw new WesterlyError('EALREADY', 'A function is listed twice');
    for (const speed of this.speeds) {
      const value = this.addConfiguration(speed, options);
      for (const name of names) this.register(name, speed, value);
    }
  }

  /** Assigns interface and endpoint numbers, and starts to watch VBUS. If it throws, nothing has changed. */
  init(): void {
    if (this.initialized) throw new WesterlyError('EALREADY', 'The USB device is already initialized');
    this.controller.init(this.#onEvent);
    const members: UsbFunction[] = [];
    this.#members = members;
    try {
      for (const [name, member] of this.#catalog.layOut()) {
        if (inUse.has(member)) throw new WesterlyError('EBUSY', `${name} is in use by another device`);
        member.init?.(this.#contextFor(name));
        inUse.add(member);
        members.push(member);
      }
    } catch (error) {
      this.#release();
      throw error;
    }
  }

  #contextFor(name: string): FunctionContext {
    const stack = this;
    return {
      name,
      get frameNumber(): number {
        return stack.controller.frameNumber;
      },
      get suspended(): boolean {
        return stack.suspended;
      },
      get remoteWakeup(): boolean {
        return stack.remoteWakeup;
      },
      wakeHost: (): void => this.wakeHost(),
      notify: this.#notify,
    };
  }

  /** Shows the device to the host. Throws `EPERM` before `init`. */
  enable(): void {
    if (!this.initialized) throw new WesterlyError('EPERM', 'The USB device is not initialized');
    this.controller.enable();
  }

  /** Hides the device, which the host sees as an unplugging. */
  disable(): void {
    if (!this.enabled) throw new WesterlyError('EALREADY', 'The USB device is already disabled');
    this.controller.disable();
    this.#endSession();
  }

  /** Disables the device, and forgets its configurations, added strings, capabilities and vendor requests. */
  shutdown(): void {
    if (!this.initialized) throw new WesterlyError('EALREADY', 'The USB device is not initialized');
    if (this.enabled) this.disable();
    this.#release();
    this.#catalog.clear();
  }

  #release(): void {
    const members = this.#members ?? [];
    this.#members = undefined;
    this.controller.shutdown();
    for (const member of members) {
      inUse.delete(member);
      this.#guard((): unknown => member.shutdown?.());
    }
  }

  /** As `shutdown`, in any state. */
  close(): void {
    if (this.initialized) this.shutdown();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Asks the host to resume the bus. Throws `EACCES` unless that is suspended and the host has allowed it. */
  wakeHost(): void {
    if (!this.remoteWakeup) throw new WesterlyError('EACCES', 'The host has not enabled remote wake-up');
    this.controller.wakeHost();
  }

  #endSession(): void {
    this.#control.abandon();
    this.#chapter9.reset();
  }

  readonly #onEvent = (event: UdcEvent): void => {
    const { selection } = this.#chapter9;
    switch (event.type) {
      case 'request':
        (event.request as StackRequest).end(event.status, event.length);
        break;
      case 'setup':
        this.#control.begin(decodeSetup(event.setup));
        break;
      case 'start-of-frame':
        selection?.tellAll((member: UsbFunction): unknown => member.startOfFrame?.(event.frameNumber));
        break;
      case 'suspend':
      case 'resume': {
        const { type } = event;
        selection?.tellAll((member: UsbFunction): unknown => member[type]?.());
        this.#notify({ type });
        break;
      }
      case 'error':
        this.#endSession();
        this.#notify({ type: 'controller-error', error: event.error });
        break;
      default:
        this.#endSession();
        this.#notify({ type: event.type });
    }
  };

  readonly #notify = (message: UsbMessage): void => {
    process.nextTick((): void => {
      // A fault that nobody listens for must still show.
      if (!this.emit('message', message) && 'error' in message) {
        process.emitWarning(message.error instanceof Error ? message.error : String(message.error));
      }
    });
  };

  readonly #report = (error: unknown): void => this.#notify({ type: 'stack-error', error });

  readonly #guard = (hook: () => unknown): void => {
    try {
      const result = hook();
      if (result instanceof Promise) result.catch(this.#report);
    } catch (error) {
      this.#report(error);
    }
  };
}
