import { checkBytes } from '../../core/bytes.js';
import { checkInteger, WesterlyError } from '../../core/errors.js';
import type { DriverContext } from '../../device/driver.js';
import { isClosedError } from '../runtime/faults.js';
import { ControllerDriver } from '../usb-cable/controller.js';
import { type Fields, type Message, NO_BYTES } from '../usb-cable/message.js';
import {
  controlPacketSize,
  describeEndpoint,
  IN,
  isEndpointAddress,
  isIn,
  largestPacket,
  MAX_QUEUED,
  MAX_TRANSFER_BYTES,
  maximumSpeedOf,
  numberOf,
  SPEEDS,
  slotOf,
  TRANSFER_TYPES,
  type UsbBusSpeed,
  type UsbTransferType,
} from '../usb-cable/usb.js';
import type { Udc, UdcCapabilities, UdcEndpointConfig, UdcEvent, UdcRequest, UdcRequestStatus } from './api.js';
import { Command, Notice, Outcome, TestMode, type UdcOptions } from './protocol.js';

const MOST_ENDPOINTS = 16;
/** By `Outcome`. */
const STATUSES: readonly UdcRequestStatus[] = ['ok', 'cancelled', 'overflow'];

interface EndpointState {
  readonly type: UsbTransferType;
  halted: boolean;
  queued: number;
}

interface Pending {
  readonly request: UdcRequest;
  readonly endpoint: EndpointState;
  length: number;
}

function endpointFault(code: string, address: number, predicate: string): WesterlyError {
  return new WesterlyError(code, `${describeEndpoint(address)} ${predicate}`);
}

export class UdcDriver extends ControllerDriver<UdcEvent> implements Udc {
  readonly capabilities: UdcCapabilities;
  readonly #missed: Uint32Array;
  /** The enabled ones. */
  readonly #endpoints = new Map<number, EndpointState>();
  readonly #pending = new Map<number, Pending>();
  #speed: UsbBusSpeed | undefined;
  #suspended = false;
  #vbus = false;
  /** What the listener has been told of `#vbus`. */
  #reportedVbus = false;
  #epoch = 0;
  #setup = 0;

  constructor(context: DriverContext) {
    super(context, Notice);
    const maximumSpeed = maximumSpeedOf(context.node);
    const endpoints = context.node.get('num-bidir-endpoints', 'int') ?? MOST_ENDPOINTS;
    checkInteger(`num-bidir-endpoints of ${this.path}`, endpoints, 1, MOST_ENDPOINTS);
    this.capabilities = Object.freeze({
      maximumSpeed,
      endpoints,
      controlPacketSize: controlPacketSize(maximumSpeed),
      remoteWakeup: true,
      detectsVbus: true,
    });
    this.#missed = new Uint32Array((this.hardware.options as UdcOptions).missed);
    this.#newSession();
  }

  get suspended(): boolean {
    return this.#suspended;
  }

  get speed(): UsbBusSpeed | undefined {
    return this.#speed;
  }

  get pending(): number {
    return this.#pending.size;
  }

