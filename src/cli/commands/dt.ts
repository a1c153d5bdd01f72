import { type Command, Option } from 'commander';
import type { Format } from '../../devicetree/command/index.js';
import { printableLines } from '../../text/index.js';
import { addDevicetreeOptions, type DevicetreeFlags, toLoadOptions } from '../devicetree-options.js';
import { refuseToOverwrite, writeOutput } from '../files.js';

const FORMATS: readonly Format[] = ['dts', 'json', 'dtb', 'header', 'ts'];

interface Flags extends DevicetreeFlags {
  format: Format;
  output?: string;
  preprocess?: boolean;
}

const EXAMPLES = `
Examples:
  westerly dt board.dts               the merged tree, with each line's origin
  westerly dt board.dts --overlay app.overlay --zephyr ~/zephyr --format json
  westerly dt board.dts --bindings dts --format header -o devicetree_generated.h
  westerly dt board.dts --format dtb -o board.dtb
  westerly dt board.dts -I include -D FAST=1 -E       only the preprocessed text`;

async function run(board: string, flags: Flags, command: Command): Promise<void> {
  const { format, output = '-' } = flags;
  const isForTerminal = output === '-' && process.stdout.isTTY;
  if (isForTerminal && format === 'dtb') command.error('a blob is binary; name a file with -o');
  refuseToOverwrite(command, flags.output, [board, ...(flags.overlay ?? [])]);
  const { convert } = await import('../../devicetree/command/index.js');
  const { contents, warnings } = convert(board, flags.preprocess ? 'preprocessed' : format, toLoadOptions(flags));
  for (const { text } of warnings) console.error(text);
  // The formats escape users' text. The preprocessor must hand it on as it is, except to a terminal.
  writeOutput(output, isForTerminal ? printableLines(String(contents)) : contents);
}

export function register(program: Command): void {
  const command = program
    .command('dt')
    .description('merge, check and convert a devicetree, as Zephyr reads it')
    .argument('<board>', "the board's devicetree source");
  addDevicetreeOptions(command)
    .addOption(new Option('--format <format>', 'what to write').choices(FORMATS).default('dts'))
    .addOption(new Option('-E, --preprocess', 'write the preprocessed text and stop').conflicts('format'))
    .option('-o, --output <file>', 'write to a file instead of standard output')
    .addHelpText('after', EXAMPLES)
    .action(run);
}
