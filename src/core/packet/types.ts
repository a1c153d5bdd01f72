/// <reference lib="esnext.disposable" preserve="true" />
import type { ReadonlyBytes, ReadonlyDataView } from '../bytes.js';
import type { WaitOptions } from '../doorbell.js';

/** What a write does when there is no room: fail or wait (`reject`), or drop the oldest packets (`overwrite`). */
export type BufferMode = 'reject' | 'overwrite';

/** The size and mode of a {@link PacketBuffer}. */
export interface BufferOptions {
  /** Bytes for packets and their 8-byte headers: a multiple of 8, from 32 to 1 GiB. */
  capacity: number;
  /** `reject` by default. */
  mode?: BufferMode | undefined;
  /** How many producers can be open at a time: 256 by default, 4,096 at most. */
  maxProducers?: number | undefined;
}

/** For `PacketBuffer.producer`. */
export interface ProducerOptions {
  /** Sees each packet that this producer evicts, once. The object and its bytes are reused afterwards. */
  onDrop?: ((packet: Packet) => void) | undefined;
  /** The number that `reclaim` will be called with. Node's `threadId` by default. */
  owner?: number | undefined;
}

/** For `PacketBuffer.consumer`. */
export interface ConsumerOptions {
  /** The number that `reclaim` will be called with. Node's `threadId` by default. */
  owner?: number | undefined;
}

/** Once the buffer is drained, packets offered = delivered + dropped + refused + abandoned, aborted ones aside. */
export interface BufferStats {
  /** Packets that the consumer has freed. */
  delivered: number;
  /** Packets evicted in overwrite mode. */
  dropped: number;
  /** Packets that a write gave up on, for lack of room. */
  refused: number;
  /** Reservations taken back from dead threads. */
  abandoned: number;
  /** Bytes in use, with headers and padding. */
  used: number;
  /** The most bytes that were ever in use. */
  peak: number;
}

/** A packet where it lies in the buffer. Its bytes are valid until it is freed. */
export interface Packet {
  /** 0 to 65535. */
  readonly type: number;
  readonly length: number;
  /** A view, made when asked for. */
  readonly payload: ReadonlyBytes;
  /** With `offset`, reading that allocates nothing: `packet.view.getUint32(packet.offset, true)`. */
  readonly view: ReadonlyDataView;
  /** Where the payload starts in `view`. */
  readonly offset: number;
  /** The payload, decoded as UTF-8. */
  text(): string;
  /** The payload in memory of its own, which stays valid. */
  copy(): Uint8Array;
  /** `payload`, typed for Node's own APIs. Do not write to it. */
  unsafeBytes(): Uint8Array;
}

/** Room for one packet, to be written in place. It starts out holding stale bytes. */
export interface Reservation {
  /** 0 to 65535. */
  readonly type: number;
  readonly length: number;
  /** A view, made when asked for. */
  readonly payload: Uint8Array;
  /** With `offset`, writing that allocates nothing. Stay within `length` bytes of it. */
  readonly view: DataView;
  /** Where the payload starts in `view`. */
  readonly offset: number;
}

/** One thread's right to write. Every write throws `BufferClosedError` once the buffer is closed. */
export interface Producer extends Disposable {
  /** Copies a packet in, or returns false if there is no room. */
  tryPut(payload: ReadonlyBytes, type?: number): boolean;
  /** Blocks until there is room, without limit by default. False if the time ran out. */
  put(payload: ReadonlyBytes, type?: number, timeoutMs?: number): boolean;
  /** As `put`, encoding the text as UTF-8 straight into the buffer. */
  putText(text: string, type?: number, timeoutMs?: number): boolean;
  /** Checks every length first, reserves in runs that fit, and returns how many it committed. */
  putMany(payloads: readonly ReadonlyBytes[], type?: number, timeoutMs?: number): number;
  /** The promise form of `put`. Packets go in call order, with the bytes that they had at the call. */
  putAsync(payload: ReadonlyBytes, type?: number, options?: WaitOptions): Promise<boolean>;
  /** Reserves room, without waiting by default. Later packets are held back until it is committed or aborted. */
  alloc(length: number, type?: number, timeoutMs?: number): Reservation | undefined;
  /** Makes it a packet. Reservations may be committed in any order. Throws `EALREADY` for one that is spent. */
  commit(reservation: Reservation): void;
  /** Gives the room up. No packet is delivered or counted. */
  abort(reservation: Reservation): void;
  /** Aborts its open reservations, and gives its place back. */
  close(): void;
}

/**
 * The one reader. `for await` yields copies that stay valid, ends when the buffer is closed and drained,
 * and loses nothing when it is left early.
 */
export interface Consumer extends AsyncIterable<Packet>, Disposable {
  /** The oldest packet, and the same one until it is freed. */
  claim(): Packet | undefined;
  /** Gives the claimed packet's room back, which ends the life of its bytes. */
  free(packet: Packet): void;
  /**
   * Hands ready packets to `handler`, through one reused object, and returns their number. It stops at
   * `limit`, and after one capacity's worth at the latest. A handler that throws has consumed its packet.
   */
  drain(handler: (packet: Packet) => void, limit?: number): number;
  /** Blocks until a packet is ready. False if the time ran out, or the buffer is closed and drained. */
  wait(timeoutMs?: number): boolean;
  /** The promise form of `wait`. */
  waitAsync(options?: WaitOptions): Promise<boolean>;
  /** Makes way for another consumer, which gets a packet that is still claimed again. */
  close(): void;
}