  override init(onEvent: (event: UdcEvent) => void): void {
    super.init(onEvent);
    this.#reportedVbus = false;
    queueMicrotask((): void => this.#reportVbus());
  }

  override shutdown(): void {
    super.shutdown();
    this.send(Command.powerOff);
    this.send(Command.startOfFrame, { flag: 0 });
  }

  protected onEnabled(enabled: boolean): void {
    this.send(Command.pullUp, { flag: Number(enabled) });
    this.#newSession();
  }

  protected onStopped(error: Error): void {
    this.#newSession();
    this.notify(isClosedError(error) ? { type: 'vbus-removed' } : { type: 'error', error });
  }

  #command(code: number, fields: Fields): void {
    this.send(code, { value: this.#setup, ...fields, epoch: this.#epoch });
  }

  setAddress(address: number): void {
    this.checkEnabled();
    checkInteger('address', address, 0, 127);
    this.#command(Command.address, { address });
  }

  setTestMode(mode: number, { dryRun = false }: { dryRun?: boolean | undefined } = {}): void {
    this.checkEnabled();
    if (this.capabilities.maximumSpeed !== 'high' || !Object.values<number>(TestMode).includes(mode)) {
      throw this.fault('ENOTSUP', `has no test mode ${mode}`);
    }
    if (!dryRun) this.#command(Command.testMode, { value: mode });
  }

  wakeHost(): void {
    this.checkEnabled();
    if (!this.#suspended) throw this.fault('EACCES', 'cannot wake the host: the bus is not suspended');
    this.send(Command.wakeHost);
  }

  reportFrames(wanted: boolean): void {
    this.checkInitialized();
    this.send(Command.startOfFrame, { flag: Number(wanted) });
  }

  tryEndpoint(config: UdcEndpointConfig, speed: UsbBusSpeed = this.#speed ?? this.capabilities.maximumSpeed): number {
    const { address, type, packetSize, transactions = 1 } = config;
    this.checkInitialized();
    this.#checkNotControl(address);
    if (!TRANSFER_TYPES.includes(type) || !Number.isInteger(packetSize) || packetSize < 0) {
      throw endpointFault('EINVAL', address, 'needs a transfer type and a packet size');
    }
    const largest = type === 'control' ? 0 : largestPacket(type, speed);
    const size = packetSize === 0 ? largest : packetSize;
    const isOddBulk = type === 'bulk' && (speed === 'high' ? size !== largest : ![8, 16, 32, 64].includes(size));
    if (size === 0 || size > largest || isOddBulk) {
      throw endpointFault('ENOTSUP', address, `cannot be ${type} with packets of ${size} bytes at ${speed} speed`);
    }
    if (transactions !== 1 && (speed !== 'high' || type === 'bulk' || ![2, 3].includes(transactions))) {
      throw endpointFault('ENOTSUP', address, `cannot be ${type} with ${transactions} transactions at ${speed} speed`);
    }
    return size;
  }

  #checkExists(address: number): void {
    if (isEndpointAddress(address) && numberOf(address) < this.capabilities.endpoints) return;
    const last = this.capabilities.endpoints - 1;
    throw endpointFault('ENODEV', address, `does not exist: ${this.path} has the numbers 0 to ${last}`);
  }

  #checkNotControl(address: number): void {
    this.#checkExists(address);
    if (numberOf(address) === 0) throw endpointFault('EINVAL', address, 'is the control endpoint, which is fixed');
  }

  #enabledEndpoint(address: number, code: string): EndpointState {
    this.#checkExists(address);
    const endpoint = this.#endpoints.get(address);
    if (endpoint === undefined) throw endpointFault(code, address, 'is not enabled');
    return endpoint;
  }

  enableEndpoint(config: UdcEndpointConfig): void {
    const packetSize = this.tryEndpoint(config);
    const { address, type, transactions = 1 } = config;
    if (this.#endpoints.has(address)) throw endpointFault('EALREADY', address, 'is already enabled');
    this.#endpoints.set(address, { type, halted: false, queued: 0 });
    this.#command(Command.enableEndpoint, { endpoint: address, packetSize, transactions });
  }

  disableEndpoint(address: number): void {
    this.checkInitialized();
    this.#checkNotControl(address);
    const endpoint = this.#enabledEndpoint(address, 'EALREADY');
    this.#endpoints.delete(address);
    this.#command(Command.disableEndpoint, { endpoint: address });
    this.#cancel((pending: Pending): boolean => pending.endpoint === endpoint);
  }

  setHalt(address: number): void {
    this.#setHalted(address, true);
  }

  clearHalt(address: number): void {
    this.#setHalted(address, false);
  }

  #setHalted(address: number, halted: boolean): void {
    this.checkEnabled();
    const endpoint = this.#enabledEndpoint(address, 'ENODEV');
    if (endpoint.type === 'isochronous') throw endpointFault('ENOTSUP', address, 'is isochronous, and has no halt');
    endpoint.halted = halted;
    this.#command(Command.halt, { endpoint: address, flag: Number(halted) });
  }

