import type { Readable } from 'node:stream';
import { WesterlyError } from '../core/errors.js';
import type { UsbIdentity } from '../usb/device/catalog.js';
import type { UsbFunction } from '../usb/device/function.js';

export type FileUse = 'read' | 'write';

/** What `westerly usb` gives to each of its functions. */
export interface Stage {
  /** Aborts when the command ends. */
  readonly signal: AbortSignal;
  /** Standard input, which only one function can have. */
  takeInput(): Readable;
  /** Throws if this file, which must exist by now, would have a writer and another user. */
  claimFile(user: string, use: FileUse, path: string): void;
  /** Prints a line on standard error. */
  say(message: string): void;
  /** Runs a task beside the server. If it fails, so does the command. */
  spawn(task: Promise<unknown>): void;
  /** Runs when the command ends, also after a failed start, once the device is shut down. Last added runs first. */
  defer(cleanUp: () => unknown): void;
}

/** A function of `westerly usb`. */
export interface Offer {
  readonly name: string;
  /** What may follow the name, for the help, such as `[=FILE]`. Without this, an argument is refused. */
  readonly argument?: string;
  readonly summary: string;
  /** Its interfaces come before all others. */
  readonly first?: boolean;
  /** The ids that its driver binds to. They hold unless the user gives others. */
  readonly identity?: UsbIdentity;
  /** `argument` is what followed the `=`. */
  create(argument: string | undefined, stage: Stage): UsbFunction | Promise<UsbFunction>;
}

export function misuse(message: string): WesterlyError {
  return new WesterlyError('EINVAL', message);
}
