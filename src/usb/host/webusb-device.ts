import { types } from 'node:util';
import { checkInteger, wrongType } from '../../core/errors.js';
import { messageOf } from '../../device/device.js';
import type { UhcResult, UhcStatus } from '../../hw/uhc/api.js';
import { NO_BYTES } from '../../hw/usb-cable/message.js';
import { IN, MAX_TRANSFER_BYTES, numberOf } from '../../hw/usb-cable/usb.js';
import { encodeSetup, Feature, RECIPIENTS, Standard, standardSetup, type UsbDirection } from '../setup.js';
import type { Attachment, Request } from './attachment.js';
import type { ConfigurationInfo, EndpointInfo, SettingInfo } from './descriptors.js';
import { toConfiguration } from './webusb-tree.js';
import type {
  USBBufferSource,
  USBConfiguration,
  USBControlTransferParameters,
  USBDevice,
  USBInTransferResult,
  USBIsochronousInTransferResult,
  USBIsochronousOutTransferResult,
  USBOutTransferResult,
  USBTransferStatus,
} from './webusb-types.js';

type Packet = NonNullable<UhcResult['packets']>[number];

const disconnected = (): DOMException => new DOMException('The device was disconnected', 'NotFoundError');

function bytesOf(source: USBBufferSource): Uint8Array {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (types.isAnyArrayBuffer(source)) return new Uint8Array(source);
  throw wrongType('data', 'an ArrayBuffer or a view of one', source);
}

function statusOf(status: UhcStatus): USBTransferStatus {
  if (status === 'ok' || status === 'stall' || status === 'babble') return status;
  if (status === 'no-device') throw disconnected();
  if (status === 'cancelled') throw new DOMException('The transfer was cancelled', 'AbortError');
  throw new DOMException(`The transfer failed: ${status}`, 'NetworkError');
}

function roomFor(length: number): Uint8Array {
  checkInteger('length', length, 0, MAX_TRANSFER_BYTES);
  return new Uint8Array(length);
}

const sum = (lengths: readonly number[]): number =>
  lengths.reduce((total: number, each: number): number => total + each, 0);

/** The state and the methods of WebUSB's `USBDevice`, with the errors that its specification names. */
class WebUsbDevice {
  readonly configurations: USBConfiguration[];
  readonly #attachment: Attachment;
  readonly #onForget: () => void;
  readonly #claimed = new Set<number>();

  constructor(attachment: Attachment, onForget: () => void) {
    this.configurations = attachment.configurations.map(
      (each: ConfigurationInfo): USBConfiguration => toConfiguration(each, attachment, this.#claimed),
    );
    this.#attachment = attachment;
    this.#onForget = onForget;
    attachment.removed.addEventListener('abort', (): void => this.#claimed.clear());
  }

  get configuration(): USBConfiguration | null {
    const { configurations, configuration } = this.#attachment;
    return this.configurations[configurations.indexOf(configuration as ConfigurationInfo)] ?? null;
  }

  get opened(): boolean {
    return this.#attachment.user === 'webusb' && !this.#attachment.removed.aborted;
  }

  #checkConnected(): void {
    if (this.#attachment.removed.aborted) throw disconnected();
  }

  #checkOpen(): void {
    this.#checkConnected();
    if (!this.opened) throw new DOMException('The device must be opened first', 'InvalidStateError');
  }

  #checkConfigured(): void {
    this.#checkOpen();
    if (this.configuration === null)
      throw new DOMException('A configuration must be selected first', 'InvalidStateError');
  }

