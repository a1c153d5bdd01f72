import { BufferClosedError, describeValue, WesterlyError } from '../core/errors.js';

/** A call or task has no result, because its worker was stopped (`ECLOSED`) or died (`ECRASHED`). */
export class WorkerGoneError extends WesterlyError {
  override name = 'WorkerGoneError';
  declare readonly code: 'ECLOSED' | 'ECRASHED';
}

export function crashed(who: string, cause: unknown): WorkerGoneError {
  const message = (cause as Partial<Error> | undefined)?.message;
  const reason = typeof message === 'string' ? message : describeValue(cause);
  return new WorkerGoneError('ECRASHED', `${who} died: ${reason}`, { cause });
}

/** Raises an error that has no caller to go to, and lets the current work finish first. */
export function throwUncaught(error: unknown): void {
  process.nextTick((): never => {
    throw error;
  });
}

/** Calls a user's `onError`. What that throws must not unwind our own work, and becomes uncaught. */
export function callReporting<Failure>(onError: (error: Failure) => void, error: Failure): void {
  try {
    onError(error);
  } catch (thrown) {
    throwUncaught(thrown);
  }
}

/**
 * In a worker. Node 20 hands an uncaught DOMException to the parent as an empty object, and that is how a thread
 * dies of a result that cannot be cloned. Own properties do arrive.
 */
export function reportDomExceptions(): void {
  process.on('uncaughtExceptionMonitor', (error: unknown): void => {
    if (!(error instanceof DOMException)) return;
    for (const key of ['name', 'message'] as const) {
      Reflect.defineProperty(error, key, { value: error[key], enumerable: true });
    }
  });
}

/** An error on its way to another thread. Cloning alone would lose its name and its `code`. */
export interface FlatError {
  readonly name: string;
  readonly message: string;
  readonly [property: string]: unknown;
}

const CLASSES: Readonly<Record<string, { prototype: Error }>> = {
  BufferClosedError,
  RangeError,
  SyntaxError,
  TypeError,
  WesterlyError,
  WorkerGoneError,
};

function canClone(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

export function flattenError(error: Error): FlatError {
  const { name, message, stack, cause } = error;
  const properties = Object.entries(cause === undefined ? error : { ...error, cause });
  const kept = properties.filter(([, value]: [string, unknown]): boolean => canClone(value));
  return { ...Object.fromEntries(kept), name, message, stack };
}

export function reviveError({ message, ...properties }: FlatError): Error {
  const { prototype } = CLASSES[properties.name] ?? Error;
  return Object.assign(Object.setPrototypeOf(new Error(message), prototype ?? Error.prototype), properties);
}
