import type { ModelContext } from '../runtime/peripheral.js';
import { type CableEnd, Down, Handshake, Up } from '../usb-cable/cable.js';
import { ControllerModel } from '../usb-cable/controller.js';
import type { Fields, Message } from '../usb-cable/message.js';
import {
  controlPacketSize,
  FRAME_NUMBERS,
  IN,
  isIn,
  numberOf,
  SPEEDS,
  slotOf,
  type UsbBusSpeed,
} from '../usb-cable/usb.js';
import { Endpoint, type Request } from './endpoint.js';
import { Command, Notice, Outcome, TestMode, type UdcOptions } from './protocol.js';

const NEVER = Number.POSITIVE_INFINITY;
const NO_SETUP = -1;

/** The USB device controller. */
export class UdcModel extends ControllerModel {
  readonly #maximumSpeed: number;
  readonly #missed: Uint32Array;
  /** Empty until the first bus reset, so that no token is answered before it. */
  readonly #endpoints = new Map<number, Endpoint>();
  #vbus = false;
  #pullUp = false;
  #suspended = false;
  #hostEpoch = 0;
  #epoch = 0;
  #address = 0;
  #testMode = 0;
  #setups = 0;
  /** The serial number of the control transfer in progress. */
  #setup = NO_SETUP;
  #statusEndpoint: number = IN;
  /** A new address or test mode holds from the end of the status stage, with no gap in which the host could fail. */
  #afterStatus: (() => void) | undefined;
  #framesArrive = false;
  #framesWanted = false;
  #lastFrame = 0;
  #tokens = 0;

  constructor(options: UdcOptions, context: ModelContext) {
    super(options, context);
    this.#maximumSpeed = options.maximumSpeed;
    this.#missed = new Uint32Array(options.missed);
  }

  inspect(): { address: number; endpoints: number; requests: number; tokens: number; testMode: number } {
    let requests = 0;
    for (const { queue } of this.#endpoints.values()) requests += queue.length;
    const endpoints = this.#endpoints.size;
    return { address: this.#address, endpoints, requests, tokens: this.#tokens, testMode: this.#testMode };
  }

  protected work(now: number): number {
    if (!this.#framesWanted || !this.#framesArrive || this.#endpoints.size === 0) return NEVER;
    const frame = Math.floor(now);
    if (frame !== this.#lastFrame) this.emit(Notice.startOfFrame, { value: frame % FRAME_NUMBERS });
    this.#lastFrame = frame;
    return frame + 1;
  }

  protected onCommand(code: number, message: Message): void {
    if (code >= Command.address && message.epoch !== this.#epoch) return;
    switch (code) {
      case Command.pullUp:
        this.#pullUp = message.flag === 1;
        this.#forgetSession();
        this.#showPresence();
        break;
      case Command.powerOff:
        this.#testMode = 0;
        break;
      case Command.startOfFrame:
        this.#framesWanted = message.flag === 1;
        break;
      case Command.wakeHost:
        if (this.#suspended) this.cable?.send(Up.wakeUp);
        break;
      case Command.address:
        this.#onceIdle((): void => {
          this.#address = message.address;
        });
        break;
      case Command.testMode:
        this.#onceIdle((): void => {
          this.#testMode = message.value;
        });
        break;
      case Command.enableEndpoint:
        this.#addEndpoint(message.endpoint, message.packetSize, message.transactions);
        break;
      default:
        this.#commandEndpoint(code, message);
    }
  }

  #onceIdle(change: () => void): void {
    if (this.#setup === NO_SETUP) change();
    else this.#afterStatus = change;
  }

  #commandEndpoint(code: number, { endpoint: address, id, length, flag, value, data }: Message): void {
    const endpoint = this.#endpoints.get(address);
    if (endpoint === undefined || (numberOf(address) === 0 && value !== this.#setup)) {
      if (code === Command.enqueue) this.emit(Notice.request, { id, status: Outcome.cancelled });
      return;
    }
    if (code === Command.enqueue) endpoint.queue.push({ id, data, length, endsRun: flag === 1, done: 0 });
    else if (code === Command.dequeue) endpoint.cancelAll();
    else if (code === Command.disableEndpoint) this.#endpoints.delete(address);
    else if (numberOf(address) !== 0) endpoint.halted = flag === 1;
    else {
      // A protocol stall holds in both directions, until the next SETUP.
      for (const control of this.#controlEndpoints()) control.halted = flag === 1;
      this.#wake(address ^ IN);
    }
    this.#wake(address, endpoint);
  }

  #wake(address: number, endpoint: Endpoint | undefined = this.#endpoints.get(address)): void {
    if (!endpoint?.awaited) return;
    endpoint.awaited = false;
    this.cable?.send(Up.ready, { endpoint: address });
  }

  #controlEndpoints(): Endpoint[] {
    return [this.#endpoints.get(0), this.#endpoints.get(IN)] as Endpoint[];
  }

  #addEndpoint(address: number, packetSize: number, transactions: number): void {
    const report = (request: Request, status: number, data: Uint8Array): void => {
      this.emit(Notice.request, { id: request.id, status, length: request.done, data });
      if (status !== Outcome.unfinished) this.commands.release(request.data);
      if (status === Outcome.ok && address === this.#statusEndpoint) this.#endControlTransfer();
    };
    this.#endpoints.set(address, new Endpoint(packetSize, transactions, report));
  }

  #endControlTransfer(): void {
    this.#setup = NO_SETUP;
    this.#afterStatus?.();
    this.#afterStatus = undefined;
  }

  #forgetSession(): void {
    this.#endpoints.clear();
    this.#address = 0;
    this.#suspended = false;
    this.#setup = NO_SETUP;
    this.#afterStatus = undefined;
  }

