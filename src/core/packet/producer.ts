import { checkBytes, type ReadonlyBytes } from '../bytes.js';
import { checkTimeout, checkWaitOptions, type WaitOptions } from '../doorbell.js';
import { checkFunction, checkInteger, outOfRange, WesterlyError, wrongType } from '../errors.js';
import { utf8Length } from '../utf8.js';
import { SLOT_OPEN, slotAt } from './layout.js';
import { releaseSlot, resolveOwner, takeSlot } from './owners.js';
import { OpenReservations } from './reservations.js';
import { Reserver, SETTLED } from './reserver.js';
import { MAX_TYPE, OPEN, PADDING, READY, spanWords } from './span.js';
import type { Storage } from './storage.js';
import { NO_CURSOR } from './tail.js';
import type { Producer, ProducerOptions, Reservation } from './types.js';
import { writePacket, writeRun, writeWords } from './writing.js';

const UNLIMITED: number = Number.POSITIVE_INFINITY;
/** Not the integer 0: code that is optimized for an integer is thrown away at the first real wait. */
const NO_WAIT = -0;

/** Checks the arguments of each kind of write, so that a mistake changes nothing, and then makes it. */
export class BufferProducer implements Producer {
  readonly #storage: Storage;
  readonly #slot: number;
  readonly #reserver: Reserver;
  readonly #open: OpenReservations = new OpenReservations();

  constructor(storage: Storage, { owner, onDrop }: ProducerOptions) {
    if (onDrop !== undefined) checkFunction('onDrop', onDrop);
    const resolvedOwner = resolveOwner(owner);
    this.#storage = storage;
    this.#slot = takeSlot(storage, resolvedOwner);
    this.#reserver = new Reserver(storage, this.#slot, resolvedOwner, onDrop);
  }

  tryPut(payload: ReadonlyBytes, type = 0): boolean {
    return this.put(payload, type, 0);
  }

  put(payload: ReadonlyBytes, type = 0, timeoutMs: number = UNLIMITED): boolean {
    checkBytes('payload', payload);
    return this.#put(payload, payload.length, type, timeoutMs);
  }

  putText(text: string, type = 0, timeoutMs: number = UNLIMITED): boolean {
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    return this.#put(text, utf8Length(text), type, timeoutMs);
  }

  #put(source: Uint8Array | string, length: number, type: number, timeoutMs: number): boolean {
    this.#checkWrite(length, type, timeoutMs);
    const reserver = this.#reserver;
    try {
      const cursor = reserver.reserve(spanWords(length), timeoutMs);
      if (cursor === NO_CURSOR) return false;
      writePacket(this.#storage, cursor, source, length, type);
      return true;
    } catch (error) {
      if (!(error instanceof WesterlyError)) {
        reserver.isInterrupted = true;
        void SETTLED.then(reserver.recover);
      }
      throw error;
    }
  }

