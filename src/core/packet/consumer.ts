import { HangingBack, Polling } from '../backoff.js';
import { checkWaitOptions, deadlineAfter, timeUntil, type WaitOptions } from '../doorbell.js';
import { outOfRange, WesterlyError, wrongType } from '../errors.js';
import { PacketIterator } from './iterator.js';
import { HELD_LENGTH } from './layout.js';
import { OverwriteReader } from './overwrite-reader.js';
import { isOpenHere, releaseConsumerRole, resolveOwner, takeConsumerRole } from './owners.js';
import { PacketView } from './packet-view.js';
import type { Reader } from './reader.js';
import { RejectReader } from './reject-reader.js';
import { salvageRest } from './salvage.js';
import type { Storage } from './storage.js';
import type { Consumer, ConsumerOptions, Packet } from './types.js';

const UNLIMITED: number = Number.POSITIVE_INFINITY;
/** More packets than any buffer holds. A small integer, so that comparing with it is cheap. */
const ALL_PACKETS: number = 2 ** 28;

/** The rules of the consumer's calls, and its waiting. A `Reader` does the reading. */
export class BufferConsumer implements Consumer {
  readonly #storage: Storage;
  readonly #owner: number;
  readonly #reader: Reader;
  readonly #reused: PacketView = new PacketView();
  readonly #polling: Polling = new Polling();
  readonly #hangingBack: HangingBack = new HangingBack();
  #claimed: PacketView | undefined;
  #isDraining = false;
  #isClosed = false;

  constructor(storage: Storage, { owner }: ConsumerOptions) {
    this.#storage = storage;
    this.#owner = resolveOwner(owner);
    takeConsumerRole(storage, this.#owner);
    try {
      this.#reader = new (storage.overwrite ? OverwriteReader : RejectReader)(storage, this.#owner);
    } catch (error) {
      releaseConsumerRole(storage);
      throw error;
    }
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  claim(): Packet | undefined {
    this.#checkUsable('claim');
    if (this.#claimed === undefined) {
      const packet = new PacketView();
      if (this.#reader.take(packet)) this.#claimed = packet;
    }
    return this.#claimed;
  }

  free(packet: Packet): void {
    this.#checkUsable('free');
    if (this.#claimed === undefined || packet !== this.#claimed) {
      throw packet instanceof PacketView && packet.isSpent
        ? new WesterlyError('EALREADY', 'This packet was already freed')
        : new WesterlyError('EINVAL', "This is not the packet from this consumer's claim");
    }
    this.#spendClaimed();
    this.#reader.release();
  }

  drain(handler: (packet: Packet) => void, limit: number = UNLIMITED): number {
    this.#checkUsable('drain');
    if (typeof handler !== 'function') throw wrongType('handler', 'a function', handler);
    if (limit !== UNLIMITED && !(Number.isInteger(limit) && limit >= 0)) {
      throw outOfRange('limit', 'an integer, 0 or more', limit);
    }
    if (limit === 0) return 0;
    // A claimed packet is the oldest, so the handler gets it first.
    this.#spendClaimed();
    const hasPaused = this.#reader.isChasing && this.#hangingBack.pause();
    this.#reader.isChasing = false;
    this.#isDraining = true;
    try {
      const count = this.#reader.drain(handler, this.#reused, Math.min(limit, ALL_PACKETS));
      if (hasPaused) this.#hangingBack.observed(count);
      // The caller's limit ended it, and not the producer: more is ready, so a pause would only hold that up.
      if (count === limit) this.#reader.isChasing = false;
      return count;
    } finally {
      this.#isDraining = false;
      this.#reused.spend();
      if (this.#isClosed) releaseConsumerRole(this.#storage);
    }
  }

  wait(timeoutMs: number = UNLIMITED): boolean {
    this.#checkUsable('wait');
    const deadline = deadlineAfter(timeoutMs);
    const bell = this.#storage.dataBell;
    while (!this.#reader.isReady()) {
      const remaining = timeUntil(deadline);
      if (remaining <= 0 || this.#hasEnded()) return false;
      if (this.#polling.again()) continue;
      const ticket = bell.arm();
      if (!this.#maySleep()) continue;
      if (remaining === UNLIMITED && isOpenHere(this.#storage, this.#reader.position, this.#owner)) {
        throw new WesterlyError(
          'EDEADLK',
          "This would wait for ever: the oldest packet is this thread's own open reservation. Use waitAsync or a timeout",
        );
      }
      bell.sleep(ticket, remaining, 'waitAsync');
    }
    this.#polling.succeeded();
    return true;
  }

  async waitAsync(options: WaitOptions = {}): Promise<boolean> {
    this.#checkUsable('waitAsync');
    checkWaitOptions(options);
    const { timeoutMs = UNLIMITED, signal, keepAlive } = options;
    const deadline = deadlineAfter(timeoutMs);
    const bell = this.#storage.dataBell;
    for (;;) {
      signal?.throwIfAborted();
      if (this.#isClosed) return false;
      if (this.#reader.isReady()) {
        this.#polling.succeeded();
        return true;
      }
      const remaining = timeUntil(deadline);
      if (remaining <= 0 || this.#hasEnded()) return false;
      if (this.#polling.again()) continue;
      const ticket = bell.arm();
      if (this.#maySleep()) await bell.sleepAsync(ticket, remaining, signal, keepAlive);
    }
  }

  /** The check between arming the bell and sleeping. The ring must be requested for the very span that blocks. */
  #maySleep(): boolean {
    const reader = this.#reader;
    const position = reader.position;
    reader.requestRing();
    return !reader.isReady() && reader.position === position && !this.#hasEnded();
  }

  /** With no packet ready: whether none can come. */
  #hasEnded(): boolean {
    return this.#storage.isClosed() && this.#storage.tail() === this.#reader.position;
  }

  [Symbol.asyncIterator](): AsyncIterator<Packet> {
    return new PacketIterator(this);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#spendClaimed();
    // A running `drain` still has to publish, and gives up the role when it has.
    if (this.#isDraining) this.#reader.isStopped = true;
    else releaseConsumerRole(this.#storage);
    // Ends this thread's own `waitAsync` calls.
    this.#storage.dataBell.ring();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** See `salvage` in internal.ts. It may be called inside a handler that will never return. */
  salvage(handler: (packet: Packet) => void): number {
    if (this.#isClosed) return 0;
    const storage = this.#storage;
    storage.close();
    if (!this.#isDraining && storage.control[HELD_LENGTH] !== 0) this.drain(handler, 1);
    try {
      return salvageRest(storage, this.#reader.position, handler);
    } finally {
      this.close();
    }
  }

  #spendClaimed(): void {
    this.#claimed?.spend();
    this.#claimed = undefined;
  }

  #checkUsable(call: string): void {
    if (this.#isClosed) throw new WesterlyError('EBADF', `Cannot ${call}: the consumer is closed`);
    if (this.#isDraining) throw new WesterlyError('EBUSY', `Cannot ${call} inside a drain handler`);
  }
}
