import type { Machine, RunResult } from '../../board/index.js';
import type { WaitOptions } from '../../core/index.js';
import type { CallArgument, CallResults, Extension, ExtensionOptions } from '../../llext/index.js';
import type { Monitor } from '../monitor.js';

export interface ExtensionJob {
  /** Providers first. */
  readonly files: readonly string[];
  readonly options: ExtensionOptions;
  readonly call: string | undefined;
  readonly args: readonly CallArgument[] | undefined;
  /** With it, the call's result is printed. */
  readonly returns: keyof CallResults | undefined;
}

/** Runs the firmware, if there is any, beside the extensions. With no call, they stay up until it finishes. */
export async function runWithExtensions(
  machine: Machine,
  monitor: Monitor,
  { files, call, args, returns }: ExtensionJob,
  runFirmware: (() => Promise<RunResult>) | undefined,
  limits: WaitOptions,
): Promise<RunResult | undefined> {
  const extensions: Extension[] = [];
  for (const file of files) extensions.push(await machine.extensions.load(file));
  const callee =
    call === undefined ? undefined : extensions.findLast(({ exports }: Extension): boolean => exports.has(call));
  // This rejects with the reason, before anything has run.
  if (call !== undefined && callee === undefined) await extensions.at(-1)?.call(call);
  const firmware = runFirmware?.();
  const callAndPrint = async (): Promise<void> => {
    const result = await callee?.call(call as string, args, { ...limits, returns });
    if (returns !== undefined) monitor.stdout.write(`${result}\n`);
  };
  const work = async (): Promise<void> => {
    for (const extension of extensions) await extension.bringUp(limits);
    await (callee === undefined ? firmware : monitor.span(`call ${call}`, callAndPrint));
    for (const extension of extensions.toReversed()) await extension.tearDown(limits);
  };
  const [result] = await Promise.all([firmware, work()]);
  return result;
}
