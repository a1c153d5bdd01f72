import { checkBytes } from '../../core/bytes.js';
import type { Udc, UdcRequestStatus } from '../../hw/udc/api.js';
import { NO_BYTES } from '../../hw/usb-cable/message.js';
import { IN } from '../../hw/usb-cable/usb.js';
import type { UsbSetup } from '../setup.js';
import type { Reply } from './chapter9.js';
import type { StackRequest } from './endpoint.js';

type Handler = (setup: UsbSetup, data: Uint8Array) => Reply | Promise<Reply>;

const ignore = (): void => {};

/** Takes each control transfer through its stages, and ends it with a status or a stall. */
export class ControlPipe {
  readonly #controller: Udc;
  readonly #handler: Handler;
  readonly #report: (error: unknown) => void;
  /** A reply to any other is too late. */
  #current: UsbSetup | undefined;

  constructor(controller: Udc, handler: Handler, report: (error: unknown) => void) {
    this.#controller = controller;
    this.#handler = handler;
    this.#report = report;
  }

  abandon(): void {
    this.#current = undefined;
  }

  begin(setup: UsbSetup): void {
    this.#current = setup;
    if (setup.direction === 'in' || setup.length === 0) {
      void this.#serve(setup, NO_BYTES);
      return;
    }
    const data = new Uint8Array(setup.length);
    const end = (status: UdcRequestStatus, length: number): void => {
      if (status === 'cancelled' || this.#current !== setup) return;
      if (status === 'ok' && length === data.length) void this.#serve(setup, data);
      else this.#stall(setup);
    };
    this.#enqueue({ endpoint: 0, data, end });
  }

  #enqueue(request: StackRequest): void {
    this.#controller.enqueue(request);
  }

  #stall(setup: UsbSetup): void {
    if (this.#current === setup) this.#controller.setHalt(0);
  }

  async #serve(setup: UsbSetup, data: Uint8Array): Promise<void> {
    try {
      const reply = await this.#handler(setup, data);
      if (!reply) this.#stall(setup);
      else if (this.#current === setup) this.#accept(setup, reply);
    } catch (error) {
      this.#report(error);
      this.#stall(setup);
    }
  }

  #accept({ direction, length }: UsbSetup, reply: Reply): void {
    if (direction === 'out' || length === 0) {
      this.#enqueue({ endpoint: IN, data: NO_BYTES, end: ignore });
      return;
    }
    checkBytes('The result of controlIn', reply);
    this.#enqueue({
      endpoint: IN,
      data: reply.subarray(0, length),
      zeroLengthPacket: reply.length < length,
      end: ignore,
    });
    this.#enqueue({ endpoint: 0, data: NO_BYTES, end: ignore });
  }
}
