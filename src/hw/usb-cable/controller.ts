/** What the two controllers have in common. */
import { availableParallelism } from 'node:os';
import { checkFunction, WesterlyError } from '../../core/errors.js';
import type { Packet } from '../../core/packet/types.js';
import type { DriverContext } from '../../device/driver.js';
import type { Hardware } from '../../device/hardware.js';
import type { DevicetreeNode } from '../../devicetree/types.js';
import { AccessRefusal, type ModelContext, type Peripheral } from '../runtime/peripheral.js';
import { busServicesOf } from '../runtime/services.js';
import { CableEnd, cutCable, type Plug } from './cable.js';
import { CommandReceiver, CommandSender } from './commands.js';
import { decode, type Fields, type Message, MessageWriter } from './message.js';
import { FRAME_NUMBERS } from './usb.js';

export interface ControllerOptions {
  readonly plug: Plug | undefined;
  /** An index into `SPEEDS`. */
  readonly maximumSpeed: number;
}

/** A model that its driver commands with packets. It has no registers. */
export abstract class ControllerModel implements Peripheral {
  /** A transfer passes through three threads. With no core to spare, one that spins holds up the next. */
  readonly spins: boolean = availableParallelism() > 3;
  protected readonly context: ModelContext;
  protected readonly cable: CableEnd | undefined;
  protected readonly commands: CommandReceiver = new CommandReceiver();
  readonly #writer = new MessageWriter();
  #cut = false;

  constructor({ plug }: ControllerOptions, context: ModelContext) {
    this.context = context;
    this.cable = plug && new CableEnd(plug, context, this.onSignal.bind(this));
  }

  protected abstract onCommand(code: number, message: Message): void;
  protected abstract onSignal(signal: number, message: Message): void;
  /** The worker at the other end has died. */
  protected abstract onCut(): void;
  /** As `advance`, once the cable has been read. */
  protected abstract work(now: number): number;

  reset(): void {}

  read(): never {
    throw new AccessRefusal('a USB controller has no registers');
  }

  write(): never {
    return this.read();
  }

  receive(code: number, packet: Packet): void {
    const message = this.commands.take(code, packet);
    if (message !== undefined) this.onCommand(code, message);
  }

  advance(now: number): number {
    if (this.cable !== undefined && !this.#cut) {
      this.#cut = this.cable.cut;
      this.cable.receive();
      if (this.#cut) this.onCut();
    }
    return this.work(now);
  }

  protected emit(code: number, fields: Fields = {}): void {
    this.context.emit(code, this.#writer.encode(fields));
  }
}

/** The life cycle of a driver: off, initialized, enabled. */
export abstract class ControllerDriver<Event> {
  protected readonly path: string;
  protected readonly hardware: Hardware;
  readonly #sender: CommandSender;
  readonly #context: DriverContext;
  readonly #now: () => number;
  #onEvent: ((event: Event) => void) | undefined;
  #enabled = false;
  #stopped: Error | undefined;
  #lastId = 0;

  constructor(context: DriverContext, codes: Readonly<Record<string, number>>) {
    this.path = context.node.path;
    this.hardware = context.hardwareOf(context.node);
    this.#sender = new CommandSender(this.hardware);
    this.#context = context;
    this.#now = (): number => busServicesOf(context).now();
    for (const code of Object.values(codes)) {
      this.hardware.onEvent(code, (packet: Packet): void => this.onMessage(code, decode(packet)));
    }
    this.hardware.onStop((reason: Error): void => this.#stop(reason));
  }

  protected abstract onMessage(code: number, message: Message): void;
  protected abstract onEnabled(enabled: boolean): void;
  /** The worker is gone: nothing that is pending will be answered. */
  protected abstract onStopped(reason: Error): void;

  get initialized(): boolean {
    return this.#onEvent !== undefined;
  }

  get enabled(): boolean {
    return this.#enabled;
  }

  get frameNumber(): number {
    return Math.floor(this.#now()) % FRAME_NUMBERS;
  }

  init(onEvent: (event: Event) => void): void {
    checkFunction('onEvent', onEvent);
    if (this.#stopped !== undefined) throw this.#stopped;
    if (this.initialized) throw this.fault('EALREADY', 'is already initialized');
    this.#onEvent = onEvent;
  }

  enable(): void {
    if (this.#stopped !== undefined) throw this.#stopped;
    this.checkInitialized();
    if (this.#enabled) throw this.fault('EALREADY', 'is already enabled');
    this.#enabled = true;
    this.onEnabled(true);
  }

  disable(): void {
    if (!this.#enabled) throw this.fault('EALREADY', 'is already disabled');
    this.#enabled = false;
    this.onEnabled(false);
  }

  shutdown(): void {
    if (!this.initialized) throw this.fault('EALREADY', 'is not initialized');
    if (this.#enabled) throw this.fault('EBUSY', 'is enabled: disable it first');
    this.#onEvent = undefined;
  }

  #stop(reason: Error): void {
    this.#stopped = reason;
    this.#enabled = false;
    const { plug } = this.hardware.options as ControllerOptions;
    if (plug !== undefined) {
      cutCable(plug);
      this.#context.hardwareOf(this.#context.tree.byPath(plug.peer) as DevicetreeNode).wake();
    }
    this.onStopped(reason);
  }

  protected fault(code: string, predicate: string): WesterlyError {
    return new WesterlyError(code, `The USB controller ${this.path} ${predicate}`);
  }

  protected checkInitialized(): void {
    if (!this.initialized) throw this.fault('EPERM', 'is not initialized');
  }

  protected checkEnabled(): void {
    this.checkInitialized();
    if (!this.#enabled) throw this.fault('EPERM', 'is not enabled');
  }

  protected nextId(): number {
    this.#lastId = (this.#lastId + 1) >>> 0;
    return this.#lastId;
  }

  protected send(code: number, fields?: Fields): void {
    this.#sender.send(code, fields);
  }

  protected get listener(): ((event: Event) => void) | undefined {
    return this.#onEvent;
  }

  /** A listener that throws must not keep other events from being delivered. */
  protected notify(event: Event, listener: ((event: Event) => void) | undefined = this.#onEvent): void {
    try {
      listener?.(event);
    } catch (error) {
      this.#context.raise(error);
    }
  }
}
