/// <reference lib="esnext.disposable" preserve="true" />
import { threadId } from 'node:worker_threads';
import type { ReadonlyBytes } from '../../core/bytes.js';
import { checkWaitOptions, LONGEST_TIMER_MS, type WaitOptions } from '../../core/doorbell.js';
import { checkInteger, WesterlyError, wrongType } from '../../core/errors.js';
import type { AccessSize, Bus, BusTransfer } from '../../device/hardware.js';
import { AddressMap } from './address-map.js';
import type { Call } from './call.js';
import { type BoardEvent, EventWriter } from './events.js';
import { Issuer, MAX_CALL_BYTES } from './issuer.js';
import type { MasterIdentity } from './peripheral.js';
import { Port } from './port.js';
import { Ram } from './ram.js';
import { type MasterInterrupt, SignalQueue } from './signal-queue.js';
import type { BoardWiring, MasterHandle, RamMemory, Sender } from './wiring.js';

/** Who a new bus master is. */
export interface MasterOptions {
  /** Names it in faults and events. */
  readonly name: string;
  /** The domain that it belongs to, for owned memory. By default that of the drivers' master. */
  readonly owner?: number | undefined;
  /** Its security state. By default that of the drivers' master. */
  readonly secure?: boolean | undefined;
}

const loaded = (call: Call): number => call.loaded;
const lastCycle = (call: Call): number => call.cycle;

function arrayFor(into: number | Uint8Array): Uint8Array {
  if (typeof into !== 'number') return into;
  checkInteger('length', into, 0, MAX_CALL_BYTES);
  return new Uint8Array(into);
}

const openedWith = new WeakMap<MasterHandle, BusMaster>();

/** Closes the master that this thread has opened with the handle, which might otherwise never look at its epitaph. */
export function closeLocalMaster(handle: MasterHandle, reason: string): void {
  openedWith.get(handle)?.closeBecause(reason);
}

/**
 * A master on a board's bus, in any thread. Its promise calls are those of `Bus`.
 *
 * The calls that end in `Sync` block, and are for workers: in the thread that booted the board they throw `EDEADLK`.
 * Any call fails with a `BusFault` if the access is refused, with `EIO` if the peripheral's worker has died, and with
 * `ECLOSED` once the master or the board is closed.
 */
export class BusMaster implements Bus, Disposable {
  readonly identity: MasterIdentity;
  /** What is mapped on the board. */
  readonly map: AddressMap;
  /** @internal The board's on-chip RAM: see `Region.ramOffset`. Code that uses it directly must heed `map.guards` itself. */
  readonly ram: RamMemory | undefined;
  readonly #board: BoardWiring;
  readonly #port: Port;
  readonly #issuer: Issuer;
  readonly #signals: SignalQueue;
  readonly #sender: Sender;
  #events: EventWriter | undefined;

