// The report and the reference page of the command line, read from commander itself.
import { blocks, code, codeBlock, literal, table } from './markdown.js';
import { importFile } from './package.js';

/** @import { Argument, Command, Option } from 'commander' */
/** @typedef {{ command: Command, path: string[], epilogue: string }} Described */

/** @type {(command: Command, parents?: string[]) => { command: Command, path: string[] }[]} */
function flatten(command, parents = []) {
  const path = [...parents, command.name()];
  return [{ command, path }, ...command.commands.flatMap((child) => flatten(child, path))];
}

/** What `--help` prints after the flags. Commander tells it only by running. @type {(program: Command, command: Command, path: string[]) => Promise<string>} */
async function epilogueOf(program, command, path) {
  let help = '';
  command.exitOverride().configureOutput({
    writeOut(text) {
      help += text;
    },
  });
  await program.parseAsync([...path.slice(1), '--help'], { from: 'user' }).catch((error) => {
    if (error.code !== 'commander.helpDisplayed') throw error;
  });
  return help.replace(command.helpInformation(), '').trim();
}

/** @type {() => Promise<Described[]>} */
export async function loadCommands() {
  const program = await (await importFile('dist/cli/program.js')).createProgram();
  const described = [];
  for (const { command, path } of flatten(program)) {
    described.push({ command, path, epilogue: await epilogueOf(program, command, path) });
  }
  return described;
}

/** @type {(argument: Argument) => string} */
function spell(argument) {
  const name = argument.name() + (argument.variadic ? '...' : '');
  return argument.required ? `<${name}>` : `[${name}]`;
}

/** @type {(input: Argument | Option, quote: (text: string) => string) => string[]} */
function rulesOf(
  { mandatory, argChoices, defaultValue, defaultValueDescription, presetArg, envVar, conflictsWith },
  quote,
) {
  return [
    mandatory && 'required',
    argChoices && `one of ${argChoices.map(quote).join(', ')}`,
    defaultValue !== undefined && `default ${quote(defaultValueDescription ?? String(defaultValue))}`,
    presetArg !== undefined && `alone ${quote(String(presetArg))}`,
    envVar && `or from ${quote(`$${envVar}`)}`,
    conflictsWith?.length > 0 && `not with ${conflictsWith.map(quote).join(', ')}`,
  ].filter(Boolean);
}

/** @type {(command: Command) => [string, Argument | Option][]} */
const inputsOf = (command) => [
  ...command.registeredArguments.map((argument) => [spell(argument), argument]),
  ...command.options.map((option) => [option.flags, option]),
];

/** What `westerly usb` takes as arguments, with their syntax. @type {(epilogue: string) => string[]} */
function functionsIn(epilogue) {
  const list = /^Functions:\n((?: .*\n?)*)/m.exec(epilogue)?.[1] ?? '';
  return [...list.matchAll(/^ {2}(\S+)/gm)].map(([, syntax]) => `function ${syntax}`);
}

/** @type {(commands: Described[]) => string} */
export function reportCommands(commands) {
  const reports = commands.map(({ command, path, epilogue }) => {
    const inputs = inputsOf(command).map(([spelling, input]) => {
      // Some defaults are known only to the layer behind the command, and are stated in words.
      const stated = /default: ([^)]*)\)/.exec(input.description)?.[1];
      const rules = rulesOf(
        { ...input, defaultValue: input.defaultValue ?? stated, defaultValueDescription: undefined },
        String,
      );
      return [spelling, ...rules].join('; ');
    });
    const aliases = command.aliases().map((alias) => `alias ${alias}`);
    return [path.join(' '), ...aliases, ...inputs, ...functionsIn(epilogue)].join('\n  ');
  });
  return reports.join('\n\n');
}

/** @type {(text: string) => string} */
const sentence = (text) => literal(text.charAt(0).toUpperCase() + text.slice(1));

/** @type {(described: Described) => string} */
function describe({ command, path, epilogue }) {
  const rows = inputsOf(command)
    .filter(([, input]) => !input.hidden)
    .map(([spelling, input]) => [code(spelling), sentence(input.description), rulesOf(input, code).join('; ')]);
  return blocks(
    `${'#'.repeat(Math.max(2, path.length))} ${path.join(' ')}`,
    code(`${path.join(' ')} ${command.usage()}`),
    `${sentence(command.description())}.`,
    table(['Argument or flag', 'Description', 'Values'], rows),
    epilogue && codeBlock('', epilogue),
  );
}

/** @type {(commands: Described[]) => string} */
export function writeCommandsPage([program, ...commands]) {
  const rows = commands.map(({ command, path }) => [
    `[${code(path.join(' '))}](#${path.join('-')})`,
    sentence(command.summary() || command.description()),
  ]);
  return blocks(
    '# The commands',
    'Run them as `npx westerly ...` where the package is installed. Each takes `--help`, and `westerly --version` prints\nthe release. Results go to standard output, and progress and diagnostics to standard error.',
    table(['Command', 'What it does'], rows),
    program.epilogue && codeBlock('', program.epilogue),
    commands.map(describe),
  );
}
