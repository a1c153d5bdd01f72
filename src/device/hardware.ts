// What a driver sees of the hardware. The peripheral runtime implements it.
import type { ReadonlyBytes } from '../core/bytes.js';
import type { Packet } from '../core/packet/types.js';

/** `execute` is a read that fetches code, for which owned memory has a right of its own. */
export type AccessKind = 'read' | 'write' | 'execute';

/** The bytes in a register access. Values are unsigned and little-endian. */
export type AccessSize = 1 | 2 | 4;

/** One transaction of a batch. The same objects can be sent again and again. */
export interface BusTransfer {
  kind: AccessKind;
  address: number;
  /** Sent by a write, and filled by the other kinds. */
  data: Uint8Array;
  /** Set to the cycle at which the transfer completed. */
  cycle?: number;
}

/**
 * A bus master's promise calls. Calls to one peripheral are served in call order, and in virtual time each begins
 * when the one before it has completed. A refused access rejects with a `BusFault`.
 */
export interface Bus {
  /** This master's virtual time: the latest cycle at which one of its accesses completed. */
  readonly cycle: number;
  /** Lets virtual time pass. */
  idle(cycles: number): void;
  /** Reads a register or a word: 4 bytes by default. */
  load(address: number, size?: AccessSize): Promise<number>;
  /** Writes a register or a word: 4 bytes by default. */
  store(address: number, value: number, size?: AccessSize): Promise<void>;
  /** Stores the word `value` if it holds `expected`, with no other master in between. Returns what it held. */
  compareExchange(address: number, expected: number, value: number): Promise<number>;
  /** Takes a length, or the array to fill. */
  read(address: number, into: number | Uint8Array): Promise<Uint8Array>;
  write(address: number, bytes: ReadonlyBytes): Promise<void>;
  /** Issues all the transfers in one cycle, in order. Returns the cycle at which the last of them completed. */
  transfer(transfers: readonly BusTransfer[]): Promise<number>;
}

/** One of a peripheral's address windows. Offsets count from `base`, and an access has 4 bytes by default. */
export interface Registers {
  readonly base: number;
  read(offset: number, size?: AccessSize): Promise<number>;
  write(offset: number, value: number, size?: AccessSize): Promise<void>;
}

/** A driver's line to one peripheral. */
export interface Hardware {
  /** The peripheral's first window. */
  readonly registers: Registers;
  /** All its windows, in the order in which its part lists them. */
  readonly windows: readonly Registers[];
  /** The options that the model was made with. Shared memory in them is the same memory. */
  readonly options: unknown;
  /**
   * Runs `handler` while the interrupt line is high, as a level-triggered controller does: it must clear the cause.
   * Runs never overlap. Returns the function that disconnects it.
   */
  onInterrupt(handler: () => void | Promise<void>, line?: number): () => void;
  /** Gets the packets that the model emits with this code. A packet is valid only during the call. */
  onEvent(code: number, handler: (packet: Packet) => void): () => void;
  /** Runs once if the peripheral's worker dies or the board closes, so that the driver can reject what is pending. */
  onStop(handler: (reason: Error) => void): () => void;
  /** Hands a packet to the model's `receive`, in call order. Resolves when it is in the inbox. */
  send(code: number, payload: ReadonlyBytes): Promise<void>;
  /** Has the model's `advance` called, after a change to memory that it shares with the driver. */
  wake(): void;
  /** What the model's `inspect` returns. */
  inspect(query?: unknown): Promise<unknown>;
}
