import { WesterlyError } from '../core/errors.js';
import { systemCause } from './system-error.js';

/** "`what`: the reason", with the system's code. `reasons` has better words for some codes. */
export function fileError(what: string, cause: unknown, reasons: Readonly<Record<string, string>> = {}): WesterlyError {
  const { code = 'EIO' } = cause as NodeJS.ErrnoException;
  return new WesterlyError(code, `${what}: ${reasons[code] ?? systemCause(cause)}`, { cause });
}
