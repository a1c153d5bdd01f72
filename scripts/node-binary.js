// Other releases of Node, for the tests: conda-forge's builds, or the binaries that WESTERLY_NODE_22 and so on name.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The release that stands for each supported major version. */
const RELEASES = { 20: '20.20.2', 22: '22.22.3', 24: '24.16.0' };

export const NODE_MAJORS = Object.keys(RELEASES);
export const RUNNING_MAJOR = process.versions.node.split('.')[0];

/** @type {(major: string, folder: string) => void} */
function install(major, folder) {
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  const args = ['create', '--yes', '--quiet', '--prefix', folder, ...channel, `nodejs=${RELEASES[major]}`];
  const { status, error } = spawnSync('micromamba', args, { stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  const cause = error?.code === 'ENOENT' ? 'micromamba is not on the PATH' : 'micromamba failed';
  throw new Error(`Cannot install Node ${major}: ${cause}. WESTERLY_NODE_${major} can name a binary instead.`);
}

/** The path of a binary of that major version. The first call installs it into .cache/. @type {(major: string) => string} */
export function nodeBinary(major) {
  if (major === RUNNING_MAJOR) return process.execPath;
  const named = process.env[`WESTERLY_NODE_${major}`];
  if (named) return named;

  const folder = join(import.meta.dirname, '../.cache', `node-${RELEASES[major]}`);
  // An environment cannot be moved into place, so a stamp tells a whole one from one that was cut short.
  const stamp = join(folder, '.stamp');
  if (!existsSync(stamp)) {
    rmSync(folder, { recursive: true, force: true });
    install(major, folder);
    writeFileSync(stamp, '');
  }
  return join(folder, process.platform === 'win32' ? 'node.exe' : 'bin/node');
}
