import type { BusTransfer } from '../../device/hardware.js';
import type { Call } from './call.js';
import { FRAME_DATA_BYTES, FRAME_RECORDS, MAX_REQUEST_FRAME_BYTES, padded, RequestFrame } from './protocol.js';

/** What a master remembers of a request until its reply comes. */
export class Ticket {
  call: Call | undefined;
  /** Where the request lies in its frame. */
  position = 0;
  /** Takes the reply's data at `intoOffset`. Without it, the data is the call's value. */
  into: Uint8Array | undefined;
  intoOffset = 0;
  transfer: BusTransfer | undefined;

  /** Lets go of the caller's objects. */
  clear(): void {
    this.call = undefined;
    this.into = undefined;
    this.transfer = undefined;
  }
}

/** A batch of requests for one host. Frames and their tickets are reused, so that a request allocates nothing. */
export class Frame {
  readonly bytes: Uint8Array = new Uint8Array(MAX_REQUEST_FRAME_BYTES);
  readonly view: DataView = new DataView(this.bytes.buffer);
  readonly tickets: Ticket[] = [];
  count = 0;
  used: number = RequestFrame.bytes;
  /** The data of the requests and of their replies together. */
  dataBytes = 0;
  /** The next younger frame in its link's queue. */
  next: Frame | undefined;

  hasRoomFor(length: number): boolean {
    return this.count < FRAME_RECORDS && this.dataBytes + padded(length) <= FRAME_DATA_BYTES;
  }

  nextTicket(): Ticket {
    if (this.count === this.tickets.length) this.tickets.push(new Ticket());
    return this.tickets[this.count++] as Ticket;
  }

  clear(): void {
    this.count = 0;
    this.used = RequestFrame.bytes;
    this.dataBytes = 0;
    this.next = undefined;
  }
}

/** Up to this length a loop beats making a view to copy from. */
const LONGEST_LOOP_COPY = 128;

export function copyOut(from: DataView, at: number, length: number, into: Uint8Array, intoOffset: number): void {
  if (length > LONGEST_LOOP_COPY) {
    into.set(new Uint8Array(from.buffer, from.byteOffset + at, length), intoOffset);
    return;
  }
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const word = from.getInt32(at + done, true);
    const to = intoOffset + done;
    into[to] = word;
    into[to + 1] = word >> 8;
    into[to + 2] = word >> 16;
    into[to + 3] = word >> 24;
  }
  for (; done < length; done++) into[intoOffset + done] = from.getUint8(at + done);
}

/** Copies `length` bytes, with no view when they are the whole source. */
export function copyIn(from: Uint8Array, offset: number, length: number, into: Uint8Array, at: number): void {
  into.set(length === from.length ? from : from.subarray(offset, offset + length), at);
}
