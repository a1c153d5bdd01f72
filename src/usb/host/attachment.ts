import { WesterlyError } from '../../core/errors.js';
import type { UhcResult, UhcTransfer } from '../../hw/uhc/api.js';
import { NO_BYTES } from '../../hw/usb-cable/message.js';
import { controlPacketSize, type UsbBusSpeed } from '../../hw/usb-cable/usb.js';
import {
  CONFIGURATION_BYTES,
  DescriptorType,
  decodeSetup,
  encodeSetup,
  Standard,
  standardSetup,
  type UsbSetup,
  viewOf,
} from '../setup.js';
import {
  type ConfigurationInfo,
  DEVICE_BYTES,
  type DeviceInfo,
  type EndpointInfo,
  malformed,
  parseConfiguration,
  parseDevice,
  parseString,
  type SettingInfo,
  totalLengthOf,
} from './descriptors.js';
import { failedJob, type Job, type Port } from './port.js';

/** What section 9.2.6.4 of USB 2.0 allows a request at most. */
const REQUEST_TIMEOUT_FRAMES = 5000;
const LONGEST_STRING_BYTES = 255;

export type Request = Pick<
  UhcTransfer,
  'endpoint' | 'data' | 'setup' | 'packetLengths' | 'zeroLengthPacket' | 'timeoutFrames'
>;

/** A device on the port, from its connection to its removal. It follows what requests do to the device's state. */
export class Attachment {
  readonly speed: UsbBusSpeed;
  readonly address: number;
  readonly configurations: ConfigurationInfo[] = [];
  readonly strings: Map<number, string> = new Map();
  /** The current settings, by interface number. */
  readonly settings: Map<number, SettingInfo> = new Map();
  /** Set by `enumerate`. */
  info!: DeviceInfo;
  configuration: ConfigurationInfo | undefined;
  /** Who has it open. */
  user: 'webusb' | 'usbip' | undefined;
  readonly #port: Port;
  readonly #removal = new AbortController();
  readonly #jobs = new Set<Job>();
  #currentAddress = 0;
  #controlPacketSize: number;

  constructor(port: Port, speed: UsbBusSpeed, address: number) {
    this.speed = speed;
    this.address = address;
    this.#port = port;
    this.#controlPacketSize = controlPacketSize(speed);
  }

  /** Aborts when the device is gone. */
  get removed(): AbortSignal {
    return this.#removal.signal;
  }

  get frameNumber(): number {
    return this.#port.controller.frameNumber;
  }

  remove(): void {
    this.#removal.abort();
  }

  findEndpoint(address: number): { setting: SettingInfo; info: EndpointInfo } | undefined {
    for (const setting of this.settings.values()) {
      const info = setting.endpoints.find(({ endpoint }: EndpointInfo): boolean => endpoint === address);
      if (info !== undefined) return { setting, info };
    }
    return undefined;
  }

  submit(request: Request): Job {
    const { endpoint, setup } = request;
    if (this.removed.aborted) return failedJob(endpoint, 'no-device');
    const pipe =
      setup === undefined
        ? this.findEndpoint(endpoint)?.info
        : { type: 'control' as const, packetSize: this.#controlPacketSize };
    if (pipe === undefined) return failedJob(endpoint, 'no-response');
    const job = this.#port.submit(
      { ...pipe, ...request, address: this.#currentAddress },
      this.speed,
      ({ status }: UhcResult): void => {
        this.#jobs.delete(job);
        if (setup !== undefined && status === 'ok') this.#follow(decodeSetup(setup));
      },
    );
    this.#jobs.add(job);
    return job;
  }

  /** Cancels the transfers on these endpoints, or on all. Resolves when they have ended. */
  async cancel(endpoints?: readonly EndpointInfo[]): Promise<void> {
    const isChosen = (job: Job): boolean =>
      endpoints?.some(({ endpoint }: EndpointInfo): boolean => endpoint === job.endpoint) ?? true;
    const jobs = [...this.#jobs].filter(isChosen);
    // Last first, so that none moves up and starts.
    for (const job of jobs.toReversed()) job.cancel();
    await Promise.all(jobs.map(({ done }: Job): Promise<UhcResult> => done));
  }

  #follow({ direction, type, recipient, request, value, index }: UsbSetup): void {
    if (type !== 'standard' || direction !== 'out') return;
    if (recipient === 'device' && request === Standard.setAddress) this.#currentAddress = value & 0x7f;
    else if (recipient === 'device' && request === Standard.setConfiguration) this.#setConfiguration(value);
    else if (recipient === 'interface' && request === Standard.setInterface) {
      for (const setting of this.configuration?.settings ?? []) {
        if (setting.interfaceNumber === index && setting.alternate === value) this.settings.set(index, setting);
      }
    }
  }

  #setConfiguration(wanted: number): void {
    this.configuration = this.configurations.find(({ value }: ConfigurationInfo): boolean => value === wanted);
    this.settings.clear();
    for (const setting of this.configuration?.settings ?? []) {
      if (setting.alternate === 0) this.settings.set(setting.interfaceNumber, setting);
    }
  }

