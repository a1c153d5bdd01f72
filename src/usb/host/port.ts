import type { Uhc, UhcEvent, UhcResult, UhcTransfer } from '../../hw/uhc/api.js';
import type { UsbBusSpeed } from '../../hw/usb-cable/usb.js';
import { Condition } from '../condition.js';

/** A transfer, at its submission or, with a result, at its completion. */
export interface Sighting {
  readonly transfer: UhcTransfer;
  readonly id: number;
  readonly speed: UsbBusSpeed;
  readonly result?: UhcResult;
}

export interface Monitor {
  see(sighting: Sighting): void;
}

export interface Job {
  readonly endpoint: number;
  readonly done: Promise<UhcResult>;
  cancel(): void;
}

interface PortTransfer extends UhcTransfer {
  end(result: UhcResult): void;
}

type BusEvent = Exclude<UhcEvent, { type: 'transfer' }>;

export function failedJob(endpoint: number, status: UhcResult['status']): Job {
  return { endpoint, done: Promise.resolve({ status, length: 0 }), cancel(): void {} };
}

/** A host controller with promises in place of events. */
export class Port {
  readonly controller: Uhc;
  readonly monitors: Set<Monitor> = new Set();
  readonly #changed = new Condition();
  #awaited: BusEvent['type'] | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #lastId = 0;
  #closed = false;

  constructor(controller: Uhc, onEvent: (event: BusEvent) => void) {
    this.controller = controller;
    controller.init((event: UhcEvent): void => {
      if (event.type === 'transfer') {
        (event.transfer as PortTransfer).end(event.result);
        return;
      }
      if (event.type === this.#awaited) this.#awaited = undefined;
      this.#changed.notify();
      onEvent(event);
    });
  }

  get #live(): boolean {
    return !this.#closed && this.controller.enabled;
  }

  /** `onEnd` runs before any later event. */
  submit(transfer: UhcTransfer, speed: UsbBusSpeed, onEnd: (result: UhcResult) => void): Job {
    if (!this.#live) return failedJob(transfer.endpoint, 'no-device');
    const id = ++this.#lastId;
    let resolve: (result: UhcResult) => void;
    const done = new Promise((settle: (result: UhcResult) => void): void => {
      resolve = settle;
    });
    const queued: PortTransfer = {
      ...transfer,
      end: (result: UhcResult): void => {
        for (const monitor of this.monitors) monitor.see({ transfer, id, speed, result });
        onEnd(result);
        resolve(result);
      },
    };
    this.controller.enqueue(queued);
    for (const monitor of this.monitors) monitor.see({ transfer, id, speed });
    const cancel = (): void => {
      if (this.#live) this.controller.dequeue(queued);
    };
    return { endpoint: transfer.endpoint, done, cancel };
  }

  /** Runs work that uses the bus operations, after all earlier such work. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch((): void => {});
    return result;
  }

  async #operate(call: 'reset' | 'suspend' | 'resume', end: BusEvent['type']): Promise<void> {
    if (!this.#live) return;
    this.controller[call]();
    this.#awaited = end;
    await this.#changed.until((): boolean => this.#awaited === undefined || !this.#live);
  }

  async reset(): Promise<void> {
    await this.#operate('reset', 'reset');
    if (this.#live && !this.controller.framesEnabled) this.controller.enableFrames();
  }

  suspend(): Promise<void> {
    return this.#operate('suspend', 'suspended');
  }

  resume(): Promise<void> {
    return this.#operate('resume', 'resumed');
  }

  /** Resolves when the controller is free for another stack. */
  async close(): Promise<void> {
    if (this.#closed) return;
    await this.#changed.until((): boolean => this.#awaited === undefined || !this.#live);
    if (this.#closed) return;
    this.#closed = true;
    this.#changed.notify();
    if (this.controller.enabled) this.controller.disable();
    this.controller.shutdown();
  }
}
