import { readdirSync, readFileSync } from 'node:fs';
import { Command, type CommanderError } from 'commander';
import { printableLines } from '../text/index.js';
import { ExitStatus } from './exit-status.js';
import { refuseMissingValues } from './parsers.js';

/** What each file in `commands/` exports. A command loads its layer only when it runs. */
interface CommandModule {
  register(program: Command): void;
}

/** The help lists it before the others, which are in name order. */
const FIRST_COMMAND = 'demo.js';

const FOOTER = `
Start with \`westerly demo\`: it runs a whole board, and needs no input.
\`westerly COMMAND --help\` has the flags and examples of each command.

Exit status: 0 on success, 1 on failure, 2 for wrong arguments,
130 after Ctrl-C, 143 after SIGTERM.`;

/** The `westerly` command with all its subcommands. */
export async function createProgram(): Promise<Command> {
  const manifest: { version: string; description: string } = JSON.parse(
    readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
  );
  // Subcommands inherit these settings.
  const program = new Command('westerly')
    .description(manifest.description)
    .version(manifest.version)
    .addHelpText('after', FOOTER)
    .showHelpAfterError('(add --help for usage and examples)')
    .configureOutput({
      outputError: (text: string, write: (text: string) => void): void =>
        write(`westerly: ${printableLines(text.replace(/^error: /, ''))}`),
    })
    .hook('preAction', (root: Command, command: Command): void => refuseMissingValues(command, root.args))
    .exitOverride(({ exitCode }: CommanderError): never =>
      process.exit(exitCode === 0 ? ExitStatus.ok : ExitStatus.usage),
    );

  const folder = new URL('commands/', import.meta.url);
  const files = readdirSync(folder).filter((file: string): boolean => file.endsWith('.js'));
  files.sort().sort((a: string, b: string): number => Number(b === FIRST_COMMAND) - Number(a === FIRST_COMMAND));
  for (const file of files) {
    const command: CommandModule = await import(new URL(file, folder).href);
    command.register(program);
  }
  return program;
}
