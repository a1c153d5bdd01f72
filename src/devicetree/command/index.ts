// What `westerly dt` does. It is no part of the public surface.
import { toDtb } from '../formats/dtb.js';
import { toDts } from '../formats/dts.js';
import { toHeader } from '../formats/header.js';
import { toJson } from '../formats/json.js';
import { toTypeScript } from '../formats/typescript.js';
import { loadDevicetree, preprocess } from '../load.js';
import type { LoadOptions } from '../options.js';
import type { Diagnostic } from '../types.js';

export type Format = 'dts' | 'json' | 'dtb' | 'header' | 'ts';

const WRITERS = { dts: toDts, json: toJson, dtb: toDtb, header: toHeader, ts: toTypeScript } as const;

export function convert(
  board: string,
  format: Format | 'preprocessed',
  options: LoadOptions,
): { contents: string | Uint8Array; warnings: readonly Diagnostic[] } {
  if (format === 'preprocessed') {
    const { text, warnings } = preprocess(board, options);
    return { contents: text, warnings };
  }
  // Source to source or blob with no bindings is dtc's job, and is no stricter than dtc.
  const strict = (options.bindingDirs ?? options.zephyr) !== undefined || (format !== 'dts' && format !== 'dtb');
  const tree = loadDevicetree(board, { ...options, strict });
  return { contents: WRITERS[format](tree), warnings: tree.warnings };
}