  /** A request of the host's own, which must succeed in time. */
  async request(setup: UsbSetup): Promise<Uint8Array> {
    const data = setup.length === 0 ? NO_BYTES : new Uint8Array(setup.length);
    const request = { endpoint: 0, setup: encodeSetup(setup), data, timeoutFrames: REQUEST_TIMEOUT_FRAMES };
    const { status, length } = await this.submit(request).done;
    if (status === 'ok') return data.subarray(0, length);
    const code = status === 'no-device' ? 'ENODEV' : status === 'stall' ? 'EPIPE' : 'EIO';
    throw new WesterlyError(
      code,
      `Standard request ${setup.request} with the value ${setup.value} ended with: ${status}`,
    );
  }

  #getDescriptor(type: number, number: number, length: number, language = 0): Promise<Uint8Array> {
    return this.request(
      standardSetup('in', Standard.getDescriptor, { value: (type << 8) | number, index: language, length }),
    );
  }

  async selectConfiguration(value: number): Promise<void> {
    await this.request(standardSetup('out', Standard.setConfiguration, { value }));
  }

  async selectSetting(index: number, value: number): Promise<void> {
    await this.request(standardSetup('out', Standard.setInterface, { recipient: 'interface', index, value }));
  }

  async #resetAndAddress(): Promise<void> {
    if (!this.removed.aborted) await this.#port.reset();
    this.#currentAddress = 0;
    this.#setConfiguration(0);
    const size = (await this.#getDescriptor(DescriptorType.device, 0, 64))[7] ?? 0;
    if (![8, 16, 32, 64].includes(size)) throw malformed(`control endpoint has a packet size of ${size}`);
    this.#controlPacketSize = size;
    await this.request(standardSetup('out', Standard.setAddress, { value: this.address }));
  }

  /** Resets the device, and gives it its address and its configuration again. */
  reset(): Promise<void> {
    return this.#port.inTurn(async (): Promise<void> => {
      const { configuration } = this;
      await this.#resetAndAddress();
      if (configuration !== undefined) await this.selectConfiguration(configuration.value);
    });
  }

  /** Reads all descriptors, and selects the first configuration, as operating systems do. */
  enumerate(): Promise<void> {
    return this.#port.inTurn(async (): Promise<void> => {
      await this.#resetAndAddress();
      this.info = parseDevice(await this.#getDescriptor(DescriptorType.device, 0, DEVICE_BYTES));
      for (let index = 0; index < this.info.configurationCount; index++) {
        const head = await this.#getDescriptor(DescriptorType.configuration, index, CONFIGURATION_BYTES);
        const whole = await this.#getDescriptor(DescriptorType.configuration, index, totalLengthOf(head));
        this.configurations.push(parseConfiguration(whole));
      }
      await this.#readStrings();
      const [first] = this.configurations;
      if (first !== undefined) await this.selectConfiguration(first.value);
    });
  }

  async #readStrings(): Promise<void> {
    const indexes = new Set(this.info.stringIndexes);
    for (const configuration of this.configurations) {
      for (const { stringIndex } of [configuration, ...configuration.settings]) indexes.add(stringIndex);
    }
    indexes.delete(0);
    const read = (index: number, language: number): Promise<Uint8Array> =>
      this.#getDescriptor(DescriptorType.string, index, LONGEST_STRING_BYTES, language).catch(
        (error: WesterlyError): Uint8Array => {
          // Strings are optional.
          if (error.code !== 'EPIPE') throw error;
          return NO_BYTES;
        },
      );
    const languages = indexes.size > 0 ? await read(0, 0) : NO_BYTES;
    if (languages.length < 4) return;
    for (const index of indexes) {
      const bytes = await read(index, viewOf(languages).getUint16(2, true));
      if (bytes.length >= 2) this.strings.set(index, parseString(bytes));
    }
  }
}
