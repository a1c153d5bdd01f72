/** The interface for functions. The built-in ones use nothing else. */
import type { ReadonlyBytes } from '../../core/bytes.js';
import type { UsbDirection, UsbSetup, UsbSpeed } from '../setup.js';

/** At most 126 UTF-16 code units, in any script: one text for all languages, or one for each language id. */
export type UsbString = string | Readonly<Record<number, string>>;

/** The numbers that the stack has assigned to a function, in one configuration. */
export interface AssignedNumbers {
  /** `bInterfaceNumber` of the function's interface at this index. */
  interface(index: number): number;
  /** `bEndpointAddress` of the endpoint with this name. */
  endpoint(name: string): number;
  /** Adds a string descriptor, and returns its index. */
  string(text: UsbString): number;
}

/** Class-specific descriptors, each from its `bDescriptorType` on. The stack puts `bLength` in front. */
export type ClassDescriptors =
  readonly Iterable<number>[] | ((numbers: AssignedNumbers) => readonly Iterable<number>[]);

/** An endpoint, as a function asks for it. The stack assigns its number. */
export interface EndpointDescription {
  readonly direction: UsbDirection;
  readonly type: 'bulk' | 'interrupt' | 'isochronous';
  /** By default the largest that the speed allows. */
  readonly packetSize?: number | undefined;
  /** Packets in a microframe, 1 to 3. More than 1 needs high speed. */
  readonly transactions?: number | undefined;
  /** The service interval, from 0.125: 1 by default. It becomes the nearest that the speed has, downwards if it can. */
  readonly intervalMs?: number | undefined;
  /** Of an isochronous endpoint. `none` by default. */
  readonly synchronization?: 'none' | 'asynchronous' | 'adaptive' | 'synchronous' | undefined;
  /** Of an isochronous endpoint. `data` by default. */
  readonly usage?: 'data' | 'feedback' | 'implicit-feedback' | undefined;
  /** They follow the endpoint descriptor. */
  readonly descriptors?: ClassDescriptors | undefined;
}

/** The class codes of a device, an association or an interface. Those that are left out are 0. */
export interface ClassCode {
  readonly class: number;
  readonly subclass?: number | undefined;
  readonly protocol?: number | undefined;
}

/** One alternate setting of an interface. */
export interface SettingDescription extends ClassCode {
  readonly name?: UsbString | undefined;
  /** They follow the interface descriptor. */
  readonly descriptors?: ClassDescriptors | undefined;
  /** By a name that is the function's own. Settings of one interface that share a name share the address. */
  readonly endpoints?: Readonly<Record<string, EndpointDescription>> | undefined;
  /** Runs each time that the host selects this setting, also by selecting the configuration. */
  run?(setting: ActiveSetting): void | Promise<void>;
}

/** The interfaces of a function, at one speed. */
export interface FunctionDescription {
  /** Groups the interfaces with an interface association descriptor. */
  readonly association?: (ClassCode & { readonly name?: UsbString | undefined }) | undefined;
  /** Each is one setting, or a list of its alternate settings. */
  readonly interfaces: readonly (SettingDescription | readonly SettingDescription[])[];
}

/** A setting, from its selection to the next selection, reset or unplugging. */
export interface ActiveSetting {
  readonly speed: UsbSpeed;
  readonly interfaceNumber: number;
  readonly alternate: number;
  /** Aborts at its end. Its endpoints are then dead for good, so a task that lags cannot disturb the next. */
  readonly signal: AbortSignal;
  /** Throws `ENODEV` if the setting has none of this name. */
  endpoint(name: string): ActiveEndpoint;
}

/** How a write has ended. It is `cancelled` by a dequeue, or by the end of its setting. */
export interface EndpointWriteResult {
  /** `overflow`: the host had less room than an isochronous packet needed. */
  readonly status: 'ok' | 'cancelled' | 'overflow';
  /** The bytes that the host has taken. */
  readonly length: number;
}

/** How a read has ended. It is `cancelled` by a dequeue, or by the end of its setting. */
export interface EndpointReadResult {
  /** `overflow`: a packet was larger than the room for it, and the rest of it is lost. */
  readonly status: 'ok' | 'cancelled' | 'overflow';
  /** What has come, whatever the status. */
  readonly data: Uint8Array;
}

/** The options of an endpoint's `read`. */
export interface EndpointReadOptions {
  /** Ends a read as soon as some data has come, without waiting for a short packet. For byte streams. */
  readonly partial?: boolean | undefined;
}

/** The options of an endpoint's `reads`. */
export interface EndpointStreamOptions extends EndpointReadOptions {
  /** The bytes of each read: one service interval's worth by default. */
  readonly length?: number | undefined;
  /** How many reads are kept queued, 1 to 4,096. 4 by default. */
  readonly depth?: number | undefined;
}

/**
 * An endpoint of a selected setting. Requests are served in call order. Up to 4,096 may wait, each of up to 16 MiB; one
 * more throws `EBUSY`.
 */
