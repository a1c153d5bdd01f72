import { mkdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import type { Command } from 'commander';
import { readKeyFile } from '../files.js';

const PASSPHRASE = 'WESTERLY_KEY_PASSPHRASE';

const EXAMPLES = `
Examples:
  westerly ext inspect hello.llext
  openssl genrsa -out private.pem 3072 && openssl rsa -in private.pem -pubout -out public.pem
  westerly ext sign audio.llext --key private.pem -o signed/audio.llext
  westerly ext install signed/audio.llext lib/firmware --key public.pem`;

async function inspect(file: string, flags: { key?: string; json?: boolean }): Promise<void> {
  const { inspectExtension, formatExtensionReport } = await import('../../llext/index.js');
  const report = await inspectExtension(file, { key: readKeyFile(flags.key) });
  process.stdout.write(flags.json ? `${JSON.stringify(report, undefined, 2)}\n` : formatExtensionReport(report));
  if (report.problems.length > 0) process.exitCode = 1;
}

/** A folder gets a file of the input's name, as with `cp`. */
async function outputPath(file: string, output: string = file): Promise<string> {
  const status = await stat(output).catch((): undefined => undefined);
  return status?.isDirectory() || output.endsWith('/') || output.endsWith(sep) ? join(output, basename(file)) : output;
}

async function sign(file: string, flags: { key: string; output?: string }): Promise<void> {
  const { signExtension } = await import('../../llext/index.js');
  const signed = await signExtension(file, readKeyFile(flags.key), { passphrase: process.env[PASSPHRASE] });
  const output = await outputPath(file, flags.output);
  // The output may be the input, which a write that fails must not destroy.
  const staged = `${output}.${process.pid}.tmp`;
  try {
    await mkdir(dirname(output), { recursive: true });
    await writeFile(staged, signed);
    await rename(staged, output);
  } finally {
    await rm(staged, { force: true });
  }
  console.log(output);
}

async function install(file: string, folder: string, flags: { key?: string; force?: boolean }): Promise<void> {
  const { installModules } = await import('../../llext/index.js');
  const installed = await installModules(file, folder, { key: readKeyFile(flags.key), force: flags.force });
  console.log([installed.file, ...installed.links].join('\n'));
}

export function register(program: Command): void {
  const ext = program.command('ext').description('inspect, sign and install loadable extensions');
  ext.addHelpText('afterAll', EXAMPLES);
  ext
    .command('inspect')
    .description('show the regions, imports, exports, relocations and manifests of an extension')
    .argument('<file>', 'an object file or a shared library, signed or not')
    .option('--key <file>', 'fail unless this public key has signed it')
    .option('--json', 'print the report as JSON')
    .action(inspect);
  ext
    .command('sign')
    .description('sign an extension with RSA-PSS')
    .argument('<file>', 'the extension')
    .requiredOption('--key <file>', `a private RSA key in PEM form; its passphrase is taken from $${PASSPHRASE}`)
    .option('-o, --output <path>', 'the signed file, or a folder for it (default: in place of the extension)')
    .action(sign);
  ext
    .command('install')
    .description('copy a file of modules into a firmware folder, and link UUID.bin to it for each module')
    .argument('<file>', 'the file of modules')
    .argument('<folder>', 'the firmware folder')
    .option('--key <file>', 'refuse the file unless this public key has signed it')
    .option('--force', 'take over a UUID that another file in the folder has')
    .action(install);
}
