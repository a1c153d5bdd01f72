import { checkFunction, WesterlyError, wrongType } from '../core/errors.js';
import { type Channel, channelOf } from './channel.js';
import { JsonFormatter } from './format/json.js';
import { Output } from './format/output.js';
import { LEVELS, levelName, levelValue, SILENT } from './levels.js';
import { type Fields, fieldsOf, impliedMessage } from './record/describe.js';
import type { Encoder, Treatment } from './record/encoder.js';
import { HEADER_BYTES, RECORD_PACKET } from './record/layout.js';
import { Redaction } from './record/redact.js';
import type { Logger, LoggerOptions, LogHandle } from './types.js';

const NO_BINDINGS = new Uint8Array(0);
const OPTION_NAMES: readonly string[] = ['level', 'redact', 'serializers', 'msgPrefix'];

// Not private names: those fail behind a Proxy or `Object.create`, in which programs often wrap a pino logger.
const CHANNEL = Symbol('channel');
const PARENT = Symbol('parent');
const STYLE = Symbol('style');
const THRESHOLD = Symbol('threshold');
const BINDINGS = Symbol('bindings');
const BINDINGS_CUT = Symbol('bindingsCut');
const LEAST = Symbol('least');
const LOG = Symbol('log');

interface Style extends Treatment {
  readonly prefix: string;
}

function checkObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null) throw wrongType(name, 'an object', value);
}

/** Ignoring a misspelt `redact`, or a hook of pino's that scrubs the output, would let secrets out. */
function checkOptions(options: LoggerOptions): void {
  checkObject('options', options);
  const isUnknown = ([name, value]: [string, unknown]): boolean => value !== undefined && !OPTION_NAMES.includes(name);
  const unknown = options.serializers?.msg ? 'serializers.msg' : Object.entries(options).find(isUnknown)?.[0];
  if (unknown === undefined) return;
  throw new WesterlyError(
    'EINVAL',
    `A logger has no option ${JSON.stringify(unknown)}: it takes ${OPTION_NAMES.join(', ')}. ` +
      "Add fields with child(), or keep all of pino's options with pino(options, pinoDestination(handle))",
  );
}

function restyle(base: Style, { redact, serializers, msgPrefix = '' }: LoggerOptions): Style {
  if (typeof msgPrefix !== 'string') throw wrongType('msgPrefix', 'a string', msgPrefix);
  if (serializers !== undefined) checkObject('serializers', serializers);
  const added = Object.entries(serializers ?? {});
  for (const [key, serializer] of added) {
    checkFunction(`serializers.${key}`, serializer);
  }
  return {
    redaction: Redaction.extend(base.redaction, redact),
    serializers: added.length === 0 ? base.serializers : new Map([...(base.serializers ?? []), ...added]),
    prefix: base.prefix + msgPrefix,
  };
}

/** Takes the call's arguments spread out, so that only a call with a template pays for their array. */
function encodeTemplate(encoder: Encoder, message: unknown, first: number, style: Style, ...args: unknown[]): void {
  encoder.message(message, args, first, style.redaction);
}

class BufferLogger implements Logger {
  readonly [CHANNEL]: Channel;
  readonly [PARENT]: BufferLogger | undefined;
  readonly [STYLE]: Style;
  /** One word: the backend's, or this logger's own. A child that follows its parent has none. */
  [THRESHOLD]: Int32Array | undefined;
  /** As tokens, with those of its ancestors. */
  [BINDINGS]: Uint8Array;
  [BINDINGS_CUT]: boolean;

  constructor(channel: Channel, parent: BufferLogger | undefined, options: LoggerOptions | undefined) {
    this[CHANNEL] = channel;
    this[PARENT] = parent;
    this[THRESHOLD] = parent === undefined ? channel.shared.threshold : undefined;
    this[BINDINGS] = parent === undefined ? NO_BINDINGS : parent[BINDINGS];
    this[BINDINGS_CUT] = parent === undefined ? false : parent[BINDINGS_CUT];
    this[STYLE] =
      parent === undefined ? { redaction: channel.redaction, serializers: undefined, prefix: '' } : parent[STYLE];
    if (options === undefined || options === null) return;
    checkOptions(options);
    this[STYLE] = restyle(this[STYLE], options);
    // As in pino, an empty level is none.
    if (options.level) this.level = options.level;
  }

