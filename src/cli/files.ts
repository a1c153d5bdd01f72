// The files that flags name.
import { readFileSync, realpathSync, renameSync, rmSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import type { Command } from 'commander';
import { interruptionSignal } from './interruption.js';

/** Names the user's path, where Node's message names a system call and perhaps a temporary file. */
function fileError(action: string, cause: unknown): Error {
  const { code, errno = 0, message } = cause as NodeJS.ErrnoException;
  const reason = code === 'EISDIR' ? 'it is a folder' : (getSystemErrorMap().get(errno)?.[1] ?? message);
  return Object.assign(new Error(`Cannot ${action}: ${reason}`, { cause }), { code });
}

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

/** A failed or interrupted write leaves the earlier file, not half of the new one. `-` is standard output. */
export function writeOutput(path: string, contents: string | Uint8Array): void {
  if (path === '-') {
    process.stdout.write(contents);
    return;
  }
  const existing = statusOf(path);
  try {
    // A device or a pipe cannot be replaced.
    if (existing !== undefined && !existing.isFile()) writeFileSync(path, contents);
    else replace(existing === undefined ? path : realpathSync(path), contents, existing?.mode);
  } catch (error) {
    throw fileError(`write '${path}'`, error);
  }
}

function replace(path: string, contents: string | Uint8Array, mode = 0o666): void {
  // A signal now waits until the temporary file is gone.
  interruptionSignal();
  const temporary = join(dirname(path), `.westerly-${process.pid}.tmp`);
  try {
    writeFileSync(temporary, contents, { mode });
    renameSync(temporary, path);
  } finally {
    if (statusOf(temporary) !== undefined) rmSync(temporary);
  }
}

/** The bytes of the file that `--key` names, if it names any. */
export function readKeyFile(path: string): Buffer;
export function readKeyFile(path: string | undefined): Buffer | undefined;
export function readKeyFile(path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw fileError(`read the key '${path}'`, error);
  }
}
