import { basename } from 'node:path';
import type { Command } from 'commander';
import { printable, printableJson } from '../../text/index.js';
import { ExitStatus } from '../exit-status.js';
import { isStandardOutput, prepareOutput, readKeyFile, refuseToOverwrite, writeOutput } from '../files.js';
import { interruptionSignal } from '../interruption.js';

const PASSPHRASE = 'WESTERLY_KEY_PASSPHRASE';

const EXAMPLES = `
Examples:
  westerly ext inspect hello.llext
  openssl genrsa -out private.pem 3072
  openssl rsa -in private.pem -pubout -out public.pem
  westerly ext sign audio.llext --key private.pem -o signed/audio.llext
  westerly ext install signed/audio.llext lib/firmware --key public.pem`;

async function inspect(file: string, flags: { key?: string; json?: boolean }): Promise<void> {
  const { inspectExtension } = await import('../../llext/index.js');
  const { formatExtensionReport } = await import('../../llext/command/index.js');
  const report = await inspectExtension(file, { key: readKeyFile(flags.key) });
  process.stdout.write(flags.json ? printableJson(report) : formatExtensionReport(report));
  if (report.problems.length > 0) process.exitCode = ExitStatus.failed;
}

async function sign(file: string, flags: { key: string; output?: string }, command: Command): Promise<void> {
  if (flags.output === '-' && process.stdout.isTTY) command.error('a signed file is binary; name a file with -o');
  refuseToOverwrite(command, flags.output, [flags.key]);
  const { signExtension } = await import('../../llext/index.js');
  const signed = await signExtension(file, readKeyFile(flags.key), { passphrase: process.env[PASSPHRASE] });
  const output = prepareOutput(flags.output ?? file, basename(file));
  writeOutput(output, signed);
  if (!isStandardOutput(output)) console.log(printable(output));
}

async function install(file: string, folder: string, flags: { key?: string; force?: boolean }): Promise<void> {
  const { installModules } = await import('../../llext/index.js');
  const key = readKeyFile(flags.key);
  // An install is brief, and a signal waits for its end, so that no file is left without its links.
  interruptionSignal();
  const installed = await installModules(file, folder, { key, force: flags.force });
  for (const path of [installed.file, ...installed.links]) console.log(printable(path));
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
