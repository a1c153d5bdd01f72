import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { MonitorOptions } from '../monitor/index.js';
import { isStandardOutput, refuseToOverwrite } from './files.js';

/** What commander makes of the flags of `addMonitorOptions`. */
export interface MonitorFlags {
  trace?: string;
  monitor: boolean;
}

/** Adds the flags of the commands that run a machine. */
export function addMonitorOptions(command: Command): Command {
  return command
    .option('--trace <file>', 'write a timeline in the Trace Event format, which Perfetto opens')
    .option('--no-monitor', 'show no live view or status lines on standard error');
}

/** Ends the program with the usage status if the trace would destroy one of the command's other `files`. */
export function toMonitorOptions(
  command: Command,
  { trace, monitor }: MonitorFlags,
  files: readonly (string | undefined)[],
): Pick<MonitorOptions, 'show' | 'trace'> {
  if (trace === undefined) return { show: monitor };
  if (trace === '' || isStandardOutput(trace)) command.error('--trace needs the name of a file');
  refuseToOverwrite(command, trace, files);
  if (files.some((file: string | undefined): boolean => file !== undefined && resolve(file) === resolve(trace))) {
    command.error(`'${trace}' is named for the trace and for something else`);
  }
  return { show: monitor, trace };
}
