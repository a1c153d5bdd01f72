// What commands say on standard error. It may quote users' files, so all of it is made printable.
import { debuglog, inspect } from 'node:util';
import { printableLines } from '../text/index.js';

export function printError(message: string): void {
  console.error(`westerly: ${printableLines(message)}`);
}

export function warn(message: string): void {
  printError(`warning: ${message}`);
}

/** Our errors and the system's have a code, and say all that a user needs. Any other is a fault of this program. */
function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (debuglog('westerly').enabled) return inspect(error);
  if ('code' in error) return error.message;
  return `unexpected ${error.name}: ${error.message} (NODE_DEBUG=westerly shows where)`;
}

/** Says why a command failed, with no stack trace. */
export function printFailure(error: unknown): void {
  const text = describe(error);
  // Editors jump to a line that starts with its place, as a compiler's does.
  if (/^.+:\d+:\d+: error: /.test(text)) console.error(printableLines(text));
  else printError(text.replace(/^error: /, ''));
}
