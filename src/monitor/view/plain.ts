import { Writable } from 'node:stream';
import type { Display, Scene } from './display.js';
import { formatLogLine, formatStatus } from './lines.js';

const LINE_FEED = 0x0a;
/** Each second at first, and then seldom enough for the log of a long run. */
const [FIRST_MS, FIRST_TIMES, LATER_MS] = [1000, 10, 10_000];

/** Lines with no escape codes, for a pipe or a file. */
export class PlainDisplay implements Display {
  readonly stdout: Writable;
  readonly repeatsStdout = false;
  readonly #stderr: Writable;
  readonly #isShown: boolean;
  #isInsideLine = false;
  #times = 0;
  #due: number | undefined;
  #lastRecord: string | undefined;

  /** `isShared` if both streams lead to one place. */
  constructor(stdout: Writable, stderr: Writable, { show, isShared }: { show: boolean; isShared: boolean }) {
    this.#stderr = stderr;
    this.#isShown = show;
    const write = (bytes: Buffer, _: BufferEncoding, done: () => void): void => {
      if (bytes.length > 0) this.#isInsideLine = bytes.at(-1) !== LINE_FEED;
      // A failure is the real stream's to report.
      if (stdout.write(bytes)) done();
      else stdout.once('drain', done);
    };
    this.stdout = show && isShared ? new Writable({ write }) : stdout;
  }

  print(line: string): void {
    this.#stderr.write(`${line}\n`);
  }

  show(scene: Scene): void {
    const { time } = scene.figures;
    this.#due ??= time + FIRST_MS;
    // Figures must not cut a line of the firmware's, or pile up for a reader that has stalled.
    if (!this.#isShown || time < this.#due || this.#isInsideLine || this.#stderr.writableNeedDrain) return;
    this.#due = time + (++this.#times < FIRST_TIMES ? FIRST_MS : LATER_MS);
    this.print(formatStatus(scene).join('\n'));
    const record = scene.log.at(-1);
    if (record !== undefined && record !== this.#lastRecord) this.print(`  log: ${formatLogLine(record)}`);
    this.#lastRecord = record;
  }

  close(): void {}
}