  /** See `tryPutWords` in internal.ts. Apart from `#put`, so that the log's source does not make that polymorphic. */
  tryPutWords(words: Int32Array, length: number, type: number): boolean {
    const reserver = this.#reserver;
    try {
      const cursor = reserver.reserve(spanWords(length), NO_WAIT);
      if (cursor === NO_CURSOR) return false;
      writeWords(this.#storage, cursor, words, length, type);
      return true;
    } catch (error) {
      if (!(error instanceof WesterlyError)) {
        reserver.isInterrupted = true;
        void SETTLED.then(reserver.recover);
      }
      throw error;
    }
  }

  putMany(payloads: readonly ReadonlyBytes[], type = 0, timeoutMs: number = UNLIMITED): number {
    if (!Array.isArray(payloads)) throw wrongType('payloads', 'an array', payloads);
    this.#checkWrite(0, type, timeoutMs);
    const count = payloads.length;
    let totalWords = 0;
    for (let at = 0; at < count; at++) totalWords += this.#wordsOfElement(payloads[at], at);
    const reserver = this.#reserver;
    if (count === 0) reserver.checkOpen();
    try {
      const fits = count !== 0 && totalWords <= reserver.tail.granted && !reserver.isInterrupted;
      const cursor = fits ? reserver.tail.reserve(totalWords, timeoutMs) : NO_CURSOR;
      if (cursor === NO_CURSOR) return this.#putRuns(payloads, count, type, timeoutMs);
      writeRun(this.#storage, cursor, totalWords, payloads, 0, count, type);
      return count;
    } catch (error) {
      if (!(error instanceof WesterlyError)) {
        reserver.isInterrupted = true;
        void SETTLED.then(reserver.recover);
      }
      throw error;
    }
  }

  #wordsOfElement(payload: unknown, at: number): number {
    if (!(payload instanceof Uint8Array)) checkBytes(`payloads[${at}]`, payload);
    const length = payload.length;
    if (length > this.#storage.maxPayload) throw this.#tooLong(`The length of payloads[${at}]`, length);
    return spanWords(length);
  }

  #putRuns(payloads: readonly Uint8Array[], count: number, type: number, timeoutMs: number): number {
    const reserver = this.#reserver;
    let committed = 0;
    reserver.beginCall();
    try {
      while (committed < count) {
        if (!reserver.awaitRoom(this.#wordsOfElement(payloads[committed], committed), timeoutMs)) {
          this.#storage.refused.add(count - committed);
          break;
        }
        const granted = reserver.tail.granted;
        let words = 0;
        let end = committed;
        for (; end < count; end++) {
          const next = this.#wordsOfElement(payloads[end], end);
          if (words + next > granted) break;
          words += next;
        }
        const cursor = words === 0 ? NO_CURSOR : reserver.tail.reserve(words, timeoutMs);
        if (cursor === NO_CURSOR) continue;
        writeRun(this.#storage, cursor, words, payloads, committed, end, type);
        committed = end;
      }
    } catch (error) {
      reserver.tail.revoke();
      if (error instanceof WesterlyError) Object.assign(error, { committed });
      throw error;
    }
    return committed;
  }

  async putAsync(payload: ReadonlyBytes, type = 0, options: WaitOptions = {}): Promise<boolean> {
    checkBytes('payload', payload);
    this.#checkWrite(payload.length, type, UNLIMITED);
    checkWaitOptions(options);
    return this.#reserver.putAsync(payload, type, options);
  }

  alloc(length: number, type = 0, timeoutMs = 0): Reservation | undefined {
    if (!Number.isInteger(length) || length < 0) checkInteger('length', length, 0, this.#storage.maxPayload);
    const storage = this.#storage;
    this.#checkWrite(length, type, timeoutMs);
    const cursor = this.#reserver.reserve(spanWords(length), timeoutMs);
    if (cursor === NO_CURSOR) return undefined;
    const offset = storage.beginSpan(cursor, length, type, this.#slot + 1);
    const reservation = this.#open.add(storage.payloads, cursor, offset, length, type);
    // Counted before it is marked, and uncounted after: `reclaim` looks for none while the count is 0.
    storage.control[slotAt(this.#slot) + SLOT_OPEN] = this.#open.size;
    storage.publish(cursor, OPEN);
    return reservation;
  }

  commit(reservation: Reservation): void {
    this.#finish(reservation, READY);
  }

  abort(reservation: Reservation): void {
    this.#finish(reservation, PADDING);
  }

  #finish(reservation: Reservation, state: number): void {
    const cursor = this.#open.remove(reservation);
    this.#storage.publish(cursor, state);
    this.#storage.control[slotAt(this.#slot) + SLOT_OPEN] = this.#open.size;
  }

  close(): void {
    if (!this.#reserver.close()) return;
    for (const reservation of this.#open.list()) this.abort(reservation);
    releaseSlot(this.#storage, this.#slot);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** The first test is all that a correct call runs, which keeps a put within what V8 will inline. */
  #checkWrite(length: number, type: number, timeoutMs: number): void {
    const areNumbers = typeof type === 'number' && typeof timeoutMs === 'number';
    if (areNumbers && (type & MAX_TYPE) === type && timeoutMs >= 0 && length <= this.#storage.maxPayload) return;
    this.#refuseWrite(length, type, timeoutMs);
  }

  #refuseWrite(length: number, type: number, timeoutMs: number): void {
    if (length > this.#storage.maxPayload) throw this.#tooLong("A payload's length", length);
    checkInteger('type', type, 0, MAX_TYPE);
    checkTimeout(timeoutMs);
  }

  #tooLong(name: string, length: number): RangeError {
    const { maxPayload, capacity } = this.#storage;
    return outOfRange(name, `at most ${maxPayload} bytes, the maxPayload of a ${capacity}-byte buffer`, length);
  }
}
