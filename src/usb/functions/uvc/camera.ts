import { EventEmitter } from 'node:events';
import { checkFunction, outOfRange } from '../../../core/errors.js';
import type {
  ActiveSetting,
  AssignedNumbers,
  ControlRequest,
  EndpointDescription,
  FunctionContext,
  FunctionDescription,
  SettingDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import { le16, type UsbSpeed, viewOf } from '../../setup.js';
import { checkIterable, Streamer } from '../streamer.js';
import { controlDescriptors, EntityId, streamingDescriptors } from './descriptors.js';
import {
  type Catalog,
  type Choice,
  choose,
  decodeProbe,
  encodeProbe,
  PROBE_BYTES,
  SHORT_PROBE_BYTES,
  toCatalog,
  type VideoFormat,
  type VideoMode,
} from './formats.js';
import { FrameSender, type UsbCameraStats } from './frames.js';
import { type PictureControls, testPattern } from './pattern.js';

/** Gives frames in the mode's encoding. It is asked for the next when that is due and the host has taken the last. */
export type VideoSource = (mode: VideoMode, signal: AbortSignal) => Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** The formats of a {@link UsbCamera}, and where its frames come from. */
export interface UsbCameraOptions {
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** Up to 128. The first is the default. By default YUYV and MJPEG, each in four sizes. */
  readonly formats?: readonly VideoFormat[] | undefined;
  /** Is called each time that the host starts a stream. By default a moving test pattern. */
  readonly source?: VideoSource | undefined;
  /** `bulk` by default. */
  readonly transport?: 'bulk' | 'isochronous' | undefined;
}

/** What the host does to a camera. */
export interface UsbCameraEvents {
  /** A stream has started or, with no mode, stopped. */
  mode: [mode: VideoMode | undefined];
  controls: [controls: PictureControls];
}

const VIDEO = 0x0e;
const Subclass = { control: 1, streaming: 2, collection: 3 } as const;
const Request = {
  set: 0x01,
  current: 0x81,
  min: 0x82,
  max: 0x83,
  step: 0x84,
  length: 0x85,
  info: 0x86,
  default: 0x87,
} as const;
/** Section 4.2.1.2: why the last request stalled. */
const Fault = { none: 0, outOfRange: 4, invalidUnit: 5, invalidControl: 6, invalidRequest: 7 } as const;
const Selector = { errorCode: 2, probe: 1, commit: 2 } as const;
const Info = { readable: 1, settable: 3 } as const;
/** By their selectors in the processing unit. */
const PICTURE_CONTROLS: Readonly<Record<number, { name: keyof PictureControls; min: number; max: number }>> = {
  2: { name: 'brightness', min: -128, max: 127 },
  3: { name: 'contrast', min: 0, max: 200 },
};
const NEUTRAL: PictureControls = Object.freeze({ brightness: 0, contrast: 100 });
const BULK_PAYLOAD_BYTES = 16_384;
const ISOCHRONOUS = {
  full: { packetSize: 1023, transactions: 1, intervalMs: 1 },
  high: { packetSize: 1024, transactions: 3, intervalMs: 0.125 },
};
const USUAL_FORMATS = (['yuyv', 'mjpeg'] as const).flatMap((encoding: VideoFormat['encoding']): VideoFormat[] => [
  { encoding, width: 640, height: 480 },
  { encoding, width: 160, height: 120 },
  { encoding, width: 320, height: 240 },
  { encoding, width: 1280, height: 720 },
]);

/** The bytes of an answer, or a fault. */
type Outcome = number[] | number;

/** A camera of USB Video Class 1.1. */
export class UsbCamera extends EventEmitter<UsbCameraEvents> implements UsbFunction {
  readonly kind = 'uvc';
  readonly #name: UsbString | undefined;
  readonly #catalog: Catalog;
  readonly #source: VideoSource;
  readonly #isBulk: boolean;
  readonly #default: Choice;
  readonly #sender = new FrameSender();
  readonly #streamer = new Streamer((error: unknown): void => this.#context?.notify({ type: 'stack-error', error }));
  #context: FunctionContext | undefined;
  #probed: Choice;
  #committed: Choice;
  #payloadBytes = BULK_PAYLOAD_BYTES;
  #setting: ActiveSetting | undefined;
  #mode: VideoMode | undefined;
  #controls = NEUTRAL;
  #fault: number = Fault.none;

  constructor(options: UsbCameraOptions = {}) {
    super();
    const { name, formats = USUAL_FORMATS, source, transport = 'bulk' } = options;
    if (source !== undefined) checkFunction('source', source);
    if (transport !== 'bulk' && transport !== 'isochronous')
      throw outOfRange('transport', '"bulk" or "isochronous"', transport);
    this.#name = name;
    this.#catalog = toCatalog(formats);
    this.#source = source ?? ((mode: VideoMode): Iterable<Uint8Array> => testPattern(mode, this));
    this.#isBulk = transport === 'bulk';
    this.#default = choose(this.#catalog, 0, 0, 0) as Choice;
    this.#probed = this.#default;
    this.#committed = this.#default;
  }

  /** Undefined while the host has the stream off. */
  get mode(): VideoMode | undefined {
    return this.#mode;
  }

  /** As the host has set them. Applying them is the source's job. */
  get controls(): PictureControls {
    return this.#controls;
  }

  /** The counts so far, as a copy. */
  stats(): UsbCameraStats {
    return { ...this.#sender.counts };
  }

  describe(speed: UsbSpeed): FunctionDescription {
    const name = this.#name;
    const streaming = { class: VIDEO, subclass: Subclass.streaming };
    const descriptors = (numbers: AssignedNumbers): number[][] => streamingDescriptors(this.#catalog, numbers);
    const video: EndpointDescription = this.#isBulk
      ? { direction: 'in', type: 'bulk' }
      : { direction: 'in', type: 'isochronous', synchronization: 'asynchronous', ...ISOCHRONOUS[speed] };
    const carrying: SettingDescription = {
      ...streaming,
      endpoints: { video },
      run: (setting: ActiveSetting): void => this.#run(setting),
    };
    return {
      association: { class: VIDEO, subclass: Subclass.collection, name },
      interfaces: [
        { class: VIDEO, subclass: Subclass.control, name, descriptors: controlDescriptors },
        this.#isBulk ? { ...carrying, descriptors } : [{ ...streaming, descriptors }, carrying],
      ],
    };
  }

  init(context: FunctionContext): void {
    this.#context = context;
  }

  enable(speed: UsbSpeed): void {
    const { packetSize, transactions } = ISOCHRONOUS[speed];
    this.#payloadBytes = this.#isBulk ? BULK_PAYLOAD_BYTES : packetSize * transactions;
    this.#probed = this.#default;
    this.#committed = this.#default;
  }

  /** A bulk stream has no setting of its own: a commit starts it, and Linux and Windows stop it by clearing a halt. */
  haltChanged(): void {
    this.#stop();
  }

  #run(setting: ActiveSetting): void {
    this.#setting = setting;
    setting.signal.addEventListener('abort', (): void => this.#stop());
    if (!this.#isBulk) this.#start();
  }

  #start(): void {
    if (this.#setting?.signal.aborted !== false) return;
    const choice = this.#committed;
    const { encoding, width, height } = choice.size;
    const mode = { encoding, width, height, rate: choice.rate };
    const pipe = { endpoint: this.#setting.endpoint('video'), payloadBytes: this.#payloadBytes };
    this.#setMode(mode);
    this.#streamer.start(pipe.endpoint, async (signal: AbortSignal): Promise<void> => {
      await this.#sender.send(checkIterable("a camera's source", this.#source(mode, signal)), choice, pipe, signal);
    });
  }

  #stop(): void {
    this.#streamer.stop();
    if (this.#mode !== undefined) this.#setMode(undefined);
  }

  #setMode(mode: VideoMode | undefined): void {
    this.#mode = mode;
    process.nextTick((): boolean => this.emit('mode', mode));
  }

  controlIn(request: ControlRequest): Uint8Array | undefined {
    const answer = this.#serve(request, undefined);
    return answer && Uint8Array.from(answer);
  }

  controlOut(request: ControlRequest, data: Uint8Array): boolean {
    return this.#serve(request, data) !== undefined;
  }

  #serve(request: ControlRequest, data: Uint8Array | undefined): number[] | undefined {
    if (request.type !== 'class' || request.recipient !== 'interface') return undefined;
    const outcome = this.#route(request, data);
    this.#fault = typeof outcome === 'number' ? outcome : Fault.none;
    return typeof outcome === 'number' ? undefined : outcome;
  }

  #route({ request, value, index, interface: number }: ControlRequest, data: Uint8Array | undefined): Outcome {
    const [entity, selector] = [index >> 8, value >> 8];
    if ((request === Request.set) !== (data !== undefined)) return Fault.invalidRequest;
    if (entity > (number === 0 ? EntityId.output : 0)) return Fault.invalidUnit;
    if (number !== 0) return this.#negotiate(selector, request, data);
    if (entity === EntityId.processing) return this.#adjust(selector, request, data);
    if (entity !== 0 || selector !== Selector.errorCode) return Fault.invalidControl;
    if (request === Request.info) return [Info.readable];
    return request === Request.current ? [this.#fault] : Fault.invalidRequest;
  }

  #negotiate(selector: number, request: number, data: Uint8Array | undefined): Outcome {
    const isProbe = selector === Selector.probe;
    if (!isProbe && selector !== Selector.commit) return Fault.invalidControl;
    if (data !== undefined) {
      if (data.length < SHORT_PROBE_BYTES) return Fault.invalidRequest;
      const choice = decodeProbe(this.#catalog, data);
      if (choice === undefined) return Fault.outOfRange;
      if (isProbe) this.#probed = choice;
      else {
        this.#committed = choice;
        this.#start();
      }
      return [];
    }
    if (request === Request.info) return [Info.settable];
    if (request === Request.length) return le16(PROBE_BYTES);
    const choice = isProbe ? this.#probedFor(request) : request === Request.current && this.#committed;
    return choice ? encodeProbe(choice, this.#payloadBytes) : Fault.invalidRequest;
  }

  /** Of a size that is given, only the frame interval has a range. */
  #probedFor(request: number): Choice | undefined {
    const { rates } = this.#probed.size;
    if (request === Request.min) return { ...this.#probed, rate: Math.max(...rates) };
    if (request === Request.max) return { ...this.#probed, rate: Math.min(...rates) };
    if (request === Request.default) return this.#default;
    return request === Request.current || request === Request.step ? this.#probed : undefined;
  }

  #adjust(selector: number, request: number, data: Uint8Array | undefined): Outcome {
    const control = PICTURE_CONTROLS[selector];
    if (control === undefined) return Fault.invalidControl;
    const { name, min, max } = control;
    if (data !== undefined) {
      if (data.length !== 2) return Fault.invalidRequest;
      const value = viewOf(data).getInt16(0, true);
      if (value < min || value > max) return Fault.outOfRange;
      this.#controls = { ...this.#controls, [name]: value };
      this.emit('controls', this.#controls);
      return [];
    }
    if (request === Request.info) return [Info.settable];
    const values: Record<number, number> = {
      [Request.current]: this.#controls[name],
      [Request.min]: min,
      [Request.max]: max,
      [Request.step]: 1,
      [Request.length]: 2,
      [Request.default]: NEUTRAL[name],
    };
    const value = values[request];
    return value === undefined ? Fault.invalidRequest : le16(value);
  }
}
