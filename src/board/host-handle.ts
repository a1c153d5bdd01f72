import type { ReadonlyBytes } from '../core/bytes.js';
import { WesterlyError } from '../core/errors.js';
import { PacketBuffer } from '../core/index.js';
import { messageOf } from '../device/device.js';
import { Epitaph } from '../hw/runtime/epitaph.js';
import type { HostControl } from '../hw/runtime/host-worker.js';
import { Outbox } from '../hw/runtime/outbox.js';
import { Wakeup } from '../hw/runtime/wakeup.js';
import type { HostSetup, HostWiring, Sender } from '../hw/runtime/wiring.js';
import { type Remote, startWorker, type WorkerHandle } from '../workers/handle.js';

export const MAX_MASTERS = 256;
const INBOX_BYTES = 512 * 1024;
const HOST_WORKER = new URL('../hw/runtime/host-worker.js', import.meta.url);

/** The board's side of one host worker. */
export class HostHandle {
  /** The paths of its models. */
  readonly name: string;
  readonly sender: Sender;
  /** A producer for each master, and one for the drivers' packets. */
  readonly inbox: PacketBuffer = PacketBuffer.create({ capacity: INBOX_BYTES, maxProducers: MAX_MASTERS + 1 });
  readonly wakeup: Wakeup = new Wakeup();
  readonly #epitaph = new Epitaph();
  readonly #outbox = new Outbox(this.inbox.memory, this.wakeup.memory);
  readonly #abortStart = new AbortController();
  readonly #onDeath: (error: WesterlyError) => void;
  #starting: Promise<void> | undefined;
  #worker: WorkerHandle<HostControl> | undefined;
  #end: WesterlyError | undefined;

  constructor(name: string, sender: Sender, onDeath: (error: WesterlyError) => void) {
    this.name = name;
    this.sender = sender;
    this.#onDeath = onDeath;
  }

  get wiring(): HostWiring {
    return { sender: this.sender, inbox: this.inbox.memory, wakeup: this.wakeup.memory, epitaph: this.#epitaph.memory };
  }

  /** Why the host no longer runs. */
  get end(): WesterlyError | undefined {
    return this.#end;
  }

  get worker(): WorkerHandle<HostControl>['worker'] | undefined {
    return this.#worker?.worker;
  }

  /** Never rejects: a worker that fails to start has died, like any other. */
  start(setup: HostSetup, buffers: readonly PacketBuffer[]): Promise<void> {
    const onError = (error: unknown): void => this.#die(error);
    const { signal } = this.#abortStart;
    const options = { name: this.name, workerData: setup, buffers: [this.inbox, ...buffers], onError, signal };
    this.#starting = startWorker<HostControl>(HOST_WORKER, options).then((worker: WorkerHandle<HostControl>): void => {
      this.#worker = worker;
    }, onError);
    return this.#starting;
  }

  #die(error: unknown): void {
    if (this.#end !== undefined) return;
    const cause = error instanceof WesterlyError && error.code === 'ECRASHED' ? error.cause : error;
    const end = new WesterlyError('EIO', `The worker of ${this.name} has died: ${messageOf(cause)}`, { cause });
    this.#end = end;
    this.#epitaph.write(end.message);
    this.inbox.close();
    this.#onDeath(end);
  }

  /** Rejects with `end` if the host ends first. */
  async control<Result>(call: (api: Remote<HostControl>) => Promise<Result>): Promise<Result> {
    // A driver's `create` may get here, just before the start.
    if (this.#starting === undefined) await undefined;
    await this.#starting;
    if (this.#end !== undefined || this.#worker === undefined) throw this.#end;
    try {
      return await call(this.#worker.api);
    } catch (error) {
      throw this.#end ?? error;
    }
  }

  async send(type: number, payload: ReadonlyBytes): Promise<void> {
    if (!(await this.#outbox.send(type, payload))) throw this.#end;
  }

  async close(reason: WesterlyError): Promise<void> {
    this.#end ??= reason;
    this.inbox.close();
    this.#abortStart.abort(reason);
    await this.#starting;
    await this.#worker?.close();
  }
}
