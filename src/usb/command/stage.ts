import type { Readable } from 'node:stream';
import { printable } from '../../text/index.js';
import { FileClaims } from './files.js';
import { Misuse } from './misuse.js';

/** What the functions of one `westerly usb` share: its streams, its lifetime and its clean-up. */
export class Stage {
  /** Aborts when the command is stopped, or a part of it fails. */
  readonly signal: AbortSignal;
  readonly files: FileClaims = new FileClaims();
  readonly warn: (message: string) => void;
  /** False until clients can attach, and so after a start that has failed. */
  isServing = false;
  readonly #ending = new AbortController();
  readonly #cleanUps: (() => unknown)[] = [];
  readonly #failures: unknown[] = [];
  #inputIsTaken = false;

  constructor(stop: AbortSignal, warn: (message: string) => void) {
    this.signal = this.#ending.signal;
    this.warn = warn;
    if (stop.aborted) this.#ending.abort();
    stop.addEventListener('abort', (): void => this.#ending.abort(), { signal: this.signal });
  }

  /** Prints a line on standard error. */
  say(message: string): void {
    console.error(printable(message));
  }

  /** Standard input, which only one function can have. */
  takeInput(): Readable {
    if (this.#inputIsTaken) throw new Misuse('Only one function can have standard input');
    this.#inputIsTaken = true;
    this.defer((): unknown => process.stdin.destroy());
    return process.stdin;
  }

  /** Runs a task beside the server. If it fails, so does the command. */
  spawn(task: Promise<unknown>): void {
    task.catch((error: unknown): void => this.fail(error));
  }

  /** Ends the command. What fails because it is ending already is no fault. */
  fail(error: unknown): void {
    if (!this.signal.aborted) this.#failures.push(error);
    this.#ending.abort();
  }

  /** Runs when the command ends, also after a failed start. Last added runs first. */
  defer(cleanUp: () => unknown): void {
    this.#cleanUps.unshift(cleanUp);
  }

  /** Runs every clean-up, and then throws the first failure, if there has been one. */
  async close(): Promise<void> {
    this.#ending.abort();
    for (const cleanUp of this.#cleanUps.splice(0)) {
      try {
        await cleanUp();
      } catch (error) {
        this.#failures.push(error);
      }
    }
    if (this.#failures.length > 0) throw this.#failures[0];
  }
}
