import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { checkInteger, outOfRange, WesterlyError } from '../../../core/errors.js';
import type { Device } from '../../../device/device.js';
import type { Uart, UartConfig } from '../../../device/uart.js';
import type {
  ActiveSetting,
  AssignedNumbers,
  ControlRequest,
  FunctionContext,
  FunctionDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import { le16 } from '../../setup.js';
import { DATA_CLASS, encodeNotification, NOTIFICATION_ENDPOINT } from '../cdc.js';
import { BULK_PAIR, CS_INTERFACE } from '../fields.js';
import { Fifos } from './fifos.js';
import { decodeLineCoding, encodeLineCoding, type LineCoding, type LineState, serialStateOf } from './lines.js';
import { SerialStream } from './stream.js';
import { AcmUart } from './uart.js';

/** The rings and the flow control of a {@link CdcAcm}. */
export interface CdcAcmOptions {
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** The size of the ring towards the host: 64 KiB by default, 1 GiB at most. */
  readonly txBytes?: number | undefined;
  /** The size of the ring from the host: 64 KiB by default, from 512 bytes to 1 GiB. */
  readonly rxBytes?: number | undefined;
  /** With `rts-cts`, `uart.pollOut` waits for room. With `none`, the default, it discards. */
  readonly flowControl?: UartConfig['flowControl'] | undefined;
}

/** What the host does to a serial port. */
export interface CdcAcmEvents {
  lineCoding: [coding: LineCoding];
  /** Both drop at a reset or an unplugging. */
  controlLines: [lines: { dtr: boolean; rts: boolean }];
  /** 0 ends a break, and 65,535 begins one without an end. */
  break: [durationMs: number];
  /** What the UART's interrupt handler threw. */
  error: [error: unknown];
}

/** What a serial port has lost. Only `uart.pollOut` can lose anything. */
export interface CdcAcmStats {
  /** Bytes that `uart.pollOut` has discarded for lack of room. */
  dropped: number;
}

const Request = { setLineCoding: 0x20, getLineCoding: 0x21, setControlLineState: 0x22, sendBreak: 0x23 } as const;
const SERIAL_STATE = 0x20;
const ABSTRACT_CONTROL = { class: 0x02, subclass: 0x02 };
const DEFAULT_RING_BYTES = 65_536;

function functionalDescriptors(numbers: AssignedNumbers): number[][] {
  const [control, data] = [numbers.interface(0), numbers.interface(1)];
  const header = [CS_INTERFACE, 0x00, ...le16(0x0110)];
  const noCallManagement = [CS_INTERFACE, 0x01, 0, data];
  const linesAndBreak = [CS_INTERFACE, 0x02, 0b110];
  const union = [CS_INTERFACE, 0x06, control, data];
  return [header, noCallManagement, linesAndBreak, union];
}

/** A serial port. Use it through `stream` or through `uart`: they share its rings. */
export class CdcAcm extends EventEmitter<CdcAcmEvents> implements UsbFunction {
  readonly kind = 'cdc_acm';
  readonly #name: UsbString | undefined;
  readonly #fifos: Fifos;
  readonly #lines: LineState;
  readonly #uart: AcmUart;
  #stream: Duplex | undefined;
  #context: FunctionContext | undefined;

  /** The function of a `zephyr,cdc-acm-uart` node. */
  static of(device: Device): CdcAcm {
    if (device.data instanceof CdcAcm) return device.data;
    throw device.error ?? new WesterlyError('EINVAL', `${device.node.path} is no CDC ACM UART`);
  }

  constructor(options: CdcAcmOptions = {}) {
    super();
    const { name, txBytes = DEFAULT_RING_BYTES, rxBytes = DEFAULT_RING_BYTES, flowControl = 'none' } = options;
    checkInteger('txBytes', txBytes, 1, 2 ** 30);
    checkInteger('rxBytes', rxBytes, 512, 2 ** 30);
    if (!['none', 'rts-cts'].includes(flowControl)) throw outOfRange('flowControl', '"none" or "rts-cts"', flowControl);
    const config: UartConfig = { baudRate: 115_200, dataBits: 8, parity: 'none', stopBits: 1, flowControl };
    this.#name = name;
    this.#fifos = new Fifos(txBytes, rxBytes);
    this.#lines = { config, dtr: false, rts: false, dcd: false, dsr: false };
    this.#uart = new AcmUart(this.#fifos, this.#lines, (error: unknown): void => void this.emit('error', error));
  }

  /**
   * Bytes both ways, with back-pressure. It stays open, and keeps its bytes, while the device is unplugged. `finish`
   * means that the host has every byte.
   */
  get stream(): Duplex {
    this.#stream ??= new SerialStream(this.#fifos);
    return this.#stream;
  }

  /** The port as a UART device, with the polling and the interrupt-driven calls. */
  get uart(): Uart {
    return this.#uart;
  }

  /** The counts so far, as a copy. */
  stats(): CdcAcmStats {
    return { dropped: this.#uart.dropped };
  }

  describe(): FunctionDescription {
    const name = this.#name;
    return {
      association: { ...ABSTRACT_CONTROL, name },
      interfaces: [
        {
          ...ABSTRACT_CONTROL,
          name,
          descriptors: functionalDescriptors,
          endpoints: { notification: NOTIFICATION_ENDPOINT },
          run: (setting: ActiveSetting): Promise<void> => this.#reportLines(setting),
        },
        {
          class: DATA_CLASS,
          endpoints: BULK_PAIR,
          run: (setting: ActiveSetting): Promise<void> => this.#fifos.run(setting),
        },
      ],
    };
  }

  init(context: FunctionContext): void {
    this.#context = context;
  }

  disable(): void {
    if (this.#lines.dtr || this.#lines.rts) this.#setControlLines(0);
  }

  async #reportLines({ endpoint, signal, interfaceNumber }: ActiveSetting): Promise<void> {
    let reported = 0;
    while (await this.#fifos.changed.until((): boolean => serialStateOf(this.#lines) !== reported, signal)) {
      reported = serialStateOf(this.#lines);
      await endpoint('notification').write(encodeNotification(interfaceNumber, SERIAL_STATE, 0, le16(reported)));
    }
  }

  controlIn({ type, recipient, request }: ControlRequest): Uint8Array | undefined {
    const isOurs = type === 'class' && recipient === 'interface' && request === Request.getLineCoding;
    return isOurs ? encodeLineCoding(this.#lines.config) : undefined;
  }

  controlOut({ type, recipient, request, value }: ControlRequest, data: Uint8Array): boolean {
    if (type !== 'class' || recipient !== 'interface') return false;
    if (request === Request.setLineCoding) return this.#setLineCoding(decodeLineCoding(data));
    if (data.length > 0) return false;
    if (request === Request.setControlLineState) this.#setControlLines(value);
    else if (request === Request.sendBreak) this.emit('break', value);
    else return false;
    return true;
  }

  #setLineCoding(coding: LineCoding | undefined): boolean {
    if (coding === undefined) return false;
    this.#lines.config = { ...this.#lines.config, ...coding };
    this.#context?.notify({ type: 'cdc-acm-line-coding', name: this.#context.name });
    this.emit('lineCoding', coding);
    return true;
  }

  #setControlLines(bits: number): void {
    const lines = { dtr: (bits & 1) !== 0, rts: (bits & 2) !== 0 };
    Object.assign(this.#lines, lines);
    this.#context?.notify({ type: 'cdc-acm-control-line-state', name: this.#context.name });
    this.emit('controlLines', lines);
  }
}
