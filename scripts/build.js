// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before any install.
// With --lean it builds dist alone, and a fresh clone gets only the packages that this needs.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 16)) {
  console.error(`Westerly needs Node 20.16 or later, and this is ${process.version}`);
  process.exit(1);
}

const root = join(import.meta.dirname, '..');
const compiler = join(root, 'node_modules/typescript/bin/tsc');
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const BUILD_TOOLS = ['typescript', '@types/node', 'esbuild'];
const ALL_TOOLS = Object.keys(manifest.devDependencies);
const lean = process.argv.includes('--lean');
/** As `prepare`, this script runs inside an install or a pack. */
const preparing = process.env.npm_lifecycle_event === 'prepare';

/** @type {(inputs: string[]) => string} */
function fingerprint(inputs) {
  const hash = createHash('sha256');
  for (const input of inputs) {
    const path = join(root, input);
    if (!existsSync(path)) continue;
    const names = statSync(path).isDirectory() ? readdirSync(path, { recursive: true }).sort() : [''];
    for (const name of names) {
      const file = join(path, name);
      // Editors leave dangling links as locks.
      if (!statSync(file, { throwIfNoEntry: false })?.isFile()) continue;
      hash.update(`${input}/${name}\0`).update(readFileSync(file));
    }
  }
  return hash.digest('hex');
}

/** Output goes to standard error, so that `npm pack --json` stays JSON. @type {(command: string, args: string[]) => void} */
function run(command, args) {
  const shell = command === 'npm' && process.platform === 'win32';
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** Calls `make` unless the stamp says that it has run on these very inputs. @type {(stamp: string, inputs: string[], make: () => void) => void} */
function refresh(stamp, inputs, make) {
  const path = join(root, stamp);
  const wanted = fingerprint(inputs);
  if (existsSync(path) && readFileSync(path, 'utf8') === wanted) return;
  // A run that is cut short must not leave the old stamp on half of the new output.
  rmSync(path, { force: true });
  make();
  writeFileSync(path, wanted);
}

/** Starts from an empty folder, so that nothing outlives its source. @type {(project: string, output: string) => void} */
function compile(project, output) {
  rmSync(join(root, output), { recursive: true, force: true });
  run(process.execPath, [compiler, '--project', project]);
}

/** @type {(tools: string[]) => boolean} */
const areInstalled = (tools) => tools.every((name) => existsSync(join(root, 'node_modules', name)));

/** @type {(folder: string) => void} */
function installIn(folder) {
  // These undo settings that npm hands down from the command that started this script.
  const resets = ['--include=dev', '--include=optional', '--no-dry-run', '--no-global'];
  run('npm', ['ci', '--prefix', folder, '--ignore-scripts', '--no-audit', '--no-fund', ...resets]);
}

/** npm cannot install some of the development packages, so it gets a manifest that names no others. @type {() => void} */
function installLean() {
  const staging = join(root, '.cache/install');
  const devDependencies = Object.fromEntries(BUILD_TOOLS.map((name) => [name, manifest.devDependencies[name]]));
  mkdirSync(staging, { recursive: true });
  writeFileSync(
    join(staging, 'package.json'),
    JSON.stringify({ dependencies: manifest.dependencies, devDependencies }),
  );
  copyFileSync(join(root, 'package-lock.json'), join(staging, 'package-lock.json'));
  installIn('.cache/install');
  rmSync(join(root, 'node_modules'), { recursive: true, force: true });
  renameSync(join(staging, 'node_modules'), join(root, 'node_modules'));
  rmSync(staging, { recursive: true });
}

const hasTools = areInstalled(lean ? BUILD_TOOLS : ALL_TOOLS);
// A lean install, or pruning the development packages, leaves the stamp behind.
if (!hasTools) rmSync(join(root, 'node_modules/.stamp'), { force: true });
refresh('node_modules/.stamp', ['package-lock.json'], () => {
  if (preparing && hasTools) return;
  if (lean && !areInstalled(ALL_TOOLS)) installLean();
  else installIn('.');
});

const library = ['package-lock.json', 'tsconfig.json', 'scripts/build.js', 'scripts/embed-log-thread.js', 'src'];
refresh('dist/.stamp', library, () => {
  compile('tsconfig.json', 'dist');
  run(process.execPath, ['scripts/embed-log-thread.js']);
});
if (!lean) {
  refresh('build/.stamp', [...library, 'tsconfig.programs.json', 'examples', 'bench'], () =>
    compile('tsconfig.programs.json', 'build'),
  );
}
