import { checkFunction, outOfRange, WesterlyError, wrongType } from '../core/errors.js';
import { levelValue } from './levels.js';
import { Redaction } from './record/redact.js';
import type { LogBackendOptions } from './types.js';

const MIB = 1024 * 1024;

type Optional = 'redact' | 'colors' | 'onError' | 'dispatcher' | 'onRecord' | 'onLine';

export type ResolvedOptions = Pick<LogBackendOptions, Optional> & {
  [Name in Exclude<keyof LogBackendOptions, Optional>]-?: NonNullable<LogBackendOptions[Name]>;
};

function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (!choices.includes(value)) throw outOfRange(name, `one of ${choices.join(', ')}`, value);
}

function checkCapacity(name: string, value: number): void {
  if (!Number.isInteger(value) || value % 8 !== 0 || value < 256 || value > 1024 * MIB) {
    throw outOfRange(name, 'a multiple of 8 from 256 to 1 GiB', value);
  }
}

function checkRedact(redact: LogBackendOptions['redact']): void {
  Redaction.extend(undefined, redact);
  const censor = redact !== undefined && 'paths' in redact ? redact.censor : undefined;
  if (censor !== undefined && typeof censor !== 'string') {
    throw wrongType(
      'redact.censor',
      'a string (a function cannot reach other threads: give it to createLogger)',
      censor,
    );
  }
}

function checkCombination({ destination, thread, flightRecorder, onFull, dispatcher }: ResolvedOptions): void {
  const refuse = (message: string): never => {
    throw new WesterlyError('EINVAL', message);
  };
  if (thread && typeof destination === 'object')
    refuse('A stream cannot move to the log thread: give a path or a descriptor');
  if (thread && dispatcher !== undefined) refuse('A backend has either a thread or a dispatcher');
  if (thread && flightRecorder) refuse('A flight recorder writes only on request, and takes no thread');
  if (flightRecorder && onFull !== 'overwrite') refuse(`A flight recorder overwrites, so onFull cannot be "${onFull}"`);
}

/** Checks everything before anything is opened. */
export function resolveOptions(options: LogBackendOptions): ResolvedOptions {
  if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object', options);
  const { destination = 1, capacity = 4 * MIB, format = 'json', level = 'info', thread = false } = options;
  const { flightRecorder = false, onFull = flightRecorder ? 'overwrite' : 'block' } = options;
  const { blockTimeoutMs = Number.POSITIVE_INFINITY, stallTimeoutMs = 10_000 } = options;
  // The default holds the largest record that the buffer takes.
  const { spillCapacity = Math.max(8 * MIB, Math.min(capacity, 33 * MIB)) } = options;
  const { redact, colors, onError, dispatcher, onRecord, onLine } = options;
  const resolved: ResolvedOptions = {
    ...{ destination, capacity, format, level, thread, flightRecorder, onFull },
    ...{ blockTimeoutMs, stallTimeoutMs, spillCapacity, redact, colors, onError, dispatcher },
  };

  // A misspelt `redact` would let secrets out.
  for (const name of Object.keys(options)) {
    if (name !== 'onRecord' && name !== 'onLine') checkChoice("An option's name", name, Object.keys(resolved));
  }
  checkCapacity('capacity', capacity);
  checkCapacity('spillCapacity', spillCapacity);
  checkChoice('onFull', onFull, ['block', 'drop', 'overwrite']);
  checkChoice('format', format, ['json', 'pretty']);
  for (const [name, value] of Object.entries({ thread, flightRecorder, colors: colors ?? false })) {
    checkChoice(name, value, [true, false]);
  }
  for (const [name, value] of Object.entries({ blockTimeoutMs, stallTimeoutMs })) {
    if (typeof value !== 'number' || !(value >= 0)) throw outOfRange(name, '0 or more', value);
  }
  if (onError !== undefined) checkFunction('onError', onError);
  if (dispatcher !== undefined && typeof dispatcher?.add !== 'function') {
    throw wrongType('dispatcher', 'a dispatcher of westerly/workers', dispatcher);
  }
  levelValue(level);
  checkRedact(redact);
  checkCombination(resolved);
  return { ...resolved, onRecord, onLine };
}