export interface ActiveEndpoint {
  /** `bEndpointAddress`. */
  readonly address: number;
  readonly packetSize: number;
  readonly transactions: number;
  /** The service interval that the descriptor states. 0 for bulk. */
  readonly intervalMs: number;
  readonly halted: boolean;
  /** Isochronous service intervals that found no request, since the setting was selected. */
  readonly missed: number;
  /**
   * Copies the data at once, and resolves when the host has taken it. An isochronous endpoint sends
   * `packetSize * transactions` bytes of it in each service interval, and never joins two writes.
   */
  write(data: ReadonlyBytes, options?: { zeroLengthPacket?: boolean | undefined }): Promise<EndpointWriteResult>;
  /**
   * Takes a length, or the array to fill: one service interval's worth by default. Ends when that is full or at a short
   * packet, and on an isochronous endpoint with each service interval.
   */
  read(into?: number | Uint8Array, options?: EndpointReadOptions): Promise<EndpointReadResult>;
  /**
   * Keeps several reads queued, and yields their data until one is cancelled. Leaving the loop dequeues the rest, with
   * their data. A packet that does not fit throws `EOVERFLOW`.
   */
  reads(options?: EndpointStreamOptions): AsyncIterable<Uint8Array>;
  /** Cancels every waiting request. */
  dequeue(): void;
  /** Stalls until the host clears it. The host cannot clear a `wedged` halt, which a plain `halt()` turns into one it can. */
  halt(options?: { wedged?: boolean | undefined }): void;
  clearHalt(): void;
}

/** A control request, with its recipient as the function knows it. */
export interface ControlRequest extends UsbSetup {
  /** The index among the function's interfaces of the recipient, or of the interface that has the recipient. */
  readonly interface: number | undefined;
  /** The name of the recipient, if that is an endpoint. */
  readonly endpoint: string | undefined;
}

/**
 * Serves control requests. A request stalls unless its handler gives data or true. One that throws stalls too, and is
 * reported.
 */
export interface ControlHandlers {
  /** Data beyond the request's length is cut off. */
  controlIn?(request: ControlRequest): ReadonlyBytes | undefined | Promise<ReadonlyBytes | undefined>;
  /** `data` is the whole data stage. */
  controlOut?(request: ControlRequest, data: Uint8Array): boolean | Promise<boolean>;
}

/**
 * What a device stack reports. A `controller-error` is the death of the controller's worker, and a `stack-error` what a
 * function has thrown. `name` is that of a function, and the type `function` is for yours.
 */
export type UsbMessage =
  | { readonly type: 'vbus-ready' | 'vbus-removed' | 'reset' | 'suspend' | 'resume' }
  | { readonly type: 'configuration'; readonly value: number }
  | { readonly type: 'controller-error' | 'stack-error'; readonly error: unknown }
  | { readonly type: 'cdc-acm-line-coding' | 'cdc-acm-control-line-state'; readonly name: string }
  | { readonly type: 'function'; readonly name: string; readonly detail: unknown };

/** A function's view of its stack, from `init` to `shutdown`. */
export interface FunctionContext {
  /** Such as `cdc_acm_0`. */
  readonly name: string;
  /** Counts milliseconds, modulo 2,048. */
  readonly frameNumber: number;
  readonly suspended: boolean;
  /** Whether the host lets the device wake it. */
  readonly remoteWakeup: boolean;
  /** Throws `EACCES` unless the bus is suspended and the host has allowed it. */
  wakeHost(): void;
  /** Sends a message to the stack's listeners. */
  notify(message: UsbMessage): void;
}

/**
 * One function of a device, such as a serial port. It gets the requests to its interfaces and endpoints that the stack
 * does not serve itself.
 */
export interface UsbFunction extends ControlHandlers {
  /** The first part of its name, such as `cdc_acm`. The built-in functions have Zephyr's names. */
  readonly kind: string;
  /** The `bRequest` codes of vendor requests that it also takes when they are addressed to the device. */
  readonly vendorRequests?: readonly number[] | undefined;
  /** The same for class requests. */
  readonly classRequests?: readonly number[] | undefined;
  /** Runs at init, for each configuration that the function is in. */
  describe(speed: UsbSpeed): FunctionDescription;
  /** Runs when the stack is initialized. What it throws makes that fail. */
  init?(context: FunctionContext): void;
  /** Runs when the stack is shut down. */
  shutdown?(): void;
  /** Its configuration has been selected. This comes before any `run`. */
  enable?(speed: UsbSpeed): void;
  /** Its configuration is no longer selected: after another selection, a reset or an unplugging. */
  disable?(): void;
  /** The host has set or cleared a halt. */
  haltChanged?(endpoint: string, halted: boolean): void;
  /** The host has suspended the bus. */
  suspend?(): void;
  /** The bus is awake again. */
  resume?(): void;
  /** Runs each millisecond while enabled. A late thread skips frames, which the 11-bit number shows. */
  startOfFrame?(frameNumber: number): void;
}
