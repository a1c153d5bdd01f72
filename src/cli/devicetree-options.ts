import type { Command } from 'commander';
import type { LoadOptions } from '../devicetree/index.js';
import { collect } from './parsers.js';

/** What commander makes of the flags of `addDevicetreeOptions`. */
export interface DevicetreeFlags {
  overlay?: string[];
  include?: string[];
  bindings?: string[];
  define?: string[];
  zephyr?: string[];
}

/** Adds the input flags that every command with a devicetree takes. */
export function addDevicetreeOptions(command: Command): Command {
  return command
    .option('--overlay <file>', 'apply an overlay after the board (repeatable)', collect)
    .option('-I, --include <dir>', 'search a folder for includes (repeatable)', collect)
    .option('--bindings <dir>', 'search a folder for bindings, at any depth (repeatable)', collect)
    .option('-D, --define <macro>', 'define NAME or NAME=text for the preprocessor (repeatable)', collect)
    .option(
      '--zephyr <dir>',
      'use the include and binding folders of a Zephyr tree or module (repeatable; default: $ZEPHYR_BASE)',
      collect,
    );
}

export function toLoadOptions(flags: DevicetreeFlags): LoadOptions {
  return {
    overlays: flags.overlay,
    includeDirs: flags.include,
    bindingDirs: flags.bindings,
    defines: flags.define,
    zephyr: flags.zephyr ?? (process.env.ZEPHYR_BASE || undefined),
  };
}
