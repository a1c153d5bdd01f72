/// <reference lib="esnext.disposable" preserve="true" />
import { WesterlyError, wrongType } from '../../core/errors.js';
import type { Uhc, UhcEvent } from '../../hw/uhc/api.js';
import type { UsbBusSpeed } from '../../hw/usb-cable/usb.js';
import { Condition } from '../condition.js';
import { Attachment } from './attachment.js';
import { Capture, type UsbCapture } from './capture.js';
import { Port } from './port.js';
import { toWebUsbDevice } from './webusb-device.js';
import { checkFilter, matches } from './webusb-tree.js';
import type { USBConnectionListener, USBDevice, USBDeviceFilter, USBDeviceRequestOptions } from './webusb-types.js';

const LAST_ADDRESS = 127;

/** A USB host with one port. It enumerates what is plugged in, and stands in for `navigator.usb`. */
export class UsbHostStack extends EventTarget implements AsyncDisposable {
  readonly controller: Uhc;
  onconnect: USBConnectionListener | null = null;
  ondisconnect: USBConnectionListener | null = null;
  readonly #port: Port;
  readonly #changed = new Condition();
  #attachment: Attachment | undefined;
  /** Set once `#attachment` is enumerated. */
  #device: USBDevice | undefined;
  /** Why `#attachment` could not be enumerated. */
  #refusal: unknown;
  /** Why no device will ever come. */
  #end: Error | undefined;
  #forgotten = false;
  #lastAddress = 0;

  /** Initializes and enables `controller`, which is a board's `uhc` device API. */
  constructor(controller: Uhc) {
    super();
    if (typeof controller?.enableFrames !== 'function') throw wrongType('controller', 'a uhc device API', controller);
    this.controller = controller;
    this.#port = new Port(controller, (event: UhcEvent): void => this.#onEvent(event));
    controller.enable();
  }

  /** The device, once it is enumerated and in its first configuration. */
  get device(): USBDevice | undefined {
    return this.#device;
  }

  /** The speed of the device on the port, if there is one. */
  get speed(): UsbBusSpeed | undefined {
    return this.#attachment?.speed;
  }

  /** @internal */
  get attachment(): Attachment | undefined {
    return this.#device && this.#attachment;
  }

