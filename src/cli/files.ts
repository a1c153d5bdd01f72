// The files that flags name.

import {
  chmodSync,
  closeSync,
  mkdirSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, sep } from 'node:path';
import type { Command } from 'commander';
import { fileError, formatSize } from '../text/index.js';
import { interruptionSignal } from './interruption.js';

/** Far more than any key in PEM form. */
const LARGEST_KEY: number = 2 ** 20;

function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** Ends the program with the usage status if writing `output` would destroy one of the `inputs`. */
export function refuseToOverwrite(
  command: Command,
  output: string | undefined,
  inputs: readonly (string | undefined)[],
): void {
  const target = output === undefined ? undefined : statusOf(output);
  if (!target?.isFile()) return;
  for (const input of inputs) {
    const source = input === undefined ? undefined : statusOf(input);
    if (source?.ino === target.ino && source.dev === target.dev)
      command.error(`the output '${output}' is also an input`);
  }
}

/** By its name too: when standard output is a file, that file must be added to and not replaced. */
export function isStandardOutput(path: string): boolean {
  return path === '-' || path === '/dev/stdout';
}

/** The file that `-o PATH` means, as for `cp`: in a folder, the one called `name`. Makes the folders above it. */
export function prepareOutput(path: string, name: string): string {
  if (isStandardOutput(path)) return path;
  const file = statusOf(path)?.isDirectory() || path.endsWith('/') || path.endsWith(sep) ? join(path, name) : path;
  try {
    if (statusOf(dirname(file)) === undefined) mkdirSync(dirname(file), { recursive: true });
  } catch (error) {
    throw fileError(`Cannot write '${file}'`, error);
  }
  return file;
}

/** A failed or interrupted write leaves the earlier file, not half of the new one. */
export function writeOutput(path: string, contents: string | Uint8Array): void {
  if (isStandardOutput(path)) {
    process.stdout.write(contents);
    return;
  }
  const existing = statusOf(path);
  try {
    // A device or a pipe cannot be replaced.
    if (existing !== undefined && !existing.isFile()) writeFileSync(path, contents);
    else replace(existing === undefined ? path : realpathSync(path), contents, existing?.mode);
  } catch (error) {
    throw fileError(`Cannot write '${path}'`, error);
  }
}

function replace(path: string, contents: string | Uint8Array, mode: number | undefined): void {
  // A signal now waits until the temporary file is gone.
  interruptionSignal();
  const temporary = join(dirname(path), `.westerly-${process.pid}.tmp`);
  try {
    writeFileSync(temporary, contents, { mode });
    if (mode !== undefined) chmodSync(temporary, mode);
    renameSync(temporary, path);
  } finally {
    if (statusOf(temporary) !== undefined) rmSync(temporary);
  }
}

/** The bytes of the file that `--key` names, if it names any. */
export function readKeyFile(path: string): Buffer;
export function readKeyFile(path: string | undefined): Buffer | undefined;
export function readKeyFile(path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined;
  try {
    return readAtMost(path, LARGEST_KEY);
  } catch (error) {
    throw fileError(`Cannot read the key '${path}'`, error);
  }
}

/** A key may come through a pipe, which has no size to ask for. */
function readAtMost(path: string, limit: number): Buffer {
  const bytes = Buffer.alloc(limit + 1);
  const descriptor = openSync(path, 'r');
  try {
    for (let length = 0; length <= limit; ) {
      const count = readSync(descriptor, bytes, length, bytes.length - length, null);
      if (count === 0) return bytes.subarray(0, length);
      length += count;
    }
  } finally {
    closeSync(descriptor);
  }
  throw Object.assign(new Error(`it is larger than ${formatSize(limit)}`), { code: 'EFBIG' });
}
