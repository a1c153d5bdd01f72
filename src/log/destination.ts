import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { resolve } from 'node:path';
import { isatty } from 'node:tty';
import { checkInteger, type WesterlyError, wrongType } from '../core/errors.js';
import { fileError } from '../text/index.js';
import type { LogStream } from './types.js';

const { O_APPEND, O_CREAT, O_NONBLOCK = 0, O_WRONLY } = constants;

/** Where lines go. */
export interface Destination {
  readonly target: number | LogStream;
  /** For messages. */
  readonly name: string;
  /** Absolute, so that it can be opened again after a change of directory. */
  readonly path?: string;
  /** We opened the descriptor, and must close it. */
  readonly isOwned: boolean;
}

function cannotOpen(name: string, cause: unknown): WesterlyError {
  return fileError(`Cannot open ${name} for the log`, cause, {
    ENOENT: 'its folder does not exist',
    ENXIO: 'it is a socket, or a pipe that nobody reads yet',
  });
}

function openPath(given: string): Destination {
  const path = resolve(given);
  try {
    // O_NONBLOCK means nothing to a file, and keeps a named pipe from blocking the thread.
    return { target: openSync(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK), name: path, path, isOwned: true };
  } catch (cause) {
    throw cannotOpen(path, cause);
  }
}

/** A write to a blocking pipe whose reader has stopped could never be given up, so pipes are made non-blocking. */
function openDescriptor(descriptor: number): Destination {
  checkInteger('destination', descriptor, 0, 2 ** 31 - 1);
  const name = ['standard input', 'standard output', 'standard error'][descriptor] ?? `descriptor ${descriptor}`;
  let isPipe: boolean;
  try {
    isPipe = fstatSync(descriptor).isFIFO();
  } catch (cause) {
    throw cannotOpen(name, cause);
  }
  if (isPipe && process.platform === 'linux') {
    try {
      // A description of our own leaves the mode of the caller's, which other processes may share, as it is.
      return { target: openSync(`/proc/self/fd/${descriptor}`, O_WRONLY | O_NONBLOCK), name, isOwned: true };
    } catch {
      // There is no /proc or no reader. The descriptor itself will do, or will say what is wrong.
    }
  }
  // Node does it for these two, pipe or socket, when their streams are first used.
  if (descriptor === 1) void process.stdout;
  if (descriptor === 2) void process.stderr;
  return { target: descriptor, name, isOwned: false };
}

/** As streams, these two lose what a full pipe has not taken by the exit. One whose `write` was replaced stays a stream. */
function standardDescriptorOf(stream: LogStream): number | undefined {
  const { fd } = stream as { fd?: unknown };
  const isStandard = (fd === 1 && stream === process.stdout) || (fd === 2 && stream === process.stderr);
  return isStandard && stream.write === Object.getPrototypeOf(stream).write ? fd : undefined;
}

export function openDestination(destination: string | number | LogStream): Destination {
  if (typeof destination === 'number') return openDescriptor(destination);
  if (typeof destination === 'string' && destination !== '') return openPath(destination);
  if (typeof (destination as LogStream | null)?.write !== 'function') {
    throw wrongType('destination', 'a path, a descriptor or a stream', destination);
  }
  const descriptor = standardDescriptorOf(destination as LogStream);
  if (descriptor !== undefined) return openDescriptor(descriptor);
  return { target: destination as LogStream, name: 'its stream', isOwned: false };
}

export function closeDestination({ target, isOwned }: Destination): void {
  if (isOwned) closeSync(target as number);
}

export function wantsColors({ target }: Destination): boolean {
  const isTerminal = typeof target === 'number' ? isatty(target) : Reflect.get(target, 'isTTY') === true;
  return isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}