  #showPresence(): void {
    if (!this.#vbus) return;
    this.cable?.send(Up.presence, { flag: Number(this.#pullUp), value: this.#maximumSpeed, epoch: this.#hostEpoch });
  }

  protected onSignal(signal: number, message: Message): void {
    switch (signal) {
      case Down.power:
        this.#hostEpoch = message.epoch;
        this.#setVbus(message.flag === 1);
        break;
      case Down.reset:
        this.#busReset(Math.min(message.value, this.#maximumSpeed));
        break;
      case Down.suspend:
      case Down.resume:
        this.#setSuspended(signal === Down.suspend);
        break;
      case Down.frames:
        this.#framesArrive = message.flag === 1;
        break;
      default:
        this.#tokens++;
        // Other tokens get a NAK and come again. This one must not overtake a request that was queued before it.
        if (signal === Down.isochronous) this.context.catchUp();
        this.cable?.send(Up.answer, { ...this.#answer(signal, message), endpoint: message.endpoint });
    }
  }

  protected onCut(): void {
    this.#setVbus(false);
  }

  #setVbus(present: boolean): void {
    if (present === this.#vbus) return;
    this.#vbus = present;
    this.#testMode = 0;
    this.#forgetSession();
    this.emit(Notice.vbus, { flag: Number(present), epoch: this.#newEpoch() });
    if (this.#pullUp) this.#showPresence();
  }

  #newEpoch(): number {
    this.#epoch = (this.#epoch + 1) >>> 0;
    return this.#epoch;
  }

  #busReset(speed: number): void {
    if (this.#vbus && this.#pullUp && this.#testMode === 0) {
      this.#forgetSession();
      for (const address of [0, IN]) this.#addEndpoint(address, controlPacketSize(SPEEDS[speed] as UsbBusSpeed), 1);
      this.emit(Notice.reset, { value: speed, epoch: this.#newEpoch() });
    }
    this.cable?.send(Up.chirp);
  }

  #setSuspended(suspended: boolean): void {
    if (!this.#vbus || !this.#pullUp || suspended === this.#suspended) return;
    this.#suspended = suspended;
    this.emit(suspended ? Notice.suspend : Notice.resume);
  }

  #answer(signal: number, token: Message): Fields {
    if (this.#testMode !== 0) {
      return { status: this.#testMode === TestMode.se0Nak && signal === Down.in ? Handshake.nak : Handshake.silence };
    }
    const endpoint = token.address === this.#address ? this.#endpoints.get(token.endpoint) : undefined;
    if (endpoint === undefined) return { status: Handshake.silence };
    if (signal === Down.setup) return this.#acceptSetup(token.data);
    const { body } = this.cable as CableEnd;
    if (signal === Down.isochronous) {
      const onMiss = (): void => void Atomics.add(this.#missed, slotOf(token.endpoint), 1);
      return isIn(token.endpoint)
        ? endpoint.transmitIsochronous(token, body, onMiss)
        : endpoint.acceptIsochronous(token, onMiss);
    }
    if (endpoint.halted) return { status: Handshake.stall };
    const answer = signal === Down.in ? endpoint.transmit(token, body) : endpoint.accept(token);
    endpoint.awaited = answer.status === Handshake.nak;
    return answer;
  }

  #acceptSetup(data: Uint8Array): Fields {
    for (const control of this.#controlEndpoints()) {
      control.cancelAll();
      control.halted = false;
    }
    const readsData = isIn(data[0] as number) && (data[6] !== 0 || data[7] !== 0);
    this.#statusEndpoint = readsData ? 0 : IN;
    this.#afterStatus = undefined;
    this.#setups = (this.#setups + 1) >>> 0;
    this.#setup = this.#setups;
    this.emit(Notice.setup, { value: this.#setup, data });
    return { status: Handshake.ack };
  }
}
