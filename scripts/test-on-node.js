// Runs the unit and docs suites on another release of Node: `npm run test:node -- 22 [arguments for vitest]`.
import { spawnSync } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';
import { NODE_MAJORS, nodeBinary } from './node-binary.js';

const [major, ...rest] = process.argv.slice(2);
if (!NODE_MAJORS.includes(major)) {
  console.error(`Name a release of Node: ${NODE_MAJORS.join(', ')}`);
  process.exit(2);
}

const root = join(import.meta.dirname, '..');
const binary = nodeBinary(major);
const projects = rest.some((argument) => argument.startsWith('--project')) ? [] : ['--project=unit', '--project=docs'];
const { status } = spawnSync(binary, ['node_modules/vitest/vitest.mjs', 'run', ...projects, ...rest], {
  cwd: root,
  stdio: 'inherit',
  // So that a test which starts `node` by name gets the same one.
  env: { ...process.env, PATH: dirname(binary) + delimiter + process.env.PATH },
});
process.exitCode = status ?? 1;
