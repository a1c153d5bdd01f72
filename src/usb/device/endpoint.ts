import { setImmediate } from 'node:timers/promises';
import { checkBytes, type ReadonlyBytes } from '../../core/bytes.js';
import { checkInteger, WesterlyError } from '../../core/errors.js';
import type { Udc, UdcRequest, UdcRequestStatus } from '../../hw/udc/api.js';
import { describeEndpoint, isIn, MAX_QUEUED, MAX_TRANSFER_BYTES } from '../../hw/usb-cable/usb.js';
import type {
  ActiveEndpoint,
  EndpointReadOptions,
  EndpointReadResult,
  EndpointStreamOptions,
  EndpointWriteResult,
} from './function.js';
import type { LaidEndpoint } from './layout.js';

/** Every request that the stack gives its controller is one of these. */
export interface StackRequest extends UdcRequest {
  end(status: UdcRequestStatus, length: number): void;
}

export class StackEndpoint implements ActiveEndpoint {
  readonly name: string;
  readonly address: number;
  readonly packetSize: number;
  readonly transactions: number;
  readonly intervalMs: number;
  readonly isIsochronous: boolean;
  readonly #controller: Udc;
  readonly #missedBefore: number;
  /** Set when it is disabled. */
  #missedInAll: number | undefined;
  #wedged = false;

  constructor(controller: Udc, laid: LaidEndpoint) {
    this.name = laid.name;
    this.address = laid.address;
    this.packetSize = laid.packetSize;
    this.transactions = laid.transactions;
    this.intervalMs = laid.intervalMs;
    this.isIsochronous = laid.type === 'isochronous';
    this.#controller = controller;
    this.#missedBefore = controller.missed(laid.address);
    controller.enableEndpoint(laid);
  }

  get #alive(): boolean {
    return this.#missedInAll === undefined;
  }

  get halted(): boolean {
    return this.#alive && this.#controller.isHalted(this.address);
  }

  get missed(): number {
    return this.#missedInAll ?? (this.#controller.missed(this.address) - this.#missedBefore) >>> 0;
  }

  /** The controller's endpoint is the caller's to disable. */
  kill(): void {
    this.#missedInAll = this.missed;
  }

  #checkDirection(call: string, needsIn: boolean): void {
    if (isIn(this.address) === needsIn) return;
    throw new WesterlyError(
      'EINVAL',
      `${describeEndpoint(this.address)} (${this.name}) has the wrong direction for ${call}`,
    );
  }

  #request<Result>(
    request: UdcRequest,
    resultOf: (status: UdcRequestStatus, length: number) => Result,
  ): Promise<Result> {
    // Not at once, so that a loop which ignores the status cannot starve the event loop.
    if (!this.#alive) return setImmediate(resultOf('cancelled', 0));
    return new Promise((resolve: (result: Result) => void): void => {
      const end = (status: UdcRequestStatus, length: number): void => resolve(resultOf(status, length));
      this.#controller.enqueue({ ...request, end } as StackRequest);
    });
  }

  write(
    data: ReadonlyBytes,
    { zeroLengthPacket }: { zeroLengthPacket?: boolean | undefined } = {},
  ): Promise<EndpointWriteResult> {
    this.#checkDirection('write', true);
    checkBytes('data', data);
    return this.#request(
      { endpoint: this.address, data, zeroLengthPacket },
      (status: UdcRequestStatus, length: number): EndpointWriteResult => ({ status, length }),
    );
  }

  read(
    into: number | Uint8Array = this.packetSize * this.transactions,
    { partial }: EndpointReadOptions = {},
  ): Promise<EndpointReadResult> {
    this.#checkDirection('read', false);
    if (typeof into === 'number') checkInteger('length', into, 0, MAX_TRANSFER_BYTES);
    const data = typeof into === 'number' ? new Uint8Array(into) : into;
    return this.#request(
      { endpoint: this.address, data, partial },
      (status: UdcRequestStatus, length: number): EndpointReadResult => ({ status, data: data.subarray(0, length) }),
    );
  }

  async *reads(options: EndpointStreamOptions = {}): AsyncIterable<Uint8Array> {
    const { length, depth = 4 } = options;
    checkInteger('depth', depth, 1, MAX_QUEUED);
    const queued = Array.from({ length: depth }, (): Promise<EndpointReadResult> => this.read(length, options));
    let cancelled = false;
    try {
      for (;;) {
        const { status, data } = await (queued.shift() as Promise<EndpointReadResult>);
        if (status === 'overflow') {
          throw new WesterlyError(
            'EOVERFLOW',
            `A packet for the endpoint ${this.name} did not fit a read of ${length} bytes`,
          );
        }
        cancelled = status === 'cancelled';
        if (cancelled) return;
        queued.push(this.read(length, options));
        yield data;
      }
    } finally {
      if (!cancelled) this.dequeue();
    }
  }

  dequeue(): void {
    if (this.#alive) this.#controller.dequeue(this.address);
  }

  halt({ wedged = false }: { wedged?: boolean | undefined } = {}): void {
    if (!this.#alive) return;
    this.#controller.setHalt(this.address);
    this.#wedged = wedged;
  }

  clearHalt(): void {
    this.#wedged = false;
    if (this.#alive) this.#controller.clearHalt(this.address);
  }

  /** SET_FEATURE or CLEAR_FEATURE. */
  setHaltForHost(halted: boolean): void {
    if (this.#wedged) return;
    if (halted) this.halt();
    else this.clearHalt();
  }
}