  /** Opens a handle from `board.createMaster`. Throws while another `BusMaster` has it open. */
  constructor(handle: MasterHandle) {
    if (handle?.board === undefined) throw wrongType('handle', 'what board.createMaster() resolves to', handle);
    const { board, identity } = handle;
    this.identity = identity;
    this.map = new AddressMap(board.regions, board.guards);
    this.ram = board.ram;
    this.#board = board;
    this.#sender = handle.sender;
    this.#signals = new SignalQueue(
      board.models.map(({ path }: { path: string }): string => path),
      ({ path, value }: MasterInterrupt): void =>
        this.#report({ name: 'interrupt-lost', path, detail: { master: identity.name, value } }),
    );
    this.#port = new Port(handle, this.#signals);
    openedWith.set(handle, this);
    this.#issuer = new Issuer(this.#port, this.map, new Ram(board.ram), (event: BoardEvent): void =>
      this.#report(event),
    );
  }

  /** Its virtual time. */
  get cycle(): number {
    return this.#port.cycle;
  }

  idle(cycles: number): void {
    checkInteger('cycles', cycles, 0, Number.MAX_SAFE_INTEGER - this.cycle);
    this.#port.idle(cycles);
  }

  // The promise calls catch instead of being async, which would cost each request a second promise.

  load(address: number, size: AccessSize = 4): Promise<number> {
    try {
      return this.#promise(this.#issuer.load(address, size, 'read'), loaded);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  store(address: number, value: number, size: AccessSize = 4): Promise<void> {
    try {
      return this.#promise(this.#issuer.store(address, value, size), undefined);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  compareExchange(address: number, expected: number, value: number): Promise<number> {
    try {
      return this.#promise(this.#issuer.compareExchange(address, expected, value), loaded);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  read(address: number, into: number | Uint8Array): Promise<Uint8Array> {
    try {
      const bytes = arrayFor(into);
      return this.#promise(this.#issuer.bytes('read', address, bytes), (): Uint8Array => bytes);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  write(address: number, bytes: ReadonlyBytes): Promise<void> {
    try {
      return this.#promise(this.#issuer.bytes('write', address, bytes), undefined);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  transfer(transfers: readonly BusTransfer[]): Promise<number> {
    try {
      return this.#promise(this.#issuer.transfer(transfers), lastCycle);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #promise<Result>(call: Call, outcome: ((call: Call) => Result) | undefined): Promise<Result> {
    return new Promise((resolve: (result: Result) => void, reject: (error: Error) => void): void => {
      call.outcome = outcome;
      call.resolve = resolve;
      call.reject = reject;
      call.answer();
      if (!call.ended) this.#port.schedule();
    });
  }

  /** As `load`, but it blocks. */
  loadSync(address: number, size: AccessSize = 4): number {
    this.#checkMayBlock('load');
    return this.#block(this.#issuer.load(address, size, 'read')).loaded;
  }

  /** @internal As `loadSync`, but it needs the right to execute. */
  fetchSync(address: number, size: AccessSize = 4): number {
    this.#checkMayBlock('transfer');
    return this.#block(this.#issuer.load(address, size, 'execute')).loaded;
  }

  /** As `store`, but it blocks. */
  storeSync(address: number, value: number, size: AccessSize = 4): void {
    this.#checkMayBlock('store');
    this.#block(this.#issuer.store(address, value, size));
  }

  /** As `compareExchange`, but it blocks. */
  compareExchangeSync(address: number, expected: number, value: number): number {
    this.#checkMayBlock('compareExchange');
    return this.#block(this.#issuer.compareExchange(address, expected, value)).loaded;
  }

  /** As `read`, but it blocks. */
  readSync(address: number, into: number | Uint8Array): Uint8Array {
    this.#checkMayBlock('read');
    const bytes = arrayFor(into);
    this.#block(this.#issuer.bytes('read', address, bytes));
    return bytes;
  }

  /** As `write`, but it blocks. */
  writeSync(address: number, bytes: ReadonlyBytes): void {
    this.#checkMayBlock('write');
    this.#block(this.#issuer.bytes('write', address, bytes));
  }

  /** As `transfer`, but it blocks. */
  transferSync(transfers: readonly BusTransfer[]): number {
    this.#checkMayBlock('transfer');
    return this.#block(this.#issuer.transfer(transfers)).cycle;
  }

  /** The board's thread drains the events and learns of deaths, so a wait there could last for ever. */
  #checkMayBlock(promiseForm: string): void {
    if (threadId === this.#board.eventThread) {
      throw new WesterlyError('EDEADLK', `The thread that booted the board must not block on it: use ${promiseForm}`);
    }
  }

  #block(call: Call): Call {
    call.answer();
    if (!call.ended) this.#port.block(call);
    if (call.error !== undefined) throw call.error;
    return call;
  }

  /** The oldest interrupt that a peripheral has aimed at this master, or undefined if the time ran out. */
  async waitForInterrupt(options: WaitOptions = {}): Promise<MasterInterrupt | undefined> {
    checkWaitOptions(options);
    const { timeoutMs = Number.POSITIVE_INFINITY, signal } = options;
    this.#port.checkOpen();
    this.#port.exchange();
    if (this.#signals.ended || timeoutMs === 0) return this.#signals.take();
    let cleanUp = (): void => {};
    type Resolve = (interrupt: MasterInterrupt | undefined) => void;
    return new Promise((resolve: Resolve, reject: (error: unknown) => void): void => {
      const waiter = { resolve, reject };
      const leave = (): void => {
        this.#signals.removeWaiter(waiter);
        this.#port.schedule();
        if (signal?.aborted) reject(signal.reason);
        else resolve(undefined);
      };
      const timer = timeoutMs <= LONGEST_TIMER_MS ? setTimeout(leave, timeoutMs) : undefined;
      signal?.addEventListener('abort', leave);
      cleanUp = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', leave);
      };
      this.#signals.addWaiter(waiter);
      this.#port.schedule();
    }).finally((): void => cleanUp());
  }

  /** As `waitForInterrupt`, but it blocks. */
  waitForInterruptSync(timeoutMs: number = Number.POSITIVE_INFINITY): MasterInterrupt | undefined {
    if (timeoutMs !== 0) this.#checkMayBlock('waitForInterrupt');
    this.#port.block(this.#signals, timeoutMs);
    if (!this.#signals.ended) this.#port.checkOpen();
    return this.#signals.take();
  }

  /** @internal Sends the requests that promise calls have queued, without waiting for the next turn. */
  flush(): void {
    this.#port.exchange();
  }

  #report(event: BoardEvent): void {
    this.#events ??= new EventWriter(this.#board, this.#sender);
    this.#events.report(event);
  }

  /** Rejects pending calls, which may still take effect. The handle can then be opened again. */
  close(): void {
    this.closeBecause(`The bus master ${JSON.stringify(this.identity.name)} is closed`);
  }

  /** @internal */
  closeBecause(reason: string): void {
    this.#port.close(reason);
    this.#events?.close();
    this.#events = undefined;
  }

  /** The same as `close`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
