import type { Writable } from 'node:stream';
import { threadId } from 'node:worker_threads';
import { type BoardEvent, Machine, type MachineOptions } from '../board/index.js';
import { PROBE } from '../hw/runtime/probe.js';
import { createLogBackend, type LogBackend, type LogBackendOptions } from '../log/index.js';
import { printableLines } from '../text/index.js';
import { createDispatcher, type Dispatcher } from '../workers/index.js';
import { figuresOf } from './figures.js';
import { type BufferCount, type ProducerCount, type Sample, Tally } from './tally.js';
import { MAIN_TRACK, Timeline } from './trace/timeline.js';
import { TraceFile } from './trace/trace-file.js';
import { type Display, LOG_LINES } from './view/display.js';
import { openDisplay } from './view/open.js';
import { Watcher } from './watcher.js';

export interface MonitorOptions {
  readonly title: string;
  /** Figures on standard error: a live view on a terminal, and plain lines elsewhere. */
  readonly show: boolean;
  /** The path of the trace. */
  readonly trace?: string | undefined;
  /** The trace can no longer be written. `close` throws the error too. */
  readonly onError?: ((error: Error) => void) | undefined;
}

const SAMPLE_MS = 100;
const TRACED_SAMPLE_MS = 25;
/** The display's rates are means over this time. */
const WINDOW_MS = 1000;

/** Watches one machine and its log, for the terminal and for a trace. */
export class Monitor {
  /** Drains the buffers of all that `boot` and `createLog` make. */
  readonly dispatcher: Dispatcher = createDispatcher();
  readonly #start = performance.now();
  readonly #now = (): number => performance.now() - this.#start;
  readonly #options: MonitorOptions;
  readonly #tally = new Tally();
  readonly #file: TraceFile | undefined;
  readonly #timeline: Timeline | undefined;
  readonly #watcher: Watcher;
  readonly #display: Display;
  readonly #steps = new Set<{ name: string }>();
  readonly #logLines: string[] = [];
  readonly #samples: Sample[] = [];
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  /** Throws if the trace cannot be written. */
  constructor(options: MonitorOptions) {
    const { title, trace, show, onError } = options;
    this.#options = options;
    this.#file = trace === undefined ? undefined : new TraceFile(trace, onError);
    this.#timeline = this.#file && new Timeline(this.#file, title);
    this.#watcher = new Watcher(this.#tally, this.#timeline, this.#now);
    this.#display = openDisplay(show);
    process.on('exit', this.#end);
  }

  /** Standard output, on good terms with the view. */
  get stdout(): Writable {
    return this.#display.stdout;
  }

  /** A line on standard error, above the view. */
  print(line: string): void {
    this.#display.print(printableLines(line));
  }

  /** `Machine.boot`, with every packet counted. The view and the trace start when it has succeeded. */
  async boot(options: MachineOptions): Promise<Machine> {
    const onEvent = (event: BoardEvent): void => {
      this.#timeline?.instant(MAIN_TRACK, event.name, this.#now(), { path: event.path, ...event.detail });
      options.onEvent?.(event);
    };
    const settings = { ...options.settings, [PROBE]: this.#watcher };
    const { dispatcher } = this;
    const machine = await this.span(
      'boot',
      (): Promise<Machine> => Machine.boot({ ...options, dispatcher, settings, onEvent }),
    );
    this.#watcher.onBoot(machine);
    this.#file?.start();
    this.#samples.push(this.#tally.sample(this.#now()));
    if (this.#options.show || this.#file !== undefined) {
      this.#timer = setInterval(this.#sample, this.#file === undefined ? SAMPLE_MS : TRACED_SAMPLE_MS).unref();
    }
    return machine;
  }

  /** `createLogBackend`. With no destination, only the view has the records. */
  createLog(options: LogBackendOptions = {}): LogBackend {
    const { destination = { write: (): void => {} } } = options;
    const isShown = this.#options.show && (destination !== this.stdout || this.#display.repeatsStdout);
    const keepLine = (line: string): void => {
      if (this.#logLines.push(line) > LOG_LINES) this.#logLines.shift();
      options.onLine?.(line);
    };
    const onRecord = (thread: number, bytes: number): void => {
      this.#tally.count('log', thread === threadId ? MAIN_TRACK : `thread ${thread}`, bytes);
      options.onRecord?.(thread, bytes);
    };
    const backend = createLogBackend({
      onError: ({ message }: Error): void => this.print(`westerly: ${message}`),
      ...options,
      destination,
      dispatcher: this.dispatcher,
      onLine: isShown ? keepLine : options.onLine,
      onRecord,
    });
    this.#tally.addBuffer('log', backend.buffer);
    return backend;
  }

  /** A step of the work, which the view names and the trace shows. Steps may overlap. */
  async span<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const step = { name };
    const end = this.#timeline?.begin('step', name, this.#now());
    this.#steps.add(step);
    try {
      return await work();
    } finally {
      this.#steps.delete(step);
      end?.(this.#now());
    }
  }

  /** What each producer has written to each buffer. */
  producers(): ProducerCount[] {
    return this.#tally.producers();
  }

  buffers(): BufferCount[] {
    return this.#tally.buffers();
  }

  readonly #sample = (): void => {
    const samples = this.#samples;
    const time = this.#now();
    samples.push(this.#tally.sample(time));
    while (samples.length > 2 && (samples[1] as Sample).time <= time - WINDOW_MS) samples.shift();
    this.#timeline?.counters(figuresOf(samples.slice(-2)));
    this.#file?.flush();
    this.#watcher.askSdram();
    if (this.#isClosed) return;
    const steps = Array.from(this.#steps, ({ name }: { name: string }): string => name);
    this.#display.show({ title: this.#options.title, steps, figures: figuresOf(samples), log: this.#logLines });
  };

  readonly #end = (): void => {
    if (this.#isClosed) return;
    this.#isClosed = true;
    process.off('exit', this.#end);
    clearInterval(this.#timer);
    this.#display.close();
    if (this.#timer !== undefined) this.#sample();
    this.#timeline?.endAll(this.#now());
    this.#file?.close();
  };

  /** Erases the view and ends the trace, as the end of the process would. Throws if the trace is incomplete. */
  close(): void {
    this.#end();
    if (this.#file?.failure !== undefined) throw this.#file.failure;
  }
}
