import { setImmediate } from 'node:timers/promises';
import type { ReadonlyBytes } from '../../core/bytes.js';
import type { Udc } from '../../hw/udc/api.js';
import { TestMode } from '../../hw/udc/protocol.js';
import { IN } from '../../hw/usb-cable/usb.js';
import { Feature, le16, Standard, type UsbSetup, type UsbSpeed } from '../setup.js';
import type { Catalog, ConfigurationOptions } from './catalog.js';
import type { ControlHandlers, ControlRequest, UsbFunction, UsbMessage } from './function.js';
import { type Guard, Selection } from './selection.js';

/**
 * `default` after a reset or with no host, `address` once it has one, and `configured` once the host has selected a
 * configuration.
 */
export type UsbDeviceState = 'default' | 'address' | 'configured';

/** Data or true accepts a request. Anything else stalls it. */
export type Reply = ReadonlyBytes | boolean | undefined;

const status = (bits: number): Uint8Array => Uint8Array.from(le16(bits));
const isControlEndpoint = (address: number): boolean => (address & ~IN) === 0;

/** The device's state, and the standard requests that read and change it (USB 2.0, chapter 9). */
export class Chapter9 {
  address = 0;
  remoteWakeup = false;
  selection: Selection | undefined;
  readonly #controller: Udc;
  readonly #catalog: Catalog;
  readonly #guard: Guard;
  readonly #notify: (message: UsbMessage) => void;

  constructor(controller: Udc, catalog: Catalog, guard: Guard, notify: (message: UsbMessage) => void) {
    this.#controller = controller;
    this.#catalog = catalog;
    this.#guard = guard;
    this.#notify = notify;
  }

  get state(): UsbDeviceState {
    if (this.selection !== undefined) return 'configured';
    return this.address === 0 ? 'default' : 'address';
  }

