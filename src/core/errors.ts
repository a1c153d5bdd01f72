/** A mistake or a fault. `code` names the cause, as it does on Node's own errors. */
export class WesterlyError extends Error {
  override name = 'WesterlyError';
  /** Such as `EINVAL`, `EBUSY` or `ECLOSED`. Programs should test this, and not the message. */
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A write to a buffer or ring that is closed, or that was closed while the write waited. */
export class BufferClosedError extends WesterlyError {
  override name = 'BufferClosedError';
  declare readonly code: 'ECLOSED';
  /** From a `putMany`: how many of its packets went in. */
  declare readonly committed?: number;
  /** From a `ByteRing` write that had begun: how many of its bytes went in. */
  declare readonly bytesWritten?: number;

  constructor(message = 'The buffer is closed') {
    super('ECLOSED', message);
  }
}

/** Shows a rejected argument without running any of its code. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `the BigInt ${value}n`;
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? Object.prototype.toString.call(value) : String(value);
}

export function outOfRange(name: string, expected: string, value: unknown): RangeError {
  return Object.assign(new RangeError(`${name} must be ${expected}, but is ${describeValue(value)}`), {
    code: 'ERANGE',
  });
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return Object.assign(new TypeError(`${name} must be ${expected}, but is ${describeValue(value)}`), {
    code: 'EINVAL',
  });
}

/** Shared memory holds what no correct thread could have written. */
export function damaged(what: string): WesterlyError {
  return new WesterlyError('ECORRUPT', `The shared memory is damaged: ${what}`);
}

export function checkInteger(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw outOfRange(name, `an integer from ${least} to ${most}`, value);
  }
}

/** A timeout, callback or signal in place of the options would otherwise be ignored in silence. */
export function checkOptions(options: unknown, example: string): void {
  if (typeof options !== 'object' || options === null || 'throwIfAborted' in options) {
    throw wrongType('options', `an object such as ${example}`, options);
  }
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
}
