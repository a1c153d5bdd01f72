import { KeyObject } from 'node:crypto';
import { checkOptions, describeValue, WesterlyError, wrongType } from '../core/errors.js';
import type { HostFunction } from './caller.js';
import type { RsaKey } from './keys.js';

/** The `extensions` option of `Machine.boot`. An unknown name is an error. */
export interface ExtensionOptions {
  /** Functions for extensions to import, by name. */
  readonly exports?: Readonly<Record<string, HostFunction>> | undefined;
  /** The names under which devices are exported. `both` by default. */
  readonly deviceNames?: 'ordinal' | 'hash' | 'both' | undefined;
  /** A public key, or several. With any, only what one of them has signed is loaded. */
  readonly key?: RsaKey | readonly RsaKey[] | undefined;
  /** The folder, or folders in order, in which a module is looked up as `UUID.bin`. */
  readonly firmwareDir?: string | readonly string[] | undefined;
  /**
   * Gets the bytes that `printk` prints, which need not be whole characters. The call waits for a promise that it
   * returns. Standard output by default.
   */
  readonly output?: ((bytes: Buffer) => unknown) | undefined;
  /** 64 KiB by default, or a quarter of a region that is smaller than 256 KiB. */
  readonly stackSize?: number | undefined;
}

/** A key that is misspelt, or stands in place of the options, would leave signatures unchecked in silence. */
export function checkOptionNames(options: object, names: readonly string[]): void {
  const example = `{ ${names.join(', ')} }`;
  checkOptions(options, example);
  if (options instanceof KeyObject || ArrayBuffer.isView(options)) {
    throw wrongType('options', `an object such as ${example}`, options);
  }
  const unknown = Object.keys(options).find((name: string): boolean => !names.includes(name));
  if (unknown === undefined) return;
  throw new WesterlyError('EINVAL', `There is no option ${describeValue(unknown)}, only ${names.join(', ')}`);
}
