// Other releases of Node, for the tests. They come from the npm registry.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');

/** The supported releases besides the one that runs the tests. */
export const NODE_VERSIONS = ['22.24.0', '24.23.0'];

const IS_WINDOWS = process.platform === 'win32';

/** The npm package that holds Node's binary for this platform. @type {() => string} */
function packageName() {
  const platform = `${IS_WINDOWS ? 'win' : process.platform}-${process.arch}`;
  return platform === 'darwin-arm64' ? `node-bin-${platform}` : `node-${platform}`;
}

/** The path of that release's binary. The first call installs it into .cache/. @type {(version: string) => string} */
export function nodeBinary(version) {
  const folder = join(ROOT, '.cache', `node-${version}`);
  const binary = join(folder, 'node_modules', packageName(), 'bin', IS_WINDOWS ? 'node.exe' : 'node');
  if (existsSync(binary)) return binary;

  // Installed aside and then renamed, so that another test never finds half of it.
  mkdirSync(join(ROOT, '.cache'), { recursive: true });
  const staging = mkdtempSync(`${folder}-`);
  try {
    writeFileSync(join(staging, 'package.json'), '{ "private": true }\n');
    const flags = ['--prefix', '.', '--ignore-scripts', '--no-audit', '--no-fund'];
    execFileSync('npm', ['install', ...flags, `${packageName()}@${version}`], { cwd: staging, shell: IS_WINDOWS });
    renameSync(staging, folder);
  } catch (error) {
    if (!existsSync(binary)) throw error;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return binary;
}
