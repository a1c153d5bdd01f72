import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { checkInteger, outOfRange, wrongType } from '../../../core/errors.js';
import type {
  ActiveSetting,
  AssignedNumbers,
  ControlRequest,
  FunctionDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import { le16, type UsbSpeed } from '../../setup.js';
import { parseAddress } from '../addresses.js';
import { DATA_CLASS, encodeNotification, NOTIFICATION_ENDPOINT } from '../cdc.js';
import { BULK_PAIR, CS_INTERFACE, le32 } from '../fields.js';
import {
  ADDRESS_BYTES,
  addressAt,
  DEFAULT_FILTER,
  decodeFilter,
  type EthernetFilter,
  MULTICAST_FILTERS,
  passes,
} from './filter.js';
import { type CdcEcmStats, FrameStream, HEADER_BYTES } from './frames.js';

/** The address and the frame size of a {@link CdcEcm}. */
export interface CdcEcmOptions {
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** The MAC address that the host's interface takes: 02:57:45:00:00:02 by default. Give your own end another. */
  readonly hostAddress?: string | undefined;
  /** 68 to 9,000. 1,500 by default. */
  readonly mtu?: number | undefined;
}

/** What the host does to an Ethernet adapter. */
export interface CdcEcmEvents {
  /** The host has switched the data interface on or off. */
  active: [active: boolean];
  filter: [filter: EthernetFilter];
}

const ETHERNET_CONTROL = { class: 0x02, subclass: 0x06 };
const Request = { setMulticastFilters: 0x40, setPacketFilter: 0x43 } as const;
const Notification = { connection: 0x00, speedChange: 0x2a } as const;
const BUS_BITS_PER_SECOND: Record<UsbSpeed, number> = { full: 12e6, high: 480e6 };

/** An Ethernet adapter, with the program at the other end of its cable. */
export class CdcEcm extends EventEmitter<CdcEcmEvents> implements UsbFunction {
  readonly kind = 'cdc_ecm';
  readonly #counts: CdcEcmStats = { sent: 0, received: 0, filtered: 0, dropped: 0 };
  readonly #name: UsbString | undefined;
  readonly #hostAddress: string;
  readonly #longestFrame: number;
  readonly #frames: FrameStream;
  #filter = DEFAULT_FILTER;
  #groups = new Set<string>();
  #link: { up: boolean; bitsPerSecond?: number | undefined } = { up: true };
  #active = false;
  /** Whether the host has yet to hear of the link as it is now. */
  #hasNews = false;

  constructor(options: CdcEcmOptions = {}) {
    super();
    const { name, hostAddress = '02:57:45:00:00:02', mtu = 1500 } = options;
    const address = parseAddress('hostAddress', hostAddress);
    if (address.readUInt8(0) & 1 || address.readUIntBE(0, ADDRESS_BYTES) === 0) {
      throw outOfRange('hostAddress', 'a unicast address', hostAddress);
    }
    checkInteger('mtu', mtu, 68, 9000);
    this.#name = name;
    this.#hostAddress = addressAt(address, 0);
    this.#longestFrame = mtu + HEADER_BYTES;
    const isUp = (): boolean => this.#link.up;
    const isWanted = (frame: Uint8Array): boolean => passes(frame, this.#filter, this.#hostAddress, this.#groups);
    this.#frames = new FrameStream({ counts: this.#counts, isUp, isWanted }, this.#longestFrame);
  }

  /** In object mode: a frame for each chunk, without its checksum. Writes wait while the host or the link is away. */
  get stream(): AsyncIterable<Buffer> & Duplex {
    return this.#frames;
  }

  /** The counts so far, as a copy. */
  stats(): CdcEcmStats {
    return { ...this.#counts };
  }

  /** Whether the host has switched the data interface on. */
  get active(): boolean {
    return this.#active;
  }

  /** Which frames the host wants. Others are not sent. */
  get filter(): EthernetFilter {
    return this.#filter;
  }

  /** Tells the host. The link begins up, and its speed is by default that of the bus. */
  setLink(up: boolean, bitsPerSecond?: number): void {
    if (typeof up !== 'boolean') throw wrongType('up', 'a boolean', up);
    if (bitsPerSecond !== undefined) checkInteger('bitsPerSecond', bitsPerSecond, 1, 2 ** 32 - 1);
    this.#link = { up, bitsPerSecond };
    this.#announce();
  }

  #announce(): void {
    this.#hasNews = true;
    this.#frames.changed.notify();
  }

  describe(): FunctionDescription {
    const name = this.#name;
    return {
      association: { ...ETHERNET_CONTROL, name },
      interfaces: [
        {
          ...ETHERNET_CONTROL,
          name,
          descriptors: (numbers: AssignedNumbers): number[][] => this.#functionalDescriptors(numbers),
          endpoints: { notification: NOTIFICATION_ENDPOINT },
          run: (setting: ActiveSetting): Promise<void> => this.#reportLink(setting),
        },
        [
          { class: DATA_CLASS },
          {
            class: DATA_CLASS,
            endpoints: BULK_PAIR,
            run: (setting: ActiveSetting): Promise<void> => this.#carry(setting),
          },
        ],
      ],
    };
  }

  #functionalDescriptors(numbers: AssignedNumbers): number[][] {
    const header = [CS_INTERFACE, 0x00, ...le16(0x0120)];
    const union = [CS_INTERFACE, 0x06, numbers.interface(0), numbers.interface(1)];
    const address = numbers.string(this.#hostAddress.toUpperCase());
    const [statistics, powerFilters] = [le32(0), 0];
    const limits = [...le16(this.#longestFrame), ...le16(MULTICAST_FILTERS), powerFilters];
    return [header, union, [CS_INTERFACE, 0x0f, address, ...statistics, ...limits]];
  }

  disable(): void {
    this.#filter = DEFAULT_FILTER;
    this.#groups.clear();
  }

  async #carry(setting: ActiveSetting): Promise<void> {
    const setActive = (active: boolean): void => {
      this.#active = active;
      process.nextTick((): boolean => this.emit('active', active));
    };
    setting.signal.addEventListener('abort', (): void => setActive(false));
    setActive(true);
    this.#announce();
    await this.#frames.run(setting);
  }

  async #reportLink({ endpoint, signal, speed, interfaceNumber }: ActiveSetting): Promise<void> {
    const notify = (code: number, value: number, data: number[] = []): Promise<unknown> =>
      endpoint('notification').write(encodeNotification(interfaceNumber, code, value, data));
    this.#hasNews = true;
    while (await this.#frames.changed.until((): boolean => this.#hasNews && this.#active, signal)) {
      this.#hasNews = false;
      const { up, bitsPerSecond = BUS_BITS_PER_SECOND[speed] } = this.#link;
      await notify(Notification.connection, Number(up));
      if (up) await notify(Notification.speedChange, 0, [...le32(bitsPerSecond), ...le32(bitsPerSecond)]);
    }
  }

  controlOut({ type, recipient, request, value, interface: index }: ControlRequest, data: Uint8Array): boolean {
    if (type !== 'class' || recipient !== 'interface' || index !== 0) return false;
    if (request === Request.setPacketFilter && data.length === 0) {
      this.#filter = decodeFilter(value);
      this.emit('filter', this.#filter);
      return true;
    }
    if (request !== Request.setMulticastFilters || value > MULTICAST_FILTERS) return false;
    if (data.length !== value * ADDRESS_BYTES) return false;
    const groupAt = (_: unknown, at: number): string => addressAt(data, at * ADDRESS_BYTES);
    this.#groups = new Set(Array.from({ length: value }, groupAt));
    return true;
  }
}
