/**
 * One side of a ring, as one handle sees it. A side is vacant until a handle first uses it, and is that
 * handle's until `release` or `reclaim`. Every transfer has three steps:
 *
 *   1. `available` finds how many bytes the side may touch, from `index` on.
 *   2. The caller copies, with plain accesses.
 *   3. `advance` publishes the side's cursor and rings the other side's bell.
 *
 * Orderings. The swap of the tail in step 3 pairs with the consumer's load of it in step 1: the bytes are
 * written before they are read. The swap of the head pairs with the producer's load of it: the bytes are
 * read before they are overwritten. Each swap comes before its ring, as Doorbell requires.
 *
 * ABA. A side caches no cursor of the other's, only a count of bytes that are known to be its own. The other
 * side can only add to them, and cannot pass this one, so the count holds after any idle time. It is
 * forgotten when the seat is given up.
 */
import {
  checkTimeout,
  checkWaiting,
  checkWaitOptions,
  type Doorbell,
  deadlineAfter,
  timeUntil,
  type WaitOptions,
} from '../doorbell.js';
import { BufferClosedError, damaged, WesterlyError } from '../errors.js';
import type { Cursors } from './cursors.js';
import { ANONYMOUS, CLOSED, POSITION_MASK, VACANT, Word } from './layout.js';
import { Turns } from './turns.js';

function ringClosed(): BufferClosedError {
  return new BufferClosedError('The ring is closed');
}

export class Side {
  /** Where this side's cursor points in the data. Valid once `available` has been called. */
  index = 0;
  /** Bytes from `index` on that a ByteRing has handed out and not yet finished. */
  claimed = 0;
  /** The consumer has seen the close, so it knows of all the data that there will be. */
  sawClose = false;

  readonly #cursors: Cursors;
  readonly #writes: boolean;
  readonly #owner: number;
  readonly #cursorWord: number;
  readonly #seatWord: number;
  readonly #ownBell: Doorbell;
  readonly #otherBell: Doorbell;
  readonly #turns = new Turns();
  #seated = false;
  /** While seated, equal to the shared cursor. */
  #cursor = 0;
  /** Never more than the bytes that this side may touch, and 0 unless seated. */
  #known = 0;
  /** Promise calls are queued and none of them is running, so a transfer now would overtake them. */
  #heldBack = false;
  #pendingPromises = 0;

  constructor(cursors: Cursors, role: 'producer' | 'consumer', owner: number) {
    const writes = role === 'producer';
    this.#cursors = cursors;
    this.#writes = writes;
    this.#owner = owner;
    this.#cursorWord = writes ? Word.tail : Word.head;
    this.#seatWord = writes ? Word.producerSeat : Word.consumerSeat;
    this.#ownBell = writes ? cursors.spaceBell : cursors.dataBell;
    this.#otherBell = writes ? cursors.dataBell : cursors.spaceBell;
  }

