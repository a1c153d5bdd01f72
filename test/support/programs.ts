import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/cli/main.js');

function folderUnder(parent) {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'westerly-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** An empty folder that goes when the test ends. */
export const scratchFolder = () => folderUnder(tmpdir());

/** The same inside the package, where a program can import `westerly` by name. */
export const packageFolder = () => folderUnder(join(ROOT, '.cache'));

/** Runs a program to its end. It is killed after `timeout` milliseconds. `onSpawn` gets the process. */
export function run(command, args, { input = '', onSpawn, ...options } = {}) {
  const child = spawn(command, args, { cwd: ROOT, timeout: 55_000, killSignal: 'SIGKILL', ...options });
  onSpawn?.(child);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // A program may end without reading its input.
  child.stdin.on('error', () => {}).end(input);
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => resolve({ status, signal, ...output }));
  });
}

export const runNode = (args, options) => run(process.execPath, args, options);
export const runCli = (args, options) => runNode([CLI, ...args], options);
