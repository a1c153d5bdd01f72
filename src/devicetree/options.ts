import { checkOptions, WesterlyError, wrongType } from '../core/errors.js';
import { didYouMean } from './suggest.js';

/** What is read beside a board's source, and how strictly. */
export interface LoadOptions {
  /** Files that are read after the source, in order, as part of the same translation unit. */
  readonly overlays?: readonly string[] | undefined;
  /** Searched in order by `#include`, `/include/` and `/incbin/`. */
  readonly includeDirs?: readonly string[] | undefined;
  /** Macros, spelt as for a compiler's `-D`: `NAME`, `NAME=text` or `F(x)=text`. */
  readonly defines?: readonly string[] | undefined;
  /** Folders with bindings, at any depth. */
  readonly bindingDirs?: readonly string[] | undefined;
  /** A Zephyr tree or modules of one. Their usual include and binding folders follow the ones given here. */
  readonly zephyr?: string | readonly string[] | undefined;
  /**
   * Folders that serve only the compatibles which `bindingDirs` and `zephyr` lack, such as the bindings that come with
   * parts of your own. Their includes stay among them.
   */
  readonly fallbackBindingDirs?: readonly string[] | undefined;
  /**
   * With `false`, only what dtc refuses is an error. Other mistakes are warnings, and their values are left out. `true`
   * by default.
   */
  readonly strict?: boolean | undefined;
}

/** The options for source that is in memory. */
export interface ParseOptions extends LoadOptions {
  /** The name that errors give the text, `<source>` by default. `#include "..."` looks beside it. */
  readonly file?: string | undefined;
}

const LISTS = ['overlays', 'includeDirs', 'defines', 'zephyr', 'bindingDirs', 'fallbackBindingDirs'] as const;
const NAMES: readonly string[] = [...LISTS, 'strict', 'file'];
/** The command's flags, which users know first. */
const FLAG_HINTS: ReadonlyMap<string, string> = new Map([
  ['include', "; did you mean 'includeDirs'?"],
  ['bindings', "; did you mean 'bindingDirs'?"],
]);

const isString = (value: unknown): value is string => typeof value === 'string';

/** A misspelt option would give a tree with no overlay or no bindings in silence. Unrelated keys may come along. */
export function checkLoadOptions(options: ParseOptions): void {
  checkOptions(options, '{ overlays, bindingDirs }');
  for (const name of Object.keys(options)) {
    const hint = NAMES.includes(name) ? '' : (FLAG_HINTS.get(name) ?? didYouMean(name, NAMES));
    if (hint !== '') throw new WesterlyError('EINVAL', `There is no option '${name}'${hint}`);
  }
  for (const name of LISTS) {
    const value: unknown = options[name] ?? [];
    const isValid = Array.isArray(value) ? value.every(isString) : name === 'zephyr' && isString(value);
    if (!isValid) throw wrongType(name, 'an array of strings', value);
  }
  if (!isString(options.file ?? '')) throw wrongType('file', 'a string', options.file);
}
