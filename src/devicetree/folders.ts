import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fail } from './diagnostics.js';
import { isFolder } from './files.js';
import type { LoadOptions } from './options.js';

export interface Folders {
  readonly include: readonly string[];
  readonly bindings: readonly string[];
}

function subfolders(folder: string): string[] {
  if (!isFolder(folder)) return [];
  return readdirSync(folder)
    .sort()
    .map((name: string): string => join(folder, name))
    .filter(isFolder);
}

function includeFoldersOf(root: string): string[] {
  const dts = join(root, 'dts');
  const architectures = subfolders(dts).filter((folder: string): boolean => folder !== join(dts, 'bindings'));
  return [
    join(root, 'include'),
    join(root, 'include/zephyr'),
    join(dts, 'common'),
    join(dts, 'vendor'),
    ...architectures,
    dts,
  ];
}

const hasSources = (root: string): boolean => isFolder(join(root, 'dts'));

/** An application or a shield keeps the overlays for single boards and SoCs one folder down. */
function rootsOfOverlay(file: string): string[] {
  const folder = dirname(file);
  return ['boards', 'socs'].includes(basename(resolve(folder))) ? [folder, join(folder, '..')] : [folder];
}

/** The folders that the options name, and then those that Zephyr's build would add for the board. */
export function findFolders(board: string, options: LoadOptions): Folders {
  const trees = [options.zephyr ?? []].flat();
  for (const tree of trees) {
    if (!hasSources(tree) && !isFolder(join(tree, 'include'))) {
      fail(`'${tree}' is not a Zephyr tree or module: it has no dts or include folder`, undefined);
    }
  }
  // West checks vendors' modules out beside the tree, and their pin definitions are part of many boards.
  const modules = trees
    .flatMap((tree: string): string[] => subfolders(join(tree, '../modules/hal')))
    .filter(hasSources);
  // A board, a shield or an application may bring a dts folder of its own.
  const own = [...(options.overlays ?? []).flatMap(rootsOfOverlay), dirname(board)];
  const roots = trees.length === 0 ? [] : [...own, ...trees, ...modules];
  const usualBindings = roots.map((root: string): string => join(root, 'dts/bindings'));
  return {
    include: [...new Set([...(options.includeDirs ?? []), ...roots.flatMap(includeFoldersOf).filter(isFolder)])],
    bindings: [...(options.bindingDirs ?? []), ...usualBindings.filter(isFolder)],
  };
}
