import { WesterlyError } from '../core/errors.js';
import { printable } from '../text/index.js';
import { MAX_ERRORS_SHOWN } from './limits.js';
import { Location, locate, type Place } from './location.js';
import type { Diagnostic, SourceLocation } from './types.js';

const FEW_ERRORS = 30;
const WARNINGS_SHOWN = 10;

function diagnose(severity: Diagnostic['severity'], message: string, location?: SourceLocation): Diagnostic {
  const place = location === undefined ? '' : `${location.file}:${location.line}:${location.column}: `;
  const excerpt = location instanceof Location ? `\n${location.excerpt()}` : '';
  return { severity, message, location, text: printable(`${place}${severity}: ${message}`) + excerpt };
}

function withSeverity(severity: Diagnostic['severity'], diagnostics: Iterable<Diagnostic>): Diagnostic[] {
  return [...diagnostics].filter((diagnostic: Diagnostic): boolean => diagnostic.severity === severity);
}

function textsOf(diagnostics: readonly Diagnostic[], most: number): string[] {
  const texts = diagnostics.slice(0, most).map((diagnostic: Diagnostic): string => diagnostic.text);
  return diagnostics.length > most ? [...texts, `and ${diagnostics.length - most} more`] : texts;
}

/** With no tree to hold them, the warnings come too: one may be the cause, as an empty binding is. */
function summarize(errors: readonly Diagnostic[], warnings: readonly Diagnostic[]): string {
  const count = errors.length > 1 ? [`${errors.length} errors in the devicetree`] : [];
  return [...count, ...textsOf(errors, MAX_ERRORS_SHOWN), ...textsOf(warnings, WARNINGS_SHOWN)].join('\n');
}

/** Mistakes in a devicetree or its bindings. The code is `EDEVICETREE`, and the message shows each with its line. */
export class DevicetreeError extends WesterlyError {
  override name = 'DevicetreeError';
  /** Every error, also those past the 200 that the message shows. */
  readonly diagnostics: readonly Diagnostic[];

  /** For a check of your own. With the `location` of a node or a property, the message shows that line. */
  constructor(message: string, location?: SourceLocation);
  /** @internal */
  constructor(diagnostics: readonly Diagnostic[]);
  constructor(found: string | readonly Diagnostic[], location?: SourceLocation) {
    const all = typeof found === 'string' ? [diagnose('error', found, location)] : found;
    const errors = withSeverity('error', all);
    super('EDEVICETREE', summarize(errors, withSeverity('warning', all)));
    this.diagnostics = errors;
  }
}

export function fail(message: string, place: Place | undefined): never {
  throw new DevicetreeError(message, place && locate(place));
}

/** Gathers mistakes, so that all of them are reported at once, and each once. */
export class Report {
  readonly #found = new Map<string, Diagnostic>();
  #errorCount = 0;

  #add(diagnostic: Diagnostic): void {
    if (diagnostic.severity === 'error') this.#errorCount++;
    this.#found.set(diagnostic.text, diagnostic);
  }

  #all(severity: Diagnostic['severity']): Diagnostic[] {
    return withSeverity(severity, this.#found.values());
  }

  error(message: string, place: Place | undefined): void {
    this.#add(diagnose('error', message, place && locate(place)));
  }

  warn(message: string, place: Place | undefined): void {
    this.#add(diagnose('warning', message, place && locate(place)));
  }

  /** Runs a step that may `fail`, and keeps its errors for later. */
  attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof DevicetreeError)) throw error;
      for (const diagnostic of error.diagnostics) this.#add(diagnostic);
      return undefined;
    }
  }

  /** Whether errors are still few enough for each to be worth costly work, such as the search for a near miss. */
  get hasFewErrors(): boolean {
    return this.#errorCount < FEW_ERRORS;
  }

  get warnings(): Diagnostic[] {
    return this.#all('warning');
  }

  turnErrorsIntoWarnings(): void {
    for (const error of this.#all('error')) {
      this.#found.delete(error.text);
      this.#add(diagnose('warning', error.message, error.location));
    }
  }

  throwErrors(): void {
    if (this.#all('error').length > 0) throw new DevicetreeError([...this.#found.values()]);
  }
}
