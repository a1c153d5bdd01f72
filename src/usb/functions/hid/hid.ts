import { EventEmitter } from 'node:events';
import { checkBytes, type ReadonlyBytes } from '../../../core/bytes.js';
import { checkInteger, outOfRange, WesterlyError, wrongType } from '../../../core/errors.js';
import { largestPacket } from '../../../hw/usb-cable/usb.js';
import { Condition } from '../../condition.js';
import type {
  ActiveEndpoint,
  ActiveSetting,
  ControlRequest,
  EndpointDescription,
  FunctionContext,
  FunctionDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import { descriptor } from '../../device/strings.js';
import { le16, type UsbDirection, type UsbSpeed } from '../../setup.js';
import { type HidReportType, type ReportLengths, reportLengthsOf } from './report-descriptor.js';

/** What a {@link Hid} reports, and how often. */
export interface HidOptions {
  /** Up to 65,535 bytes. A broken one is refused with `EINVAL` and the place. */
  readonly reportDescriptor: Iterable<number>;
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** Announces the boot protocol of this kind of device. */
  readonly boot?: 'keyboard' | 'mouse' | undefined;
  /** How often the host polls. 1 by default. */
  readonly intervalMs?: number | undefined;
}

/** What the host sends to an input device. A report starts with its id, if the descriptor uses ids. */
export interface HidEvents {
  output: [report: Uint8Array];
  feature: [report: Uint8Array];
  protocol: [protocol: 'boot' | 'report'];
}

interface Queued {
  readonly report: Uint8Array;
  settle(sent: boolean): void;
}

const HID_CLASS = 3;
const Descriptor = { hid: 0x21, report: 0x22 } as const;
const Request = { getReport: 1, getIdle: 2, getProtocol: 3, setReport: 9, setIdle: 10, setProtocol: 11 } as const;
const REPORT_TYPES: readonly (HidReportType | undefined)[] = [undefined, 'input', 'output', 'feature'];
const BOOT_PROTOCOLS = [undefined, 'keyboard', 'mouse'];
const BOOT_REPORT_BYTES = { keyboard: 8, mouse: 3 } as const;
const IDLE_UNIT_MS = 4;
const LEAST_PACKET_BYTES = 8;
const MOST_QUEUED = 65_536;

/** A human interface device with any report descriptor. */
export class Hid extends EventEmitter<HidEvents> implements UsbFunction {
  readonly kind = 'hid';
  readonly #options: HidOptions;
  readonly #descriptor: Uint8Array;
  readonly #lengths: ReportLengths;
  readonly #latest: Record<HidReportType, Map<number, Uint8Array>> = {
    input: new Map(),
    output: new Map(),
    feature: new Map(),
  };
  readonly #queue = new Set<Queued>();
  readonly #changed = new Condition();
  /** By report id, in the units of SET_IDLE. */
  readonly #idleRates = new Map<number, number>();
  readonly #sentAt = new Map<number, number>();
  #protocol: 'boot' | 'report' = 'report';
  #context: FunctionContext | undefined;
  /** Reports leave through one task at a time. */
  #sending: Promise<void> = Promise.resolve();

  constructor(options: HidOptions) {
    super();
    if (!(Symbol.iterator in Object(options?.reportDescriptor))) {
      throw wrongType('reportDescriptor', 'a list of bytes', options?.reportDescriptor);
    }
    const bytes = [...options.reportDescriptor];
    checkInteger('The length of reportDescriptor', bytes.length, 1, 0xffff);
    for (const byte of bytes) checkInteger('A byte of reportDescriptor', byte, 0, 255);
    if (!BOOT_PROTOCOLS.includes(options.boot)) throw outOfRange('boot', '"keyboard" or "mouse"', options.boot);
    this.#options = options;
    this.#descriptor = Uint8Array.from(bytes);
    this.#lengths = reportLengthsOf(this.#descriptor);
  }

  /** Under `boot`, input reports have the layout that the specification fixes, and no id. */
  get protocol(): 'boot' | 'report' {
    return this.#protocol;
  }

  /**
   * Queues an input report, which waits for a host if there is none, and wakes one that allows it. Resolves with true
   * when the host has it, and with false if the device is shut down first. An abort withdraws it, unless it has gone to
   * the controller. With 65,536 waiting, it rejects with `ENOBUFS`.
   */
  async send(report: ReadonlyBytes, options: { signal?: AbortSignal | undefined } = {}): Promise<boolean> {
    const { signal } = options;
    checkBytes('report', report);
    signal?.throwIfAborted();
    if (this.#queue.size === MOST_QUEUED)
      throw new WesterlyError('ENOBUFS', `${MOST_QUEUED} reports wait for the host`);
    if (this.#protocol === 'report') this.setReport('input', report);
    else this.#latest.input.set(0, Uint8Array.from(report));
    if (this.#context?.suspended && this.#context.remoteWakeup) this.#context.wakeHost();
    return new Promise((resolve: (sent: boolean) => void, reject: (reason: unknown) => void): void => {
      const onAbort = (): void => {
        this.#queue.delete(queued);
        reject(signal?.reason);
      };
      const settle = (sent: boolean): void => {
        this.#queue.delete(queued);
        signal?.removeEventListener('abort', onAbort);
        resolve(sent);
      };
      const queued: Queued = { report: Uint8Array.from(report), settle };
      signal?.addEventListener('abort', onAbort);
      this.#queue.add(queued);
      this.#changed.notify();
    });
  }

  /** Sets what `getReport` gives, without sending anything. */
  setReport(type: HidReportType, report: ReadonlyBytes): void {
    checkBytes('report', report);
    if (!REPORT_TYPES.includes(type, 1)) throw outOfRange('type', '"input", "output" or "feature"', type);
    const id = this.#idOf(type, report);
    const length = this.#lengths[type].get(id);
    if (length === undefined) throw new WesterlyError('EINVAL', `The report descriptor has no ${type} report ${id}`);
    if (report.length !== length) throw outOfRange(`The length of ${type} report ${id}`, `${length}`, report.length);
    this.#latest[type].set(id, Uint8Array.from(report));
  }

  /** What GET_REPORT and idle repeats send: the latest report, at first all zeros. Override it to compute reports. */
  getReport(type: HidReportType, id = 0): Uint8Array | undefined {
    const wanted = type === 'input' && this.#protocol === 'boot' ? 0 : id;
    const length = this.#lengthOf(type, wanted);
    if (length === undefined) return undefined;
    return this.#latest[type].get(wanted)?.slice() ?? new Uint8Array(length).fill(wanted, 0, 1);
  }

  /** In the current protocol. */
  #lengthOf(type: HidReportType, id: number): number | undefined {
    const boot = type === 'input' && this.#protocol === 'boot' ? this.#options.boot : undefined;
    return boot === undefined ? this.#lengths[type].get(id) : BOOT_REPORT_BYTES[boot];
  }

  #idOf(type: HidReportType, report: Uint8Array): number {
    return this.#lengths[type].has(0) ? 0 : (report[0] ?? 0);
  }

  #longest(type: HidReportType): number {
    return Math.max(0, ...this.#lengths[type].values());
  }

  get #hidDescriptor(): number[] {
    const [country, descriptors] = [0, 1];
    return [Descriptor.hid, ...le16(0x0111), country, descriptors, Descriptor.report, ...le16(this.#descriptor.length)];
  }

  describe(speed: UsbSpeed): FunctionDescription {
    const { name, boot, intervalMs } = this.#options;
    const endpoint = (direction: UsbDirection, longest: number): EndpointDescription => {
      const packetSize = Math.min(Math.max(longest, LEAST_PACKET_BYTES), largestPacket('interrupt', speed));
      return { direction, type: 'interrupt', packetSize, intervalMs };
    };
    const endpoints: Record<string, EndpointDescription> = { in: endpoint('in', this.#longest('input')) };
    const hasOutput = this.#longest('output') > 0;
    if (hasOutput) endpoints.out = endpoint('out', this.#longest('output'));
    const run = async (setting: ActiveSetting): Promise<void> => {
      const start = (): Promise<void> => this.#sendReports(setting.endpoint('in'), setting.signal);
      this.#sending = this.#sending.then(start, start);
      await Promise.all([this.#sending, hasOutput && this.#receiveReports(setting.endpoint('out'))]);
    };
    const code = { class: HID_CLASS, subclass: boot === undefined ? 0 : 1, protocol: BOOT_PROTOCOLS.indexOf(boot) };
    return { interfaces: [{ ...code, name, descriptors: [this.#hidDescriptor], endpoints, run }] };
  }

  init(context: FunctionContext): void {
    this.#context = context;
  }

  shutdown(): void {
    this.#context = undefined;
    for (const queued of this.#queue) queued.settle(false);
  }

  disable(): void {
    this.#idleRates.clear();
    this.#setProtocol('report');
  }

  /** The report whose idle period ends first, and when. */
  #nextRepeat(): { id: number; at: number } | undefined {
    let next: { id: number; at: number } | undefined;
    for (const [id, rate] of this.#idleRates) {
      const at = (this.#sentAt.get(id) ?? 0) + rate * IDLE_UNIT_MS;
      if (rate > 0 && (next === undefined || at < next.at)) next = { id, at };
    }
    return next;
  }

  async #sendReports(endpoint: ActiveEndpoint, signal: AbortSignal): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const isDue = (): boolean => {
      clearTimeout(timer);
      const delay = this.#queue.size > 0 ? 0 : (this.#nextRepeat()?.at ?? Number.POSITIVE_INFINITY) - performance.now();
      if (delay > 0 && Number.isFinite(delay)) timer = setTimeout((): void => this.#changed.notify(), delay);
      return delay <= 0;
    };
    while (await this.#changed.until(isDue, signal)) {
      const [queued] = this.#queue;
      const id = queued === undefined ? this.#nextRepeat()?.id : this.#idOf('input', queued.report);
      if (id === undefined) continue;
      const report = queued?.report ?? this.getReport('input', id);
      if (report !== undefined) {
        const { status } = await endpoint.write(report, { zeroLengthPacket: report.length < this.#longest('input') });
        if (status === 'ok') queued?.settle(true);
      }
      this.#sentAt.set(id, performance.now());
    }
    clearTimeout(timer);
  }

  async #receiveReports(endpoint: ActiveEndpoint): Promise<void> {
    for (;;) {
      const { status, data } = await endpoint.read(this.#longest('output'));
      if (status === 'cancelled') return;
      try {
        this.#take('output', data);
      } catch (error) {
        // A listener that throws must not leave the pipe unread.
        this.#context?.notify({ type: 'stack-error', error });
      }
    }
  }

  #take(type: 'output' | 'feature', data: Uint8Array): boolean {
    const id = this.#idOf(type, data);
    const length = this.#lengths[type].get(id);
    if (length === undefined || data.length === 0) return false;
    // Hosts pad reports to the longest, or leave trailing zeros off.
    const report = new Uint8Array(length);
    report.set(data.subarray(0, length));
    this.#latest[type].set(id, report);
    this.emit(type, report.slice());
    return true;
  }

  controlIn({ type, recipient, request, value }: ControlRequest): Uint8Array | undefined {
    const [high, low] = [value >> 8, value & 0xff];
    if (recipient !== 'interface') return undefined;
    if (type === 'standard' && low === 0) {
      if (high === Descriptor.hid) return descriptor(this.#hidDescriptor);
      return high === Descriptor.report ? this.#descriptor : undefined;
    }
    if (type !== 'class') return undefined;
    const reportType = REPORT_TYPES[high];
    if (request === Request.getReport) return reportType && this.getReport(reportType, low);
    if (request === Request.getIdle && (low === 0 || this.#lengths.input.has(low))) {
      const [first = 0] = this.#lengths.input.keys();
      return Uint8Array.of(this.#idleRates.get(low || first) ?? 0);
    }
    const hasBoot = this.#options.boot !== undefined;
    return request === Request.getProtocol && hasBoot ? Uint8Array.of(Number(this.#protocol === 'report')) : undefined;
  }

  controlOut({ type, recipient, request, value }: ControlRequest, data: Uint8Array): boolean {
    const [high, low] = [value >> 8, value & 0xff];
    if (type !== 'class' || recipient !== 'interface') return false;
    if (request === Request.setReport) {
      const reportType = REPORT_TYPES[high];
      if (reportType !== 'output' && reportType !== 'feature') return false;
      return this.#idOf(reportType, data) === low && this.#take(reportType, data);
    }
    if (request === Request.setIdle) return this.#setIdle(low, high);
    if (request !== Request.setProtocol || this.#options.boot === undefined || value > 1) return false;
    this.#setProtocol(value === 0 ? 'boot' : 'report');
    return true;
  }

  #setIdle(wanted: number, rate: number): boolean {
    if (wanted !== 0 && !this.#lengths.input.has(wanted)) return false;
    for (const id of wanted === 0 ? this.#lengths.input.keys() : [wanted]) this.#idleRates.set(id, rate);
    this.#changed.notify();
    return true;
  }

  #setProtocol(protocol: 'boot' | 'report'): void {
    if (protocol === this.#protocol) return;
    this.#protocol = protocol;
    // The latest report holds on only if both protocols have its layout.
    if (this.#latest.input.get(0)?.length !== this.#lengthOf('input', 0)) this.#latest.input.delete(0);
    this.emit('protocol', protocol);
  }
}