  #setting(interfaceNumber: number): SettingInfo {
    this.#checkConfigured();
    const setting = this.#attachment.settings.get(interfaceNumber);
    if (setting === undefined) throw new DOMException(`There is no interface ${interfaceNumber}`, 'NotFoundError');
    return setting;
  }

  #claimedSetting(interfaceNumber: number): SettingInfo {
    const setting = this.#setting(interfaceNumber);
    if (this.#claimed.has(interfaceNumber)) return setting;
    throw new DOMException(`Interface ${interfaceNumber} must be claimed first`, 'InvalidStateError');
  }

  #endpoint(direction: UsbDirection, number: number, isochronous?: boolean): EndpointInfo {
    this.#checkConfigured();
    if (!Number.isInteger(number) || number < 1 || number > 15) {
      throw new DOMException(`An endpoint number is from 1 to 15, but this is ${number}`, 'IndexSizeError');
    }
    const found = this.#attachment.findEndpoint(direction === 'in' ? number | IN : number);
    if (found === undefined || !this.#claimed.has(found.setting.interfaceNumber)) {
      throw new DOMException(
        `No claimed interface has the ${direction} endpoint ${number} in its setting`,
        'NotFoundError',
      );
    }
    if (isochronous !== undefined && isochronous !== (found.info.type === 'isochronous')) {
      throw new DOMException(
        `The ${direction} endpoint ${number} is of the type ${found.info.type}`,
        'InvalidAccessError',
      );
    }
    return found.info;
  }

  async #change(work: Promise<unknown>): Promise<void> {
    try {
      await work;
    } catch (error) {
      this.#checkConnected();
      throw new DOMException(messageOf(error), 'NetworkError');
    }
  }

  async open(): Promise<void> {
    this.#checkConnected();
    if (this.#attachment.user === 'usbip') throw new DOMException('A USB/IP client has the device', 'NetworkError');
    this.#attachment.user = 'webusb';
  }

  async close(): Promise<void> {
    if (!this.opened) return;
    const claimed = [...this.#claimed];
    this.#claimed.clear();
    this.#attachment.user = undefined;
    await this.#attachment.cancel();
    for (const interfaceNumber of claimed) await this.#restoreSetting(interfaceNumber);
  }

  /** An operating system puts an interface that nobody has back in its first setting, whatever comes of it. */
  async #restoreSetting(interfaceNumber: number): Promise<void> {
    if (!this.#attachment.settings.get(interfaceNumber)?.alternate) return;
    await this.#attachment.selectSetting(interfaceNumber, 0).catch((): void => {});
  }

  async forget(): Promise<void> {
    await this.close();
    this.#onForget();
  }

  async selectConfiguration(configurationValue: number): Promise<void> {
    this.#checkOpen();
    if (
      !this.#attachment.configurations.some(({ value }: ConfigurationInfo): boolean => value === configurationValue)
    ) {
      throw new DOMException(`There is no configuration ${configurationValue}`, 'NotFoundError');
    }
    if (this.configuration?.configurationValue === configurationValue) return;
    this.#claimed.clear();
    await this.#attachment.cancel();
    await this.#change(this.#attachment.selectConfiguration(configurationValue));
  }

  async claimInterface(interfaceNumber: number): Promise<void> {
    this.#setting(interfaceNumber);
    this.#claimed.add(interfaceNumber);
  }

  async releaseInterface(interfaceNumber: number): Promise<void> {
    const { endpoints } = this.#setting(interfaceNumber);
    if (!this.#claimed.delete(interfaceNumber)) return;
    await this.#attachment.cancel(endpoints);
    await this.#restoreSetting(interfaceNumber);
  }

  async selectAlternateInterface(interfaceNumber: number, alternateSetting: number): Promise<void> {
    const { endpoints } = this.#claimedSetting(interfaceNumber);
    const isWanted = (setting: SettingInfo): boolean =>
      setting.interfaceNumber === interfaceNumber && setting.alternate === alternateSetting;
    if (!this.#attachment.configuration?.settings.some(isWanted)) {
      throw new DOMException(`Interface ${interfaceNumber} has no setting ${alternateSetting}`, 'NotFoundError');
    }
    await this.#attachment.cancel(endpoints);
    await this.#change(this.#attachment.selectSetting(interfaceNumber, alternateSetting));
  }

  async clearHalt(direction: UsbDirection, endpointNumber: number): Promise<void> {
    if (direction !== 'in' && direction !== 'out') throw wrongType('direction', '"in" or "out"', direction);
    const { endpoint: index } = this.#endpoint(direction, endpointNumber);
    const fields = { recipient: 'endpoint' as const, value: Feature.endpointHalt, index };
    await this.#change(this.#attachment.request(standardSetup('out', Standard.clearFeature, fields)));
  }

  async reset(): Promise<void> {
    this.#checkOpen();
    await this.#change(this.#attachment.reset());
  }

  #setup(direction: UsbDirection, parameters: USBControlTransferParameters, length: number): Uint8Array {
    const { requestType: type, recipient, request, value, index } = parameters;
    if (!['standard', 'class', 'vendor'].includes(type))
      throw wrongType('requestType', 'standard, class or vendor', type);
    if (!RECIPIENTS.includes(recipient)) throw wrongType('recipient', `one of ${RECIPIENTS.join(', ')}`, recipient);
    checkInteger('request', request, 0, 0xff);
    for (const [name, field] of Object.entries({ value, index, length })) checkInteger(name, field, 0, 0xffff);
    this.#checkOpen();
    if (recipient === 'interface') this.#claimedSetting(index & 0xff);
    if (recipient === 'endpoint' && numberOf(index) !== 0) this.#endpoint(index & IN ? 'in' : 'out', numberOf(index));
    return encodeSetup({ direction, type, recipient, request, value, index, length });
  }

  async #read(request: Request): Promise<USBInTransferResult> {
    const { status, length } = await this.#attachment.submit(request).done;
    // Programs read `data.buffer`, so it holds the data and nothing else.
    const data = length === request.data.length ? request.data : request.data.slice(0, length);
    return { status: statusOf(status), data: new DataView(data.buffer) };
  }

  async #write(request: Request): Promise<USBOutTransferResult> {
    const { status, length } = await this.#attachment.submit(request).done;
    return { status: statusOf(status), bytesWritten: length };
  }

  async controlTransferIn(setup: USBControlTransferParameters, length: number): Promise<USBInTransferResult> {
    return this.#read({ endpoint: 0, setup: this.#setup('in', setup, length), data: roomFor(length) });
  }

  async controlTransferOut(
    setup: USBControlTransferParameters,
    source?: USBBufferSource,
  ): Promise<USBOutTransferResult> {
    const data = bytesOf(source ?? NO_BYTES);
    return this.#write({ endpoint: 0, setup: this.#setup('out', setup, data.length), data });
  }

  async transferIn(endpointNumber: number, length: number): Promise<USBInTransferResult> {
    return this.#read({ endpoint: this.#endpoint('in', endpointNumber, false).endpoint, data: roomFor(length) });
  }

  async transferOut(endpointNumber: number, data: USBBufferSource): Promise<USBOutTransferResult> {
    return this.#write({ endpoint: this.#endpoint('out', endpointNumber, false).endpoint, data: bytesOf(data) });
  }

  async #isochronous(request: Request): Promise<readonly Packet[]> {
    const { status, packets = [] } = await this.#attachment.submit(request).done;
    statusOf(status);
    return packets;
  }

  async isochronousTransferIn(endpointNumber: number, lengths: number[]): Promise<USBIsochronousInTransferResult> {
    const { endpoint } = this.#endpoint('in', endpointNumber, true);
    const packetLengths = [...lengths];
    const data = roomFor(sum(packetLengths));
    const results = await this.#isochronous({ endpoint, data, packetLengths });
    let offset = 0;
    const packets = results.map(({ status, length }: Packet, index: number): USBInTransferResult => {
      const view = new DataView(data.buffer, offset, length);
      offset += packetLengths[index] as number;
      return { status: statusOf(status), data: view };
    });
    return { data: new DataView(data.buffer), packets };
  }

  async isochronousTransferOut(
    endpointNumber: number,
    source: USBBufferSource,
    lengths: number[],
  ): Promise<USBIsochronousOutTransferResult> {
    const { endpoint } = this.#endpoint('out', endpointNumber, true);
    const data = bytesOf(source);
    if (sum(lengths) !== data.length) {
      throw new DOMException(`The packets have ${sum(lengths)} bytes, but the data has ${data.length}`, 'DataError');
    }
    const results = await this.#isochronous({ endpoint, data, packetLengths: [...lengths] });
    const toResult = ({ status, length }: Packet): USBOutTransferResult => ({
      status: statusOf(status),
      bytesWritten: length,
    });
    return { packets: results.map(toResult) };
  }
}

const digits = (bcd: number): [number, number, number] => [bcd >> 8, (bcd >> 4) & 0xf, bcd & 0xf];

/** Adds the fields of the device descriptor, which never change. */
export function toWebUsbDevice(attachment: Attachment, onForget: () => void): USBDevice {
  const { info, strings } = attachment;
  const [usbVersionMajor, usbVersionMinor, usbVersionSubminor] = digits(info.usbVersion);
  const [deviceVersionMajor, deviceVersionMinor, deviceVersionSubminor] = digits(info.deviceVersion);
  const [deviceClass, deviceSubclass, deviceProtocol] = info.codes;
  const [manufacturer, product, serialNumber] = info.stringIndexes;
  return Object.assign(new WebUsbDevice(attachment, onForget), {
    usbVersionMajor,
    usbVersionMinor,
    usbVersionSubminor,
    deviceClass,
    deviceSubclass,
    deviceProtocol,
    vendorId: info.vendorId,
    productId: info.productId,
    deviceVersionMajor,
    deviceVersionMinor,
    deviceVersionSubminor,
    manufacturerName: strings.get(manufacturer) ?? null,
    productName: strings.get(product) ?? null,
    serialNumber: strings.get(serialNumber) ?? null,
  });
}