  /** Bytes that a transfer may use now. Exact if below `wanted`, which is 1 or more. */
  available(wanted: number): number {
    if (!this.#heldBack) return this.level(wanted);
    this.checkOpen();
    return 0;
  }

  /** As `available`, but counting what queued promise calls will use. */
  level(wanted: number): number {
    return this.#known >= wanted ? this.#known : this.#refresh(wanted);
  }

  #refresh(wanted: number): number {
    if (!this.#seated) this.#sit();
    const cursors = this.#cursors;
    if (this.#writes) {
      this.#known = cursors.capacity - cursors.used(Atomics.load(cursors.words, Word.head), this.#cursor);
      // A write that goes ahead learns of a close from its swap.
      if (this.#known < wanted) this.checkOpen();
    } else {
      const tail = Atomics.load(cursors.words, Word.tail);
      this.#known = cursors.used(this.#cursor, tail & POSITION_MASK);
      this.sawClose = (tail & CLOSED) !== 0;
    }
    return this.#known;
  }

  /** Hands `count` of the available bytes to the other side. A swap costs what a store does, and also checks. */
  advance(count: number): void {
    const { words, wrap, capacity } = this.#cursors;
    const cursor = this.#cursor;
    const next = count < wrap - cursor ? cursor + count : count - (wrap - cursor);
    const seen = Atomics.compareExchange(words, this.#cursorWord, cursor, next);
    if (seen !== cursor) throw this.#refusal(seen);
    this.#cursor = next;
    this.#known -= count;
    const index = this.index + count;
    this.index = index < capacity ? index : index - capacity;
    this.#otherBell.ring();
  }

  #refusal(seen: number): Error {
    if (this.#writes && seen === (this.#cursor | CLOSED)) return ringClosed();
    return damaged(`the ${this.#role}'s cursor is ${seen}, and the ${this.#role} left it at ${this.#cursor}`);
  }

  get #role(): string {
    return this.#writes ? 'producer' : 'consumer';
  }

  /** Reading goes on after a close, so this passes for the consumer. */
  checkOpen(): void {
    if (this.#writes && this.#cursors.isClosed()) throw ringClosed();
  }

  #sit(): void {
    this.checkOpen();
    const { words, capacity } = this.#cursors;
    const holder = Atomics.compareExchange(words, this.#seatWord, VACANT, this.#owner + 1);
    if (holder !== VACANT) {
      const owner = holder - 1 === ANONYMOUS ? '' : ` (owner ${holder - 1})`;
      throw new WesterlyError(
        'EBUSY',
        `The ring already has a ${this.#role}${owner}: call release() on that handle, or reclaim() if its thread has died`,
      );
    }
    const cursor = Atomics.load(words, this.#cursorWord);
    this.#cursor = this.#writes ? cursor & POSITION_MASK : cursor;
    this.index = this.#cursor % capacity;
    this.#seated = true;
  }

  checkIdle(action: string): void {
    if (this.#pendingPromises > 0) {
      throw new WesterlyError('EBUSY', `Cannot ${action} while a promise of the ${this.#role} is pending`);
    }
  }

  release(): void {
    if (!this.#seated) return;
    this.#seated = false;
    this.#known = 0;
    this.claimed = 0;
    Atomics.compareExchange(this.#cursors.words, this.#seatWord, this.#owner + 1, VACANT);
  }

  /** Consumes all that is published. A handle that was not the consumer does not stay it. */
  discardAll(): void {
    const borrowed = !this.#seated;
    try {
      const count = this.#refresh(1);
      this.claimed = 0;
      if (count > 0) this.advance(count);
    } finally {
      if (borrowed) this.release();
    }
  }

  /** Throws if an untimed wait could be ended only by the thread that it would block. */
  checkCanBlock(timeoutMs: number, promiseForm: string): void {
    if (timeoutMs !== Number.POSITIVE_INFINITY || this.sawClose) return;
    const other = Atomics.load(this.#cursors.words, this.#writes ? Word.consumerSeat : Word.producerSeat);
    const holdsBoth = this.#owner !== ANONYMOUS && other === this.#owner + 1;
    if (!holdsBoth && !this.#heldBack) return;
    const cause = holdsBoth ? 'this thread holds both sides of the ring' : 'earlier promise calls must go first';
    throw new WesterlyError('EDEADLK', `The wait would never end, because ${cause}: use ${promiseForm}`);
  }

  /** Blocks until `wanted` bytes are available. False on a timeout, or if the data ends short of them. */
  wait(wanted: number, timeoutMs: number, promiseForm: string): boolean {
    checkTimeout(timeoutMs);
    return this.available(wanted) >= wanted || this.#sleepFor(wanted, timeoutMs, promiseForm);
  }

  // Apart from `wait`, because a function that holds a closure allocates on every call.
  #sleepFor(wanted: number, timeoutMs: number, promiseForm: string): boolean {
    this.checkCanBlock(timeoutMs, promiseForm);
    let ready = false;
    const attempt = (): boolean => {
      ready = this.available(wanted) >= wanted;
      return ready || this.sawClose;
    };
    this.block(attempt, timeoutMs, promiseForm);
    return ready;
  }

  block(attempt: () => boolean, timeoutMs: number, promiseForm: string): boolean {
    return this.#ownBell.waitUntil(attempt, timeoutMs, promiseForm);
  }

  /** Waits for `wanted` bytes without using them, and so without a place in the queue. */
  async watch(wanted: number, options: WaitOptions | undefined): Promise<boolean> {
    checkWaitOptions(options);
    let ready = false;
    const attempt = (): boolean => {
      this.checkOpen();
      ready = this.level(wanted) >= wanted;
      return ready || this.sawClose;
    };
    checkWaiting(this.#pendingPromises);
    this.#pendingPromises++;
    try {
      await this.#ownBell.waitUntilAsync(attempt, options);
      return ready;
    } finally {
      this.#pendingPromises--;
    }
  }

  /** Repeats `transfer`, after all earlier promise calls, until it succeeds. False on a timeout or at the end. */
  async enqueue(transfer: () => boolean, { timeoutMs, signal }: WaitOptions = {}): Promise<boolean> {
    const deadline = deadlineAfter(timeoutMs ?? Number.POSITIVE_INFINITY);
    let done = false;
    const attempt = (): boolean => {
      this.#heldBack = false;
      try {
        done = transfer();
        return done || this.sawClose;
      } finally {
        this.#heldBack = true;
      }
    };
    const job = (): Promise<boolean> =>
      this.#ownBell.waitUntilAsync(attempt, { timeoutMs: Math.max(0, timeUntil(deadline)), signal });
    checkWaiting(this.#pendingPromises);
    this.#pendingPromises++;
    this.#heldBack = true;
    try {
      await this.#turns.run(job, deadline, signal);
      return done;
    } finally {
      this.#pendingPromises--;
      this.#heldBack = !this.#turns.idle;
    }
  }
}
