/**
 * The packets of the runtime. They never leave the process. All fields are little-endian.
 *
 * A master sends a host frames of requests, and gets one frame of replies for each, with its records in the same
 * order. Every record's data is padded to 8 bytes.
 *
 *   request frame  | master u32 | session u32 | cycle f64 | record ...
 *     record       | address f64 | region u32 | length u16 | operation u8 | overlaps u8 | data of a write
 *   reply frame    | host u32 | session u32 | record ...
 *     record       | cycle f64 | status u32 | length u32 | data of a read, or the reason of a refusal
 *
 * A record that `overlaps` is issued in the same cycle as the one before it. Any other is issued when all of its
 * master's earlier ones have completed, and not before the frame's cycle.
 */
import type { AccessKind } from '../../device/hardware.js';

export const RequestFrame = { master: 0, session: 4, cycle: 8, bytes: 16 } as const;
export const Request = { address: 0, region: 8, length: 12, operation: 14, overlaps: 15, bytes: 16 } as const;
export const ReplyFrame = { host: 0, session: 4, bytes: 8 } as const;
export const Reply = { cycle: 0, status: 8, length: 12, bytes: 16 } as const;

/** The data of `exchange` is the expected word and the new one. Its reply is the old word. */
export const Operation = { read: 0, write: 1, execute: 2, exchange: 3 } as const;
export const EXCHANGE_BYTES = 8;
export const KIND_OF_OPERATION: readonly AccessKind[] = ['read', 'write', 'execute', 'write'];

export const Status = { done: 0, fault: 1, denied: 2 } as const;

/** The limits of one frame. Small frames let both threads work at once, and large ones share the cost of a packet. */
export const FRAME_RECORDS = 64;
export const FRAME_DATA_BYTES = 16_384;
export const MAX_REASON_BYTES = 320;
export const MAX_REQUEST_FRAME_BYTES: number = RequestFrame.bytes + FRAME_RECORDS * Request.bytes + FRAME_DATA_BYTES;
export const MAX_REPLY_FRAME_BYTES: number = MAX_REQUEST_FRAME_BYTES + FRAME_RECORDS * MAX_REASON_BYTES;

/** The packet types in a master's reply buffer. */
export const ToMaster = {
  replies: 0,
  /** model u32, value u32 */
  signal: 1,
} as const;

/** Signals that a master has yet to take, past which further ones are dropped and reported. */
export const MAX_WAITING_SIGNALS = 65_536;

/** In an inbox and in the event buffer, a packet's type is a model's index and a code. The last codes are ours. */
const CODE_BITS = 6;
export const MAX_MODELS: number = 2 ** (16 - CODE_BITS);
export const LAST_USER_CODE = 59;
/** An `activity` and a `report` belong to no model. They are JSON: the name of their sender, and what it says. */
export const Code = { activity: 60, requests: 61, interrupt: 62, report: 63 } as const;

export function packetType(model: number, code: number): number {
  return (model << CODE_BITS) | code;
}

export function modelOfType(type: number): number {
  return type >> CODE_BITS;
}

export function codeOfType(type: number): number {
  return type & (2 ** CODE_BITS - 1);
}

export function padded(length: number): number {
  return (length + 7) & ~7;
}