  /** Resolves with the device once it is enumerated. Rejects if that fails, and with `ECLOSED` when the host closes. */
  async waitForDevice(options: { signal?: AbortSignal | undefined } = {}): Promise<USBDevice> {
    const { signal } = options;
    for (;;) {
      signal?.throwIfAborted();
      if (this.#device !== undefined) return this.#device;
      if ((this.#end ?? this.#refusal) !== undefined) throw this.#end ?? this.#refusal;
      await this.#changed.until((): boolean => (this.#device ?? this.#end ?? this.#refusal) !== undefined, signal);
    }
  }

  /** @internal */
  async waitForRemoval(): Promise<void> {
    await this.#changed.until((): boolean => this.#attachment === undefined);
  }

  /** The one device, unless there is none or it has been forgotten. */
  async getDevices(): Promise<USBDevice[]> {
    return this.#device === undefined || this.#forgotten ? [] : [this.#device];
  }

  /** The device, if the filters let it through, with no dialog. Rejects with a `NotFoundError` if not. */
  async requestDevice(options: USBDeviceRequestOptions = { filters: [] }): Promise<USBDevice> {
    const { filters, exclusionFilters = [] } = options;
    for (const filter of [...filters, ...exclusionFilters]) checkFilter(filter);
    const device = this.#device;
    const fits = (filter: USBDeviceFilter): boolean => matches(device as USBDevice, filter);
    if (device === undefined || (filters.length > 0 && !filters.some(fits)) || exclusionFilters.some(fits)) {
      throw new DOMException('No device matches the filters', 'NotFoundError');
    }
    this.#forgotten = false;
    return device;
  }

  override addEventListener(
    type: 'connect' | 'disconnect',
    listener: USBConnectionListener,
    options?: Parameters<EventTarget['addEventListener']>[2],
  ): void;
  override addEventListener(
    type: string,
    listener: Parameters<EventTarget['addEventListener']>[1] | null,
    options?: Parameters<EventTarget['addEventListener']>[2],
  ): void;
  override addEventListener(
    type: string,
    listener: unknown,
    options?: Parameters<EventTarget['addEventListener']>[2],
  ): void {
    super.addEventListener(type, listener as Parameters<EventTarget['addEventListener']>[1], options);
  }

  override removeEventListener(
    type: 'connect' | 'disconnect',
    listener: USBConnectionListener,
    options?: Parameters<EventTarget['removeEventListener']>[2],
  ): void;
  override removeEventListener(
    type: string,
    listener: Parameters<EventTarget['removeEventListener']>[1] | null,
    options?: Parameters<EventTarget['removeEventListener']>[2],
  ): void;
  override removeEventListener(
    type: string,
    listener: unknown,
    options?: Parameters<EventTarget['removeEventListener']>[2],
  ): void {
    super.removeEventListener(type, listener as Parameters<EventTarget['removeEventListener']>[1], options);
  }

  /** Transfers wait until the bus is resumed. The host resumes it by itself when the device wakes it. */
  suspend(): Promise<void> {
    return this.#port.inTurn((): Promise<void> => this.#port.suspend());
  }

  /** Ends a suspension, which takes 20 ms. */
  resume(): Promise<void> {
    return this.#port.inTurn(async (): Promise<void> => {
      if (this.controller.suspended) await this.#port.resume();
    });
  }

  /** Turns VBUS off and on. The device is disconnected at once, and comes back as a new one. */
  powerCycle(): void {
    if (this.#end !== undefined) return;
    this.controller.disable();
    this.controller.enable();
    this.#disconnect();
  }

  /** Writes every transfer from now on to a file, in the pcap format of Linux's usbmon. */
  capture(path: string): UsbCapture {
    return new Capture(path, this.#port.monitors);
  }

  #onEvent(event: UhcEvent): void {
    if (event.type === 'connected') void this.#connect(event.speed);
    else if (event.type === 'removed' && this.controller.enabled) this.#disconnect();
    else if (event.type === 'removed')
      this.#finish(new WesterlyError('ECLOSED', 'The USB host controller has stopped'));
    else if (event.type === 'remote-wakeup') void this.resume();
    else if (event.type === 'error') this.#finish(event.error);
  }

  async #connect(speed: UsbBusSpeed): Promise<void> {
    if (this.#end !== undefined) return;
    this.#lastAddress = (this.#lastAddress % LAST_ADDRESS) + 1;
    const attachment = new Attachment(this.#port, speed, this.#lastAddress);
    this.#attachment = attachment;
    try {
      await attachment.enumerate();
    } catch (error) {
      if (!attachment.removed.aborted) this.#refusal = error;
    }
    this.#changed.notify();
    if (attachment.removed.aborted || this.#refusal !== undefined) return;
    this.#forgotten = false;
    this.#device = toWebUsbDevice(attachment, (): void => {
      this.#forgotten ||= this.#attachment === attachment;
    });
    this.#announce('connect', this.#device);
  }

  #disconnect(): void {
    const [attachment, device] = [this.#attachment, this.#device];
    this.#attachment = undefined;
    this.#device = undefined;
    this.#refusal = undefined;
    attachment?.remove();
    this.#changed.notify();
    if (device !== undefined) this.#announce('disconnect', device);
  }

  #announce(type: 'connect' | 'disconnect', device: USBDevice): void {
    const event = Object.assign(new Event(type), { device });
    const handler = (): unknown => this[`on${type}`]?.(event);
    // As a listener, so that what it throws is treated as any listener's.
    this.addEventListener(type, handler, { once: true });
    this.dispatchEvent(event);
  }

  #finish(reason: Error): void {
    this.#end ??= reason;
    this.#disconnect();
  }

  /** Disconnects the device, and shuts the controller down. */
  close(): Promise<void> {
    this.#finish(new WesterlyError('ECLOSED', 'The USB host is closed'));
    return this.#port.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
