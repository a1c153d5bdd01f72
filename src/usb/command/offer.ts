import type { UsbFunction, UsbIdentity } from '../index.js';
import type { Stage } from './stage.js';

/** A function of `westerly usb`. Each has a file in offers/, and a line in its index. */
export interface Offer {
  readonly name: string;
  /** All that may follow the name, for the help, such as `[=FILE]`. Without this, an argument is refused. */
  readonly argument?: string;
  readonly summary: string;
  /** Its driver binds only at interface 0. */
  readonly first?: boolean;
  /** The ids that its driver binds to. They hold unless the user gives others. */
  readonly identity?: UsbIdentity;
  /** `argument` is what followed the `=`, and is never empty. */
  create(argument: string | undefined, stage: Stage): UsbFunction | Promise<UsbFunction>;
}
