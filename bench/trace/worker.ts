// One contender, in a process of its own. It runs the firmware for each input that it is sent, and answers with the time.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Machine, MachineOptions } from 'westerly/board';

export interface Setup {
  /** The package whose code runs. */
  readonly root: string;
  readonly firmware: string;
  /** Without it, the machine is booted with no monitor. */
  readonly monitor?: { readonly show: boolean; readonly trace?: string } | undefined;
}

interface Booter {
  boot(options: MachineOptions): Promise<Machine>;
}

const { root, firmware, monitor }: Setup = JSON.parse(process.argv[2] as string);
const entryOf = (layer: string): string => pathToFileURL(join(root, 'dist', layer, 'index.js')).href;
const booter: Booter =
  monitor === undefined
    ? (await import(entryOf('board'))).Machine
    : new (await import(entryOf('monitor'))).Monitor({ title: 'bench', ...monitor });
const machine: Machine = await booter.boot({ firmware });
machine.console?.resume();

process.on('disconnect', (): Promise<void> => machine.close());
process.on('message', async (input: string): Promise<void> => {
  machine.console?.write(input);
  const start = performance.now();
  const { status } = await machine.run();
  if (status !== 0) throw new Error(`The firmware failed with status ${status}`);
  process.send?.(performance.now() - start);
});
process.send?.(0);
