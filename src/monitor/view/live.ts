/*
 * The view lies below the cursor, which stays where the other output left it. So that output goes on as if there were
 * no view, whatever is below the cursor's line is ours to erase, even after a resize, and no mode of the terminal is
 * left to restore.
 */
import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { ConsoleState } from './console-state.js';
import type { Display, Scene } from './display.js';
import { drawFrame } from './frame.js';

/** A line down in the same column, scrolling if need be. */
const INDEX = '\x1bD';
const [SAVE, RESTORE] = ['\x1b7', '\x1b8'];
const NEXT_LINE = '\x1b[B\r';
const [ERASE_LINE, ERASE_BELOW] = ['\x1b[K', '\x1b[J'];
/** The terminal may have become narrower than we know. */
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];
const PLAIN = '\x1b[0m';

const FRAME_MS = 90;
/** Each write costs a new frame, so output is gathered for this long after one. */
const GATHER_MS = 16;
const MOST_GATHERED_BYTES = 64 * 1024;
/** The cursor's line and some above it are never the view's. */
const CONSOLE_ROWS = 3;

type Terminal = Pick<NodeJS.WriteStream, 'write' | 'columns' | 'rows' | 'on' | 'off'>;

/** Writes `text` from the line below the cursor, with `rows` lines of room, and puts the cursor back. */
function below(rows: number, text: string): string {
  return `${INDEX.repeat(rows)}\x1b[${rows}A${SAVE}${NEXT_LINE}${text}${RESTORE}`;
}

/** A job that the shell runs in the background must not draw over its prompt. Only Linux tells. */
function isInBackground(): boolean {
  try {
    const status = readFileSync('/proc/self/stat', 'latin1');
    const [, , group, , , foreground] = status.slice(status.lastIndexOf(')') + 2).split(' ');
    return foreground !== '-1' && foreground !== group;
  } catch {
    return false;
  }
}

export class LiveDisplay implements Display {
  readonly stdout: Writable;
  readonly repeatsStdout: boolean;
  readonly #stdout: Writable;
  readonly #terminal: Terminal;
  readonly #colors: boolean;
  readonly #console = new ConsoleState();
  #scene: Scene | undefined;
  #isDrawn = false;
  #isClosed = false;
  #gathered: Buffer[] = [];
  #gatheredBytes = 0;
  #gathering: NodeJS.Timeout | undefined;

  /** `isShared` if `stdout` is the terminal too. */
  constructor(stdout: Writable, terminal: Terminal, { isShared, colors }: { isShared: boolean; colors: boolean }) {
    this.#stdout = stdout;
    this.#terminal = terminal;
    this.#colors = colors;
    this.repeatsStdout = !isShared;
    const write = (bytes: Buffer, _: BufferEncoding, done: () => void): void => {
      this.#gather(bytes);
      done();
    };
    this.stdout = isShared ? Object.assign(new Writable({ write }), { isTTY: true }) : stdout;
    terminal.on('resize', this.#draw);
    process.on('uncaughtExceptionMonitor', this.close).once('SIGTSTP', this.#suspend);
  }

  print(line: string): void {
    this.#flush();
    this.#erase();
    const text = `${this.#console.isLineEmpty ? '' : '\n'}${line}\n`;
    this.#terminal.write(text);
    this.#console.add(Buffer.from(text));
    this.#draw();
  }

  show(scene: Scene): void {
    if (this.#scene !== undefined && scene.figures.time - this.#scene.figures.time < FRAME_MS) return;
    this.#scene = scene;
    this.#draw();
  }

  readonly close = (): void => {
    this.#isClosed = true;
    clearTimeout(this.#gathering);
    this.#terminal.off('resize', this.#draw);
    process.off('uncaughtExceptionMonitor', this.close).off('SIGTSTP', this.#suspend);
    this.#erase();
    this.#flush();
  };

  #gather(bytes: Buffer): void {
    this.#gathered.push(bytes);
    this.#gatheredBytes += bytes.length;
    if (this.#gathering === undefined || this.#isClosed || this.#gatheredBytes >= MOST_GATHERED_BYTES) this.#flush();
  }

  #flush(): void {
    clearTimeout(this.#gathering);
    this.#gathering = undefined;
    if (this.#gathered.length === 0) return;
    const bytes = Buffer.concat(this.#gathered);
    this.#gathered = [];
    this.#gatheredBytes = 0;
    this.#erase();
    this.#stdout.write(bytes);
    this.#console.add(bytes);
    this.#draw();
    if (!this.#isClosed) this.#gathering = setTimeout((): void => this.#flush(), GATHER_MS).unref();
  }

  #erase(): void {
    if (this.#isDrawn) this.#replace([]);
  }

  /** Never erases from the screen's first cell, which tmux takes for a `clear` and answers by saving the screen. */
  #replace(lines: readonly string[]): void {
    // An empty line is ours too: the terminal may have echoed keys there. But after Ctrl-Z under `npm`, which
    // stops first, the shell may have its prompt there already.
    const before = this.#console.isLineEmpty && !isInBackground() ? `\r${ERASE_LINE}` : '';
    const plain = this.#colors ? PLAIN : '';
    this.#isDrawn = lines.length > 0;
    const frame = this.#isDrawn ? below(lines.length, `${plain}${NO_WRAP}${lines.join(NEXT_LINE)}${WRAP}`) : '';
    // The old frame goes before room is made: on a terminal that is shorter than we know, it would scroll out of reach.
    this.#terminal.write(before + below(1, plain + ERASE_BELOW) + frame);
  }

  readonly #draw = (): void => {
    if (this.#scene === undefined || this.#isClosed || isInBackground()) return;
    // A terminal that was never given a size has 0 of each.
    const [columns, rows] = [this.#terminal.columns || 80, this.#terminal.rows || 24];
    const room = { columns: columns - 1, rows: rows - CONSOLE_ROWS, colors: this.#colors };
    const lines = this.#console.allowsView(columns) ? drawFrame(this.#scene, room) : [];
    if (lines.length === 0) this.#erase();
    else this.#replace(lines);
  };

  /** Ctrl-Z. With no listener left, the signal stops the process. */
  readonly #suspend = (): void => {
    this.#erase();
    process.kill(process.pid, 'SIGTSTP');
    process.once('SIGTSTP', this.#suspend);
  };
}