  isHalted(address: number): boolean {
    return this.#endpoints.get(address)?.halted ?? false;
  }

  enqueue(request: UdcRequest): void {
    const { endpoint: address, data, zeroLengthPacket = false, partial = false } = request;
    this.checkInitialized();
    const endpoint = this.#enabledEndpoint(address, 'EACCES');
    checkBytes('data', data);
    checkInteger("A request's length", data.length, 0, MAX_TRANSFER_BYTES);
    if (endpoint.queued === MAX_QUEUED) throw endpointFault('EBUSY', address, `has ${MAX_QUEUED} requests queued`);
    const id = this.nextId();
    endpoint.queued++;
    this.#pending.set(id, { request, endpoint, length: 0 });
    const sent = isIn(address) ? data : NO_BYTES;
    const flag = Number(isIn(address) ? zeroLengthPacket : partial);
    this.#command(Command.enqueue, { id, endpoint: address, length: data.length, flag, data: sent });
  }

  dequeue(address: number): void {
    this.checkInitialized();
    this.#checkExists(address);
    this.#command(Command.dequeue, { endpoint: address });
  }

  missed(address: number): number {
    this.#checkExists(address);
    return Atomics.load(this.#missed, slotOf(address));
  }

  #end(id: number, { request, endpoint, length }: Pending, status: UdcRequestStatus): void {
    // A listener may have ended it while others were being cancelled.
    if (!this.#pending.delete(id)) return;
    endpoint.queued--;
    this.notify({ type: 'request', request, status, length });
  }

  #cancel(isChosen: (pending: Pending) => boolean): void {
    for (const [id, pending] of [...this.#pending]) {
      if (isChosen(pending)) this.#end(id, pending, 'cancelled');
    }
  }

  #newSession(speed?: UsbBusSpeed): void {
    this.#speed = speed;
    this.#suspended = false;
    this.#endpoints.clear();
    const control: EndpointState = { type: 'control', halted: false, queued: 0 };
    this.#endpoints.set(0, control).set(IN, control);
    this.#cancel((): boolean => true);
  }

  #reportVbus(): void {
    if (this.#vbus === this.#reportedVbus) return;
    this.#reportedVbus = this.#vbus;
    this.notify({ type: this.#vbus ? 'vbus-ready' : 'vbus-removed' });
  }

  protected onMessage(code: number, message: Message): void {
    if (code === Notice.request) this.#onProgress(message);
    else if (code === Notice.vbus) {
      this.#epoch = message.epoch;
      this.#vbus = message.flag === 1;
      this.#newSession();
      this.#reportVbus();
    } else {
      if (code === Notice.reset) this.#epoch = message.epoch;
      // What was on its way when the controller was disabled is stale.
      if (this.enabled) this.#onBusEvent(code, message);
    }
  }

  #onBusEvent(code: number, { value, data }: Message): void {
    if (code === Notice.reset) {
      this.#newSession(SPEEDS[value]);
      this.notify({ type: 'reset' });
    } else if (code === Notice.startOfFrame) this.notify({ type: 'start-of-frame', frameNumber: value });
    else if (code === Notice.setup) {
      if (this.#speed === undefined) return;
      this.#setup = value;
      (this.#endpoints.get(0) as EndpointState).halted = false;
      this.notify({ type: 'setup', setup: data.slice() });
    } else {
      this.#suspended = code === Notice.suspend;
      this.notify({ type: this.#suspended ? 'suspend' : 'resume' });
    }
  }

  #onProgress({ id, status, length, data }: Message): void {
    const pending = this.#pending.get(id);
    if (pending === undefined) return;
    if (data.length > 0) pending.request.data.set(data, length - data.length);
    pending.length = length;
    if (status !== Outcome.unfinished) this.#end(id, pending, STATUSES[status] as UdcRequestStatus);
  }
}
