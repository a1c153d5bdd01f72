import { wrongType } from '../core/errors.js';
import { Output } from './cpp/output.js';
import { Preprocessor } from './cpp/preprocessor.js';
import { Report } from './diagnostics.js';
import type { SourceTree } from './dts/model.js';
import { Parser } from './dts/parser.js';
import { Scanner } from './dts/scanner.js';
import { normalizeText, readText } from './files.js';
import { type Folders, findFolders } from './folders.js';
import { SourceText } from './location.js';
import { checkLoadOptions, type LoadOptions, type ParseOptions } from './options.js';
import { resolve } from './resolve/resolve.js';
import type { Devicetree, Diagnostic } from './types.js';

function checkArguments(name: string, input: unknown, options: ParseOptions): void {
  if (typeof input !== 'string') throw wrongType(name, 'a string', input);
  checkLoadOptions(options);
}

function runPreprocessor(
  source: SourceText,
  folders: Folders,
  options: LoadOptions,
  output: Output,
  report: Report,
): Preprocessor {
  const preprocessor = new Preprocessor(folders.include, options.defines ?? [], output, report);
  preprocessor.run(source);
  for (const overlay of options.overlays ?? []) preprocessor.run(new SourceText(overlay, readText(overlay)));
  return preprocessor;
}

function load(source: SourceText, options: LoadOptions): Devicetree {
  const report = new Report();
  const folders = findFolders(source.path, options);
  const output = new Output(false);
  const { macros } = runPreprocessor(source, folders, options, output, report);
  const parser = new Parser(
    new Scanner(output, output.text, folders.include),
    (): Iterable<string> => macros.keys(),
    report,
  );
  const parsed = report.attempt((): SourceTree => parser.parse());
  report.throwErrors();
  const tree = resolve(parsed as SourceTree, folders.bindings, options.fallbackBindingDirs ?? [], report);
  if (options.strict === false) report.turnErrorsIntoWarnings();
  report.throwErrors();
  tree.warnings = report.warnings;
  return tree;
}

/** Reads a board's source and overlays, and applies the bindings. Throws a `DevicetreeError` for mistakes in them. */
export function loadDevicetree(file: string, options: LoadOptions = {}): Devicetree {
  checkArguments('file', file, options);
  return load(new SourceText(file, readText(file)), options);
}

/** As `loadDevicetree`, for source that is already in memory. */
export function parseDevicetree(text: string, options: ParseOptions = {}): Devicetree {
  checkArguments('text', text, options);
  return load(new SourceText(options.file ?? '<source>', normalizeText(text)), options);
}

/** Runs only the C preprocessor. The text has line markers, so loading it reports the original places. */
export function preprocess(file: string, options: LoadOptions = {}): { text: string; warnings: readonly Diagnostic[] } {
  checkArguments('file', file, options);
  const report = new Report();
  const output = new Output(true);
  runPreprocessor(new SourceText(file, readText(file)), findFolders(file, options), options, output, report);
  return { text: `${output.text}\n`, warnings: report.warnings };
}
