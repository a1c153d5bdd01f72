import { Polling } from '../backoff.js';
import { deadlineAfter, timeUntil, type WaitOptions } from '../doorbell.js';
import { BufferClosedError, WesterlyError } from '../errors.js';
import { suspectGaps } from './gaps.js';
import { PutQueue } from './put-queue.js';
import { RoomFinder } from './room.js';
import { spanWords } from './span.js';
import type { Storage } from './storage.js';
import { NO_CURSOR, TailWriter } from './tail.js';
import type { Packet } from './types.js';
import { writePacket } from './writing.js';

/** The deadline of a call that has not had to wait yet. Most never do, and so never read the clock. */
const NOT_STARTED: number = Number.NEGATIVE_INFINITY;

/** Its `then` is a built-in, and so queues `recover` where there is no stack left for a call of ours. */
export const SETTLED: Promise<void> = Promise.resolve();

/**
 * Gets one producer its room, in call order and within the caller's patience.
 *
 * While `putAsync` calls wait, and once it is closed, it keeps no grant. So the hot path needs no test for
 * either: every write then takes the slow path.
 */
export class Reserver {
  readonly tail: TailWriter;
  /**
   * A put was cut short, as by a stack overflow, and may have left a span unmarked. Whoever catches that sets
   * this and queues `recover`, in place: any call may overflow again.
   */
  isInterrupted = false;
  readonly #storage: Storage;
  readonly #room: RoomFinder;
  readonly #queue: PutQueue;
  readonly #polling: Polling = new Polling();
  #isClosed = false;
  #deadline: number = NOT_STARTED;

  constructor(storage: Storage, slot: number, owner: number, onDrop: ((packet: Packet) => void) | undefined) {
    this.#storage = storage;
    this.tail = new TailWriter(storage, slot);
    this.#room = new RoomFinder(storage, this.tail, owner, onDrop);
    this.#queue = new PutQueue({
      bell: storage.roomBell,
      write: (payload: Uint8Array, type: number): boolean => this.#writeNow(payload, type),
      refuse: (): void => storage.refused.add(1),
    });
  }

  /** Treats the interrupted put as a death: without its note, its span is a gap, and is repaired as one. */
  readonly recover: () => void = (): void => {
    if (!this.isInterrupted) return;
    suspectGaps(this.#storage);
    this.tail.withdraw();
    this.#storage.wakeAll();
    this.isInterrupted = false;
  };

  /** Returns the cursor of the reserved words, or `NO_CURSOR` after counting the refusal. */
  reserve(words: number, timeoutMs: number): number {
    const cursor = this.isInterrupted ? NO_CURSOR : this.tail.reserve(words, timeoutMs);
    return cursor !== NO_CURSOR ? cursor : this.#reserveSlowly(words, timeoutMs);
  }

  #reserveSlowly(words: number, timeoutMs: number): number {
    this.beginCall();
    while (this.awaitRoom(words, timeoutMs)) {
      const cursor = this.tail.reserve(words, timeoutMs);
      if (cursor !== NO_CURSOR) return cursor;
    }
    this.#storage.refused.add(1);
    return NO_CURSOR;
  }

  /** All of a call's `awaitRoom`s share one timeout. */
  beginCall(): void {
    if (this.isInterrupted) this.recover();
    this.#deadline = NOT_STARTED;
  }

  /** Gets a grant of at least `words`. False if the time ran out. */
  awaitRoom(words: number, timeoutMs: number): boolean {
    const bell = this.#storage.roomBell;
    // A local, because a write from `onDrop` begins a call of its own.
    let deadline = this.#deadline;
    while (!this.#findRoom(words)) {
      if (deadline === NOT_STARTED) deadline = deadlineAfter(timeoutMs);
      const remaining = timeUntil(deadline);
      if (remaining <= 0) return false;
      if (this.#polling.again()) continue;
      const ticket = bell.arm();
      if (this.#findRoom(words)) break;
      if (remaining === Number.POSITIVE_INFINITY) this.#room.checkNoDeadlock();
      bell.sleep(ticket, remaining, 'putAsync');
    }
    this.#polling.succeeded();
    this.#deadline = deadline;
    return true;
  }

  #findRoom(words: number): boolean {
    this.checkOpen();
    return (this.#queue.isEmpty || this.#queue.flush()) && this.#room.find(words);
  }

  putAsync(payload: Uint8Array, type: number, options: WaitOptions): Promise<boolean> | boolean {
    this.checkOpen();
    if (this.#queue.flush() && this.#writeNow(payload, type)) return true;
    if (options.timeoutMs !== 0) return this.#queue.add(payload, type, options);
    this.#storage.refused.add(1);
    return false;
  }

  #writeNow(payload: Uint8Array, type: number): boolean {
    const length = payload.length;
    if (this.isInterrupted) this.recover();
    try {
      do {
        const cursor = this.tail.reserve(spanWords(length));
        if (cursor === NO_CURSOR) continue;
        writePacket(this.#storage, cursor, payload, length, type);
        return true;
      } while (this.#room.find(spanWords(length)));
      return false;
    } catch (error) {
      if (!(error instanceof WesterlyError)) {
        this.isInterrupted = true;
        void SETTLED.then(this.recover);
      }
      throw error;
    }
  }

  checkOpen(): void {
    if (this.#isClosed) throw new BufferClosedError('The producer is closed');
  }

  /** False if it was closed already. */
  close(): boolean {
    if (this.#isClosed) return false;
    if (this.#room.isInOnDrop) throw new WesterlyError('EBUSY', 'A producer cannot be closed from its own onDrop');
    // Now, because its slot will soon be another's.
    if (this.isInterrupted) this.recover();
    this.#isClosed = true;
    this.tail.revoke();
    if (!this.#queue.isEmpty) this.#queue.rejectAll(new BufferClosedError('The producer was closed during putAsync'));
    return true;
  }
}
