import type { Writable } from 'node:stream';
import type { Figures } from '../figures.js';

/** The most log lines that a display shows. */
export const LOG_LINES = 4;

export interface Scene {
  readonly title: string;
  /** Those under way. */
  readonly steps: readonly string[];
  readonly figures: Figures;
  /** The latest records as lines of JSON, oldest first. */
  readonly log: readonly string[];
}

/** Where figures are shown. It is given all other output too, so that neither garbles the other. */
export interface Display {
  readonly stdout: Writable;
  /** Whether log lines that go to `stdout` should be shown here as well. */
  readonly repeatsStdout: boolean;
  /** A printable line for standard error. */
  print(line: string): void;
  /** Offers the present state, which the display takes as often as suits it. */
  show(scene: Scene): void;
  close(): void;
}
