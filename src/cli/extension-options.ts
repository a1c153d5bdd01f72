// The flags of `westerly run` that load extensions.
import { parse } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { CallArgument, CallResults, ExtensionOptions } from '../llext/index.js';
import type { ExtensionJob } from '../monitor/command/index.js';
import { readKeyFile } from './files.js';
import { collect } from './parsers.js';

export interface ExtensionFlags {
  ext?: string[];
  call?: string;
  arg?: CallArgument[];
  returns?: keyof CallResults;
  key?: string;
  deviceNames?: ExtensionOptions['deviceNames'];
}

function collectArgument(text: string, earlier: CallArgument[] = []): CallArgument[] {
  const [, sign, digits] = /^(-?)(\d+|0x[\da-f]+)$/i.exec(text) ?? [];
  const value = Number(digits) * (sign === '-' ? -1 : 1);
  if (value < -(2 ** 31) || value >= 2 ** 32) throw new InvalidArgumentError('It must fit 32 bits.');
  return [...earlier, digits === undefined ? text : value];
}

export function addExtensionOptions(command: Command): Command {
  const types = ['int32', 'uint32', 'int64', 'uint64', 'float', 'double'];
  return command
    .option('--ext <file>', 'load an extension and bring it up; repeat it, providers first', collect)
    .option('--call <symbol>', 'call this export, in the last extension that has it')
    .option('--arg <value>', 'an argument for --call: an integer, or else a string; may be repeated', collectArgument)
    .addOption(new Option('--returns <type>', 'print the result of --call').choices(types))
    .option('--key <file>', 'load only extensions that this public key has signed')
    .addOption(
      new Option('--device-names <kind>', 'how devices are exported (default: both)').choices([
        'ordinal',
        'hash',
        'both',
      ]),
    );
}

/** Ends the program with the usage if the flags do not go together. */
export function toExtensionJob(
  firmware: string | undefined,
  flags: ExtensionFlags,
  command: Command,
): ExtensionJob | undefined {
  const { ext = [], call, key, deviceNames } = flags;
  if (firmware === undefined && ext.length === 0) command.error('name the firmware, or an extension with --ext');
  if (ext.length === 0 && (call ?? key ?? deviceNames) !== undefined)
    command.error('--call, --key and --device-names need --ext');
  if (call === undefined && (flags.arg ?? flags.returns) !== undefined)
    command.error('--arg and --returns need --call');
  const names = ext.map((file: string): string => parse(file).name);
  const twice = names.find((name: string, index: number): boolean => names.indexOf(name) < index);
  if (twice !== undefined) command.error(`two extensions have the name ${twice}`);
  if (ext.length === 0) return undefined;
  return { files: ext, options: { key: readKeyFile(key), deviceNames }, call, args: flags.arg, returns: flags.returns };
}
