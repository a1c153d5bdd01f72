import { type Command, Option } from 'commander';
import type { Diagnostic } from '../../devicetree/index.js';
import { addDevicetreeOptions, type DevicetreeFlags, toLoadOptions } from '../devicetree-options.js';
import { refuseToOverwrite, writeOutput } from '../files.js';

const WRITERS = { dts: 'toDts', json: 'toJson', dtb: 'toDtb', header: 'toHeader', ts: 'toTypeScript' } as const;

interface Flags extends DevicetreeFlags {
  format: keyof typeof WRITERS;
  output?: string;
  preprocess?: boolean;
}

const EXAMPLES = `
Examples:
  westerly dt board.dts                               the merged tree, with the origin of each line
  westerly dt board.dts --overlay app.overlay --zephyr ~/zephyrproject/zephyr --format json
  westerly dt board.dts --bindings bindings --format header -o devicetree_generated.h
  westerly dt board.dts --format dtb -o board.dtb
  westerly dt board.dts -I include -D FAST=1 -E       only the preprocessed text`;

async function convert(
  board: string,
  flags: Flags,
): Promise<{ contents: string | Uint8Array; warnings: readonly Diagnostic[] }> {
  const devicetree = await import('../../devicetree/index.js');
  const options = toLoadOptions(flags);
  if (flags.preprocess) {
    const { text, warnings } = devicetree.preprocess(board, options);
    return { contents: text, warnings };
  }
  // Source to source or blob with no bindings is dtc's job, and is no stricter than dtc.
  const strict = (options.bindingDirs ?? options.zephyr) !== undefined || !['dts', 'dtb'].includes(flags.format);
  const tree = devicetree.loadDevicetree(board, { ...options, strict });
  return { contents: devicetree[WRITERS[flags.format]](tree), warnings: tree.warnings };
}

async function run(board: string, flags: Flags, command: Command): Promise<void> {
  const { output = '-' } = flags;
  if (output === '-' && flags.format === 'dtb' && process.stdout.isTTY)
    command.error('a blob is binary; name a file with -o');
  refuseToOverwrite(command, flags.output, [board, ...(flags.overlay ?? [])]);
  const { contents, warnings } = await convert(board, flags);
  for (const warning of warnings) console.error(warning.text);
  writeOutput(output, contents);
}

export function register(program: Command): void {
  const command = program
    .command('dt')
    .description('merge, check and convert a devicetree, as Zephyr reads it')
    .argument('<board.dts>', "the board's devicetree source");
  addDevicetreeOptions(command)
    .addOption(new Option('--format <format>', 'what to write').choices(Object.keys(WRITERS)).default('dts'))
    .addOption(new Option('-E, --preprocess', 'write the preprocessed text and stop').conflicts('format'))
    .option('-o, --output <file>', 'write to a file instead of standard output')
    .addHelpText('after', EXAMPLES)
    .action(run);
}
