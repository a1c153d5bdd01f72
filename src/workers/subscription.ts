/// <reference lib="esnext.disposable" preserve="true" />
import type { Consumer, Packet } from '../core/index.js';

/** Handles one packet, synchronously. The packet and its bytes are valid only until the handler returns. */
export type PacketHandler = (packet: Packet) => void;

/** A handler for each packet type, and one for all other types. */
export interface Routes {
  readonly [type: number]: PacketHandler;
  /** Without it, a packet of another type is reported as `ENOMSG`. */
  readonly default?: PacketHandler | undefined;
}

/** The options of `Dispatcher.add`. */
export interface SubscriptionOptions {
  /** Called after each run of packets, before the event loop goes on: the place to write out what handlers gathered. */
  afterBatch?: (() => void) | undefined;
  /** Gets what this subscription's handlers throw, and its buffer's faults, in place of the dispatcher's `onError`. */
  onError?: ((error: unknown) => void) | undefined;
}

/** One buffer on a dispatcher, which is its consumer until `close()`. */
export interface Subscription extends Disposable {
  /** Resolves when the buffer is closed and drained, or on `close()`. Rejects if the buffer is damaged. */
  readonly done: Promise<void>;
  /** @internal */
  readonly consumer: Consumer;
  /** Adds a route. A second handler for a type is `EALREADY`. */
  on(type: number, handler: PacketHandler): this;
  /** Removes a route, so that the type goes to `default`. */
  off(type: number): this;
  /** Leaves packets in the buffer, from the next one on, so that producers feel the back-pressure. */
  pause(): void;
  /** Undoes `pause`. Handlers run again from the next turn of the event loop. */
  resume(): void;
  /** Handles ready packets now, one capacity's worth at most, and returns their number. */
  drain(): number;
  /** Resolves once every packet that was reserved before the call has been handled, dropped or given up. */
  flush(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** Keeps the thread alive while the subscription is open. This is the default. */
  ref(): this;
  /** Lets the thread end while no packet is ready and no flush is pending. */
  unref(): this;
  /** Stops at once. Packets that were not handled stay in the buffer. */
  close(): void;
}