  get level(): string {
    return levelName(this[LEAST]());
  }

  set level(name: string) {
    this[THRESHOLD] = Int32Array.of(levelValue(name));
  }

  isLevelEnabled(name: string): boolean {
    const level = LEVELS.get(name) ?? SILENT;
    return level !== SILENT && level >= this[LEAST]();
  }

  // The levels are literals, and the arguments are only forwarded, so that a call below the level
  // compiles to one load and one comparison, with nothing allocated.
  trace(...args: unknown[]): void {
    if (this[LEAST]() <= 10) this[LOG](10, ...args);
  }

  debug(...args: unknown[]): void {
    if (this[LEAST]() <= 20) this[LOG](20, ...args);
  }

  info(...args: unknown[]): void {
    if (this[LEAST]() <= 30) this[LOG](30, ...args);
  }

  warn(...args: unknown[]): void {
    if (this[LEAST]() <= 40) this[LOG](40, ...args);
  }

  error(...args: unknown[]): void {
    if (this[LEAST]() <= 50) this[LOG](50, ...args);
  }

  fatal(...args: unknown[]): void {
    if (this[LEAST]() <= 60) this[LOG](60, ...args);
  }

  silent(): void {}

  child(bindings: object, options?: LoggerOptions): Logger {
    const child = new BufferLogger(this[CHANNEL], this, options);
    child.setBindings(bindings);
    return child;
  }

  setBindings(bindings: object): void {
    checkObject('bindings', bindings);
    const encoder = this[CHANNEL].borrow(0, 0);
    try {
      const { out } = encoder;
      out.append(this[BINDINGS]);
      encoder.fields(bindings as Fields, this[STYLE]);
      encoder.finish();
      this[BINDINGS] = out.copy(HEADER_BYTES);
      this[BINDINGS_CUT] ||= out.truncated;
    } finally {
      this[CHANNEL].release();
    }
  }

  bindings(): Record<string, unknown> {
    const { buffer, byteOffset, length } = this[BINDINGS];
    const out = new Output(4 * length);
    new JsonFormatter(out, this[CHANNEL].shared.table).tokens(new DataView(buffer, byteOffset), 0, length, false);
    return JSON.parse(`{${out.take(0).slice(0, -1)}}`);
  }

  /** A plain load: an atomic one costs ten times as much, and V8 does not move typed loads out of loops. */
  [LEAST](): number {
    const own = this[THRESHOLD];
    return own === undefined ? (this[PARENT] as BufferLogger)[LEAST]() : (own[0] as number);
  }

  [LOG](level: number, ...args: unknown[]): void {
    const channel = this[CHANNEL];
    const encoder = channel.begin(level, Date.now());
    if (encoder === undefined) return;
    try {
      const { out } = encoder;
      const style = this[STYLE];
      if (this[BINDINGS] !== NO_BINDINGS) {
        out.append(this[BINDINGS]);
        out.truncated = this[BINDINGS_CUT];
      }
      const subject = args[0];
      const hasSubject = typeof subject === 'object' || subject === undefined;
      // As in pino, a lone null is the message.
      let message = hasSubject && (subject !== null || args.length > 1) ? args[1] : subject;
      if (style.prefix !== '' && typeof message === 'string') message = style.prefix + message;
      if (hasSubject && subject) {
        const fields = fieldsOf(subject as Fields);
        encoder.fields(fields, style);
        if (message === undefined) message = impliedMessage(fields);
      }
      const first = hasSubject ? 2 : 1;
      if (message !== undefined && args.length > first) encodeTemplate(encoder, message, first, style, ...args);
      else if (message !== undefined) encoder.plainMessage(message, style.redaction);
      encoder.finish();
      channel.send(out, RECORD_PACKET);
    } finally {
      channel.release();
    }
  }
}

/** A logger for this thread, with pino's call shapes. It is cheap, and needs no closing. */
export function createLogger(handle: LogHandle, options?: LoggerOptions): Logger {
  return new BufferLogger(channelOf(handle), undefined, options);
}