  get #speed(): UsbSpeed {
    return this.#controller.speed as UsbSpeed;
  }

  /** Before a configuration is selected, the first one speaks for the device. */
  get #attributes(): ConfigurationOptions {
    return (this.selection?.configuration ?? this.#catalog.configuration(this.#speed, 1)).options;
  }

  /** The controller has begun a new session. */
  reset(): void {
    this.address = 0;
    this.remoteWakeup = false;
    this.#deselect(false);
  }

  #deselect(disableEndpoints: boolean): void {
    const { selection } = this;
    this.selection = undefined;
    selection?.end(disableEndpoints);
  }

  handle(setup: UsbSetup, data: Uint8Array): Reply | Promise<Reply> {
    const isOurs =
      setup.type === 'standard' && !(setup.recipient === 'interface' && setup.request === Standard.getDescriptor);
    if (!isOurs) return this.#forward(setup, data);
    return setup.direction === 'in' ? this.#get(setup) : setup.length === 0 && this.#set(setup);
  }

  #forward(setup: UsbSetup, data: Uint8Array): Reply | Promise<Reply> {
    if (setup.type === 'reserved') return false;
    // Classes put their own values, such as an entity's id, in the high byte.
    const target = setup.index & 0xff;
    const found = setup.recipient === 'endpoint' ? this.selection?.findEndpoint(target) : undefined;
    const owner = setup.recipient === 'interface' ? this.selection?.interfaces[target] : found?.owner;
    const handlers = setup.recipient === 'device' ? this.#deviceHandlers(setup) : owner?.laid.owner;
    const request: ControlRequest = { ...setup, interface: owner?.laid.index, endpoint: found?.endpoint.name };
    return setup.direction === 'in' ? handlers?.controlIn?.(request) : handlers?.controlOut?.(request, data);
  }

  #deviceHandlers({ type, request }: UsbSetup): ControlHandlers | undefined {
    const takes = (member: UsbFunction): boolean =>
      (type === 'vendor' ? member.vendorRequests : member.classRequests)?.includes(request) ?? false;
    const ownHandlers = type === 'vendor' ? this.#catalog.vendorRequests.get(request) : undefined;
    return ownHandlers ?? this.selection?.functions.find(takes);
  }

  #get({ recipient, request, value, index }: UsbSetup): Reply {
    if (request === Standard.getDescriptor) {
      return recipient === 'device' && this.#catalog.descriptor(this.#speed, value >> 8, value & 0xff, index);
    }
    if (value !== 0) return false;
    if (recipient === 'device' && index === 0) {
      if (request === Standard.getConfiguration) return Uint8Array.of(this.selection?.configuration.value ?? 0);
      const bits = (this.#attributes.selfPowered ? 1 : 0) | (this.remoteWakeup ? 2 : 0);
      return request === Standard.getStatus && status(bits);
    }
    if (recipient === 'interface') {
      const active = this.selection?.interfaces[index];
      if (request === Standard.getInterface) return active && Uint8Array.of(active.alternate);
      return request === Standard.getStatus && active && status(0);
    }
    if (recipient !== 'endpoint') return false;
    const endpoint = this.selection?.findEndpoint(index)?.endpoint;
    if (request === Standard.synchFrame) return endpoint?.isIsochronous && status(this.#controller.frameNumber);
    const exists = endpoint !== undefined || isControlEndpoint(index);
    return request === Standard.getStatus && exists && status(endpoint?.halted ? 1 : 0);
  }

  #set({ recipient, request, value, index }: UsbSetup): Reply | Promise<Reply> {
    const isFeature = request === Standard.setFeature || request === Standard.clearFeature;
    const on = request === Standard.setFeature;
    if (recipient === 'endpoint') return isFeature && value === Feature.endpointHalt && this.#setHalt(index, on);
    if (recipient === 'interface') return request === Standard.setInterface && this.#setInterface(index, value);
    if (recipient !== 'device') return false;
    if (on && value === Feature.testMode) return this.#enterTestMode(index);
    if (index !== 0) return false;
    if (request === Standard.setAddress) return this.#setAddress(value);
    if (request === Standard.setConfiguration) return this.#setConfiguration(value);
    if (!isFeature || value !== Feature.remoteWakeup || !this.#attributes.remoteWakeup) return false;
    this.remoteWakeup = on;
    return true;
  }

  /** The host hears of it a turn later, so that its first isochronous token finds what the setting's `run` has queued. */
  #setInterface(number: number, alternate: number): Reply | Promise<Reply> {
    return this.selection?.selectSetting(number, alternate) && setImmediate(true);
  }

  #setHalt(address: number, halted: boolean): boolean {
    const found = this.selection?.findEndpoint(address);
    // These have no halt to set, and so none to clear.
    if (isControlEndpoint(address) || found?.endpoint.isIsochronous) return !halted;
    if (found === undefined) return false;
    const { owner, endpoint } = found;
    endpoint.setHaltForHost(halted);
    this.#guard((): unknown => owner.laid.owner.haltChanged?.(endpoint.name, endpoint.halted));
    return true;
  }

  #enterTestMode(index: number): boolean {
    const mode = index >> 8;
    if (this.#speed !== 'high' || (index & 0xff) !== 0 || !Object.values<number>(TestMode).includes(mode)) return false;
    this.#controller.setTestMode(mode);
    return true;
  }

  #setAddress(address: number): boolean {
    if (address > 127 || this.state === 'configured') return false;
    this.#controller.setAddress(address);
    this.address = address;
    return true;
  }

  #setConfiguration(value: number): boolean {
    const configuration = this.#catalog.find(this.#speed, value);
    if (this.state === 'default' || (value !== 0 && configuration === undefined)) return false;
    this.#deselect(true);
    if (configuration !== undefined) {
      this.remoteWakeup &&= configuration.options.remoteWakeup === true;
      this.selection = new Selection(this.#controller, this.#speed, configuration, this.#guard);
      this.selection.begin();
    }
    this.#notify({ type: 'configuration', value });
    return true;
  }
}
