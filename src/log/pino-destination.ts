import { wrongType } from '../core/errors.js';
import { type Channel, channelOf } from './channel.js';
import { INFO, LEVELS } from './levels.js';
import type { Fields } from './record/describe.js';
import type { Encoder } from './record/encoder.js';
import { LINE_PACKET, RECORD_PACKET } from './record/layout.js';
import type { LogHandle } from './types.js';

function isOneObject(line: string): boolean {
  return line[0] === '{' && line.indexOf('\n') === line.length - 1 && (line.endsWith('}\n') || line.endsWith('}\r\n'));
}

function parseLine(line: string): Fields {
  try {
    const parsed: unknown = JSON.parse(line);
    if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return parsed as Fields;
  } catch {
    // It becomes a message.
  }
  return { msg: line.replace(/\r?\n$/, '') };
}

/** Takes a line apart and logs it as a record, which can be redacted and cut while it stays JSON. */
function encodeLine(encoder: Encoder, line: string, { redaction }: Channel): void {
  const fields = parseLine(line);
  const { level, time, msg } = fields;
  const isLevel = typeof level === 'number' && (level & 0xff) === level;
  encoder.stamp(isLevel ? level : (LEVELS.get(level as string) ?? INFO), typeof time === 'number' ? time : Date.now());
  // What the record's header cannot say stays as a field, and a reader takes the later of two.
  if (isLevel) delete fields.level;
  if (typeof time === 'number') delete fields.time;
  if (fields.pid === process.pid) {
    delete fields.pid;
    delete fields.hostname;
  }
  delete fields.msg;
  encoder.fields(fields, { redaction, serializers: AS_THEY_ARE });
  if (msg !== undefined) encoder.plainMessage(msg, redaction);
  encoder.finish();
}

/** pino has serialized its error already. */
const AS_THEY_ARE = new Map([['err', (value: unknown): unknown => value]]);

/** A destination for `pino(options, destination)`, in any thread. pino formats, and its own level applies. */
export function pinoDestination(handle: LogHandle): { write(line: string): void } {
  const channel = channelOf(handle);
  const { recordLimit } = channel.shared;
  const fits = (line: string): boolean => line.length * 3 <= recordLimit || Buffer.byteLength(line) <= recordLimit;
  return {
    write(line: string): void {
      if (typeof line !== 'string') throw wrongType('line', 'a string', line);
      const encoder = channel.begin(INFO, 0);
      if (encoder === undefined) return;
      try {
        const isReady = channel.redaction === undefined && isOneObject(line) && fits(line);
        if (isReady) encoder.out.line(line);
        else encodeLine(encoder, line, channel);
        channel.send(encoder.out, isReady ? LINE_PACKET : RECORD_PACKET);
      } finally {
        channel.release();
      }
    },
  };
}
