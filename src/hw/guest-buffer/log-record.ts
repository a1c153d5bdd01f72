// The packet that `WESTERLY_LOG` of firmware/westerly_board.h writes. docs/firmware.md defines its fields.
import { WesterlyError } from '../../core/errors.js';
import type { Packet } from '../../core/packet/types.js';
import { formatC, type PrintfArgument } from './printf.js';

export const LOG_PACKET = 0xffff;
const VERSION = 1;
const HEADER_BYTES = 8;
const ARGUMENT_BYTES = 12;
const [INTEGER, DOUBLE, STRING] = [0, 1, 2];
const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

export interface LogRecord {
  readonly level: (typeof LEVELS)[number];
  readonly hart: number;
  readonly message: string;
}

/** `stringAt` reads the firmware's constant text. A record that makes no sense throws `ECORRUPT`. */
export function readLogRecord(packet: Packet, stringAt: (address: number) => string | undefined): LogRecord {
  const bytes = Buffer.from(packet.copy().buffer, 0, packet.length);
  const damaged = (what: string): Error => new WesterlyError('ECORRUPT', `a log record ${what}`);
  const level = LEVELS[bytes[1] ?? -1];
  if (bytes.length < HEADER_BYTES || bytes[0] !== VERSION || level === undefined) throw damaged('has no valid header');
  const format = stringAt(bytes.readUInt32LE(4));
  if (format === undefined) throw damaged('names a format that is not in the firmware');
  const args: PrintfArgument[] = [];
  for (let at = HEADER_BYTES; at < bytes.length; at += ARGUMENT_BYTES) {
    const kind = at + ARGUMENT_BYTES <= bytes.length ? bytes.readUInt32LE(at) : -1;
    if (kind === INTEGER) args.push({ bits: bytes.readBigInt64LE(at + 4) });
    else if (kind === DOUBLE) args.push({ real: bytes.readDoubleLE(at + 4) });
    else if (kind === STRING && at + ARGUMENT_BYTES + bytes.readUInt32LE(at + 8) <= bytes.length) {
      const [address, length] = [bytes.readUInt32LE(at + 4), bytes.readUInt32LE(at + 8)];
      const text = address === 0 ? '(null)' : bytes.toString('utf8', at + ARGUMENT_BYTES, at + ARGUMENT_BYTES + length);
      args.push({ bits: BigInt(address), text });
      at += Math.ceil(length / 4) * 4;
    } else throw damaged('has a broken argument');
  }
  return { level, hart: bytes.readUInt16LE(2), message: formatC(format, args).replace(/\r?\n$/, '') };
}
