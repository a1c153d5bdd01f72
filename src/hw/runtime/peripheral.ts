/** What a model is, and what it may do. A model has no thread code: a host calls it, and so can a unit test. */
import type { ReadonlyBytes } from '../../core/bytes.js';
import { WesterlyError } from '../../core/errors.js';
import type { Packet } from '../../core/packet/types.js';
import type { AccessKind } from '../../device/hardware.js';

/** The longest transaction that a model sees. A master splits what is longer. */
export const MAX_ACCESS_BYTES = 4096;

/** Who makes an access. */
export interface MasterIdentity {
  /** Unique on its board. 0 is the drivers' master. */
  readonly id: number;
  /** Names it in faults and events. */
  readonly name: string;
  /** The domain that the master belongs to. */
  readonly owner: number;
  /** Its security state, for owned memory. */
  readonly secure: boolean;
}

/** One bus transaction, which lies wholly within one window. The host reuses the object: keep no part of it. */
export interface Access {
  master: MasterIdentity;
  kind: AccessKind;
  /** On the bus. */
  address: number;
  /** An index into the plan's `windows`. */
  window: number;
  /** From the start of that window. */
  offset: number;
  /** 1 to 4,096 bytes. */
  length: number;
  /** The data is `length` bytes from `at`, in `bytes` and in `view` alike. A read must fill all of them. */
  bytes: Uint8Array;
  /** The same memory as `bytes`. */
  view: DataView;
  /** Where the data starts in both. */
  at: number;
  /** The virtual cycle at which the master issued it. Each master has its own time, so this can go back. */
  cycle: number;
}

/** Whatever serves accesses. Each call returns the virtual cycle at which the access completes. */
export interface BusTarget {
  /** Also serves instruction fetches. */
  read(access: Access): number;
  write(access: Access): number;
}

/**
 * A model of a piece of hardware. To refuse an access it throws an `AccessRefusal`, and lives on. Anything else that
 * it throws ends its worker.
 */
export interface Peripheral extends BusTarget {
  /** @internal False keeps its worker from watching for a moment before it sleeps. */
  readonly spins?: boolean;
  /** Runs once before the first access, when all the models of the worker exist. */
  reset(): void;
  /**
   * Does what is due at `now`, in milliseconds since the board booted. It runs after each batch of requests, after each
   * `wake`, and at the time that it last returned. `Infinity` means that nothing is due.
   */
  advance?(now: number): number;
  /** Takes a packet that the driver has sent. It is valid only during the call. */
  receive?(code: number, packet: Packet): void;
  /**
   * Serves the ranges that the model `intercepts`. The access is already addressed to `next`, the memory behind it.
   * The model may raise `access.cycle` before it passes the access on.
   */
  intercept?(access: Access, next: BusTarget): number;
  /** Returns a cloneable report, such as statistics. */
  inspect?(query: unknown): unknown;
}

/** A model's view of its board. */
export interface ModelContext {
  /** The path of the model's node. */
  readonly path: string;
  /** Milliseconds since the board booted, the same in all of its threads. */
  now(): number;
  /** Drives the line that the node's `interrupts` lists at this index. Repeating a level costs nothing. */
  setInterrupt(level: boolean, line?: number): void;
  /** Interrupts one master alone, in order with its replies. `value` is 32 bits. */
  signal(masterId: number, value: number): void;
  /** Sends the driver a packet through the event buffer, and waits if that is full. `code` is 0 to 59. */
  emit(code: number, payload: ReadonlyBytes): void;
  /** Raises a board event. `detail` travels as JSON. */
  report(name: string, detail?: Readonly<Record<string, unknown>>): void;
  /** Another node's model in the same worker: see `beside`. Not before `reset`. */
  peer(path: string): Peripheral;
  /** Returns a function that has another node's model advanced, in whichever worker it is. */
  waker(path: string): () => void;
  /** @internal Serves all that is in the worker's inbox now. Only from `advance`. */
  catchUp(): void;
}

export type PeripheralClass<Options = never> = new (options: Options, context: ModelContext) => Peripheral;

/** An input of an interrupt controller whose state is shared memory. It is made in the worker of the source. */
export interface InterruptInput {
  set(level: boolean): void;
}

/** Thrown by a model to refuse an access. The master gets a `BusFault` with this code and reason. */
export class AccessRefusal extends WesterlyError {
  override name = 'AccessRefusal';

  constructor(reason: string, code: 'EFAULT' | 'EACCES' = 'EFAULT') {
    super(code, reason);
  }
}

/** Calls `read` or `write`, as the access asks. */
export function serve(target: BusTarget, access: Access): number {
  return access.kind === 'write' ? target.write(access) : target.read(access);
}

/** An access for calling a model directly. `data` is what a write carries, or what a read fills. */
export function createAccess(kind: AccessKind, offset: number, data: Uint8Array, rest: Partial<Access> = {}): Access {
  return {
    master: { id: 0, name: 'test', owner: 0, secure: true },
    kind,
    address: offset,
    window: 0,
    offset,
    length: data.length,
    bytes: data,
    view: new DataView(data.buffer, data.byteOffset, data.byteLength),
    at: 0,
    cycle: 0,
    ...rest,
  };
}
