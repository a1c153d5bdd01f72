// Writes the reports of the public surface (api/) and the reference (docs/api/) from a built dist.
// With --check it writes nothing, and fails if a committed file would change.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { dirname, join } from 'node:path';
import { reportBindings } from './bindings.js';
import { reportHeaders } from './c-headers.js';
import { loadCommands, reportCommands, writeCommandsPage } from './commands.js';
import { loadEntryPoints, ROOT, reportPackage } from './package.js';
import { writeIndex, writePage } from './reference.js';
import { Surface } from './surface.js';
import { reportTypes } from './type-reports.js';

const FOLDERS = ['api', 'docs/api'];
const NOTICE = 'Written by `npm run api`. Do not edit.';
const ADVICE = `
If every change is meant, run \`npm run api\` and commit the result.
A line that leaves api/, or changes there, may break users: what was released must keep working.`;

/** @type {(path: string, text: string) => [string, string]} */
const file = (path, text) => [path, `${path.endsWith('.md') ? `<!-- ${NOTICE} -->` : `# ${NOTICE}`}\n\n${text}\n`];

/** @type {(path: string, wanted: string) => void} */
function printDifference(path, wanted) {
  const committed = existsSync(join(ROOT, path)) ? path : devNull;
  const args = ['diff', '--no-index', '--no-color', '--no-ext-diff', '--unified=1', '--', committed, '-'];
  const { stdout } = spawnSync('git', args, { cwd: ROOT, input: wanted, encoding: 'utf8' });
  console.error(`${path} differs (- committed, + now):\n${stdout?.slice(stdout.indexOf('@@')) ?? ''}`);
}

const entries = await loadEntryPoints();
const commands = await loadCommands();
const { reports, program } = reportTypes(entries);
const surface = new Surface(program, entries);
const files = new Map([
  ...entries.map(({ name }, at) => file(`api/${name}.api.md`, reports[at])),
  file('api/package.txt', reportPackage(entries)),
  file('api/commands.txt', reportCommands(commands)),
  file('api/c-headers.txt', reportHeaders()),
  file('api/bindings.txt', reportBindings()),
  ...surface.pages.map((page) => file(`docs/api/${page.entry.name}.md`, writePage(surface, page))),
  file('docs/api/commands.md', writeCommandsPage(commands)),
  file('docs/api/README.md', writeIndex(surface.pages)),
]);

const present = FOLDERS.filter((folder) => existsSync(join(ROOT, folder))).flatMap((folder) =>
  readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`),
);
const leftOver = present.filter((path) => !files.has(path));
const changed = [...files].filter(([path, text]) => {
  return !present.includes(path) || readFileSync(join(ROOT, path), 'utf8') !== text;
});

if (!process.argv.includes('--check')) {
  for (const path of leftOver) rmSync(join(ROOT, path));
  for (const [path, text] of changed) {
    mkdirSync(dirname(join(ROOT, path)), { recursive: true });
    writeFileSync(join(ROOT, path), text);
  }
} else if (leftOver.length + changed.length > 0) {
  for (const path of leftOver) console.error(`${path} describes something that is gone`);
  for (const [path, text] of changed) {
    // The reference repeats what the reports show, and its lines are long.
    if (path.startsWith('api/')) printDifference(path, text);
    else console.error(`${path} is out of date`);
  }
  console.error(ADVICE);
  process.exitCode = 1;
}

for (const problem of surface.problems) console.error(problem);
if (surface.problems.length > 0) process.exitCode = 1;
