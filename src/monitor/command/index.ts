// What `westerly run` does.
import { basename } from 'node:path';
import {
  type BoardEvent,
  loadBoardTree,
  Machine,
  type MachineOptions,
  parseBoardTree,
  type RunResult,
  virtSource,
} from '../../board/index.js';
import type { Devicetree, LoadOptions } from '../../devicetree/index.js';
import { createLogger } from '../../log/index.js';
import { Monitor, type MonitorOptions } from '../monitor.js';
import { connectConsole } from './console.js';
import { type ExtensionJob, runWithExtensions } from './extensions.js';

export type { ExtensionJob };

export interface RunJob extends Pick<MonitorOptions, 'show' | 'trace'> {
  readonly firmware: string | undefined;
  /** The devicetree source, if not that of the default board. */
  readonly board: string | undefined;
  readonly inputs: LoadOptions;
  readonly harts: number | undefined;
  readonly extensions: ExtensionJob | undefined;
  /** The file for log records, which else go to standard output. */
  readonly log: string | undefined;
  readonly timeoutMs: number | undefined;
  readonly signal: AbortSignal;
  /** In raw mode Ctrl-C is a key, and raises no signal. */
  onControlC(): void;
}

function loadTree({ board, inputs, harts = 1 }: RunJob): Devicetree {
  if (board !== undefined) return loadBoardTree(board, inputs);
  return parseBoardTree(virtSource(harts), { ...inputs, file: 'virt.dts' });
}

async function boot(job: RunJob, monitor: Monitor, rest: MachineOptions): Promise<Machine> {
  const warn = (message: string): void => monitor.print(`westerly: warning: ${message}`);
  const onEvent = ({ name, path }: BoardEvent): void => {
    if (name === 'output-lost')
      warn(`${path} lost output: its reader is slow, and the firmware does not wait for THRE`);
  };
  const output = (bytes: Buffer): Promise<unknown> =>
    new Promise((resolve: (error: unknown) => void): boolean => monitor.stdout.write(bytes, resolve));
  const { firmware, harts, show, trace } = job;
  const options = {
    ...rest,
    firmware,
    harts,
    onEvent,
    extensions: job.extensions && { ...job.extensions.options, output },
  };
  // With nothing to show or to trace, nothing is measured.
  const machine = await (show || trace !== undefined ? monitor.boot(options) : Machine.boot(options));
  for (const warning of machine.board.warnings) warn(warning);
  return machine;
}

async function runMachine(
  job: RunJob,
  monitor: Monitor,
  machine: Machine,
  signal: AbortSignal,
): Promise<RunResult | undefined> {
  const { firmware, extensions, timeoutMs } = job;
  const limits = { timeoutMs, signal };
  const runFirmware = (): Promise<RunResult> =>
    monitor.span(basename(firmware as string), (): Promise<RunResult> => machine.run(limits));
  const disconnect = machine.console && connectConsole(machine.console, monitor.stdout, job.onControlC);
  try {
    if (extensions === undefined) return await runFirmware();
    return await runWithExtensions(
      machine,
      monitor,
      extensions,
      firmware === undefined ? undefined : runFirmware,
      limits,
    );
  } finally {
    disconnect?.();
    await machine.close();
  }
}

/** Resolves to the firmware's result, if there is firmware. By then the terminal is as it was found. */
export async function run(job: RunJob): Promise<RunResult | undefined> {
  const { log, show, trace } = job;
  const tree = loadTree(job);
  const traceFailure = new AbortController();
  const signal = AbortSignal.any([job.signal, traceFailure.signal]);
  const onError = (error: Error): void => traceFailure.abort(error);
  const monitor = new Monitor({ title: 'westerly run', show, trace, onError });
  try {
    const format = log === undefined ? 'pretty' : 'json';
    const backend = monitor.createLog({ destination: log ?? monitor.stdout, format, level: 'trace' });
    try {
      const machine = await boot(job, monitor, { tree, signal, logger: createLogger(backend.handle) });
      return await runMachine(job, monitor, machine, signal);
    } finally {
      await backend.close();
    }
  } finally {
    monitor.close();
  }
}
