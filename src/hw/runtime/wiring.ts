/** What the threads of a board know of each other. All of it survives `postMessage`. */
import type { ClassPlan, Guard, Span } from './part.js';
import type { MasterIdentity } from './peripheral.js';

/** A range of addresses with one server. The regions of a board are sorted, and never overlap. */
export interface Region extends Span {
  /** The node that the addresses belong to. */
  readonly path: string;
  /** `memory` is behind a controller. */
  readonly kind: 'ram' | 'memory' | 'registers';
  /** @internal Where the region lies in the board's RAM, if masters use it directly. It equals `base` modulo 4,096. */
  readonly ramOffset: number | undefined;
  /** @internal How requests reach it otherwise. */
  readonly route: Route | undefined;
}

export interface Route {
  readonly host: number;
  /** The models that an access passes first, outermost first. */
  readonly interceptors: readonly number[];
  readonly end:
    | { readonly model: number; readonly window: number; readonly base: number }
    | { readonly ramOffset: number };
}

export interface GuardedRegion extends Guard {
  readonly path: string;
}

/** A shared `WebAssembly.Memory` that never grows, so that compiled code can use it too. */
export interface RamMemory {
  readonly buffer: SharedArrayBuffer;
}

/** One who writes to the event buffer. */
export interface Sender {
  /** A master's name, or the path of a worker's first model. */
  readonly name: string;
  /** Two float64: the writes that it has begun, and those that it has finished. */
  readonly sent: SharedArrayBuffer;
}

export interface HostWiring {
  readonly sender: Sender;
  readonly inbox: SharedArrayBuffer;
  readonly wakeup: SharedArrayBuffer;
  readonly epitaph: SharedArrayBuffer;
}

export interface BoardWiring {
  readonly regions: readonly Region[];
  readonly guards: readonly GuardedRegion[];
  readonly ram: RamMemory | undefined;
  readonly hosts: readonly HostWiring[];
  readonly models: readonly { readonly path: string; readonly host: number }[];
  readonly events: SharedArrayBuffer;
  /** The thread that drains the events, which must never wait for room among them. */
  readonly eventThread: number;
  /** The board has a probe, for which the workers report their activity. */
  readonly isWatched: boolean;
  /** Two words for each model, with a bit for each line: see `InterruptWord`. */
  readonly interrupts: SharedArrayBuffer;
  /** `process.hrtime` at boot. */
  readonly epoch: bigint;
}

/**
 * A model stores a level and then loads `connected`; a driver stores `connected` and then loads the levels. So a line
 * that rises while a driver connects is seen by one of them at least.
 */
export const InterruptWord = { levels: 0, connected: 1, count: 2 } as const;
export const INTERRUPT_LINES = 32;

export interface ModelSetup extends ClassPlan {
  readonly index: number;
  readonly module: string;
  /** By line. */
  readonly interruptInputs: readonly (ClassPlan | undefined)[];
}

export interface HostSetup {
  readonly board: BoardWiring;
  readonly index: number;
  readonly models: readonly ModelSetup[];
  /** The drivers' master, which is attached from the start. */
  readonly drivers: MasterWiring;
}

/** What a host needs in order to answer a master. */
export interface MasterWiring {
  readonly identity: MasterIdentity;
  readonly replies: SharedArrayBuffer;
  readonly wakeup: SharedArrayBuffer;
}

/** The right to be a bus master. It survives `workerData` and `postMessage`; one `BusMaster` at a time opens it. */
export interface MasterHandle {
  readonly identity: MasterIdentity;
  /** @internal */
  readonly wiring: MasterWiring;
  /** @internal */
  readonly board: BoardWiring;
  /** @internal */
  readonly sender: Sender;
  /** @internal The virtual time at which it starts. */
  readonly cycle: number;
  /** @internal One word that counts the openings, so that replies to an earlier one are known as such. */
  readonly sessions: SharedArrayBuffer;
  /** @internal Written when the master is released or the board closes. */
  readonly epitaph: SharedArrayBuffer;
}

/** Returns a clock of milliseconds since `epoch` that agrees with every other thread's. */
export function boardClock(epoch: bigint): () => number {
  // The first reading in a thread is slow, and would skew the offset.
  performance.now();
  const offset = Number(process.hrtime.bigint() - epoch) / 1e6 - performance.now();
  return (): number => performance.now() + offset;
}
