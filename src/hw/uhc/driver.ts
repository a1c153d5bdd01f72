import { WesterlyError } from '../../core/errors.js';
import type { DriverContext } from '../../device/driver.js';
import { isClosedError } from '../runtime/faults.js';
import { type Probe, probeOf } from '../runtime/probe.js';
import { ControllerDriver } from '../usb-cable/controller.js';
import type { Message } from '../usb-cable/message.js';
import { describeEndpoint, MAX_QUEUED, maximumSpeedOf, SPEEDS, slotOf, type UsbBusSpeed } from '../usb-cable/usb.js';
import type { Uhc, UhcEvent, UhcResult, UhcStatus, UhcTransfer, UsbCable } from './api.js';
import { Command, Notice, Outcome } from './protocol.js';
import { Submission } from './submission.js';

const STATUSES = Object.keys(Outcome) as UhcStatus[];

interface Pending {
  readonly submission: Submission;
  /** It hears of the end even if the controller has been shut down by then. */
  readonly listener: ((event: UhcEvent) => void) | undefined;
  readonly tellProbe: ((result: UhcResult) => void) | undefined;
}

export class UhcDriver extends ControllerDriver<UhcEvent> implements Uhc {
  readonly capabilities: Uhc['capabilities'];
  readonly cable: UsbCable;
  readonly #pending = new Map<number, Pending>();
  readonly #ids = new Map<UhcTransfer, number>();
  readonly #queued = new Uint16Array(32);
  readonly #probe: Probe | undefined;
  #speed: UsbBusSpeed = 'full';
  #plugged = true;
  #powered = false;
  #suspended = false;
  #frames = false;
  /** A reset or a resume is in progress. */
  #busy = false;

  constructor(context: DriverContext) {
    super(context, Notice);
    this.#probe = probeOf(context.settings);
    this.capabilities = Object.freeze({ maximumSpeed: maximumSpeedOf(context.node) });
    const isPlugged = (): boolean => this.#plugged;
    this.cable = {
      get plugged(): boolean {
        return isPlugged();
      },
      plug: (): void => this.#setPlugged(true),
      unplug: (): void => this.#setPlugged(false),
    };
  }

  get suspended(): boolean {
    return this.#suspended;
  }

  get framesEnabled(): boolean {
    return this.#frames;
  }

  get pending(): number {
    return this.#pending.size;
  }

  #setPlugged(plugged: boolean): void {
    this.#plugged = plugged;
    this.#updatePower();
  }

  #updatePower(): void {
    const powered = this.enabled && this.#plugged;
    if (powered !== this.#powered) this.send(Command.power, { flag: Number(powered) });
    this.#powered = powered;
  }

  protected onEnabled(): void {
    this.#updatePower();
    this.#frames = false;
    this.send(Command.frames, { flag: 0 });
  }

  protected onStopped(error: Error): void {
    this.notify(isClosedError(error) ? { type: 'removed' } : { type: 'error', error });
    for (const [id, pending] of [...this.#pending]) this.#end(id, pending, 'no-device');
  }

  #checkIdle(): void {
    this.checkEnabled();
    if (this.#busy) throw this.fault('EBUSY', 'is resetting or resuming the bus');
  }

  reset(): void {
    this.#checkIdle();
    this.#busy = true;
    this.send(Command.reset);
  }

  enableFrames(): void {
    this.checkEnabled();
    if (this.#frames) throw this.fault('EALREADY', 'already sends frames');
    if (this.#suspended) throw this.fault('EBUSY', 'is suspended: resume the bus');
    this.#frames = true;
    this.send(Command.frames, { flag: 1 });
  }

  suspend(): void {
    this.#checkIdle();
    if (this.#suspended) throw this.fault('EALREADY', 'is already suspended');
    this.#suspended = true;
    this.#frames = false;
    this.send(Command.suspend);
  }

  resume(): void {
    this.#checkIdle();
    this.#busy = true;
    this.send(Command.resume);
  }

  enqueue(transfer: UhcTransfer): void {
    this.checkEnabled();
    const submission = new Submission(transfer);
    const fields = submission.encode(this.#speed);
    if (this.#ids.has(transfer)) throw new WesterlyError('EALREADY', 'The transfer is already queued');
    const slot = slotOf(transfer.endpoint);
    if (this.#queued[slot] === MAX_QUEUED) {
      throw new WesterlyError('EBUSY', `${describeEndpoint(transfer.endpoint)} has ${MAX_QUEUED} transfers queued`);
    }
    const id = this.nextId();
    (this.#queued[slot] as number)++;
    this.#ids.set(transfer, id);
    this.#pending.set(id, { submission, listener: this.listener, tellProbe: this.#probe?.onTransfer(transfer) });
    this.send(Command.enqueue, { ...fields, id });
  }

  dequeue(transfer: UhcTransfer): boolean {
    this.checkInitialized();
    const id = this.#ids.get(transfer);
    if (id !== undefined) this.send(Command.dequeue, { id, endpoint: transfer.endpoint });
    return id !== undefined;
  }

  #end(id: number, { submission, listener, tellProbe }: Pending, status: UhcStatus): void {
    const { transfer } = submission;
    this.#pending.delete(id);
    this.#ids.delete(transfer);
    (this.#queued[slotOf(transfer.endpoint)] as number)--;
    const result = submission.result(status);
    tellProbe?.(result);
    this.notify({ type: 'transfer', transfer, result }, listener);
  }

  protected onMessage(code: number, message: Message): void {
    switch (code) {
      case Notice.transfer: {
        const pending = this.#pending.get(message.id);
        if (pending === undefined) return;
        pending.submission.take(message);
        if (message.status !== Outcome.unfinished)
          this.#end(message.id, pending, STATUSES[message.status] as UhcStatus);
        break;
      }
      case Notice.connected:
        this.#speed = SPEEDS[message.value] as UsbBusSpeed;
        this.notify({ type: 'connected', speed: this.#speed });
        break;
      case Notice.reset:
      case Notice.resumed:
        this.#busy = false;
        this.#suspended = false;
        this.#frames ||= code === Notice.resumed;
        this.notify({ type: code === Notice.reset ? 'reset' : 'resumed' });
        break;
      case Notice.removed:
        this.notify({ type: 'removed' });
        break;
      default:
        this.notify({ type: code === Notice.suspended ? 'suspended' : 'remote-wakeup' });
    }
  }
}
