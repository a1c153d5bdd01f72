import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readlink, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { WesterlyError, wrongType } from '../../core/errors.js';
import { fileError } from '../../text/index.js';
import { type RsaKey, readPublicKeys } from '../keys.js';
import { ObjectFile } from '../link/object-file.js';
import { checkOptionNames } from '../options.js';
import { unwrap } from '../signature.js';
import { pathOf, readPath } from '../source.js';
import { checkBuildInfo, type ModuleManifest, readManifests } from './manifest.js';

/** What `installModules` checks. */
export interface InstallOptions {
  /** A public key, or several. With any, a file that none has signed is refused. */
  readonly key?: RsaKey | readonly RsaKey[] | undefined;
  /** Takes over a UUID that another file of the folder has, which is `EEXIST` otherwise. */
  readonly force?: boolean | undefined;
}

export const linkName = (uuid: string): string => `${uuid}.bin`;
const LINK_NAME = /^[\dA-F-]{36}\.bin$/;

/** Each link in the folder and where it leads. A plain file leads to itself. */
async function readLinks(folder: string): Promise<Map<string, string>> {
  const links = new Map<string, string>();
  for (const name of await readdir(folder)) {
    if (LINK_NAME.test(name)) links.set(name, await readlink(join(folder, name)).catch((): string => name));
  }
  return links;
}

async function place(folder: string, name: string, bytes: Buffer, links: string[], force = false): Promise<void> {
  await mkdir(folder, { recursive: true });
  const existing = await readLinks(folder);
  const taken = links.find((link: string): boolean => (existing.get(link) ?? name) !== name);
  if (taken !== undefined && !force) {
    const owner = `${join(folder, taken)} is ${existing.get(taken)} already`;
    throw new WesterlyError('EEXIST', `${owner}. Force the install to replace it`);
  }
  // Everything is made aside first, so that a failure changes nothing and a reader never sees half a file.
  const stage = join(folder, `.install-${randomUUID()}`);
  await mkdir(stage);
  try {
    await writeFile(join(stage, name), bytes);
    for (const link of links) await symlink(name, join(stage, link), 'file');
    for (const entry of [name, ...links]) await rename(join(stage, entry), join(folder, entry));
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
  for (const [link, target] of existing) if (target === name && !links.includes(link)) await rm(join(folder, link));
}

/**
 * Copies a file of modules into a firmware folder as `NAME.llext`, and links `UUID.bin` to it for each module. Links
 * for modules that the file no longer has are removed. Resolves to the paths that it wrote.
 */
export async function installModules(
  source: string | URL,
  folder: string,
  options: InstallOptions = {},
): Promise<{ file: string; links: string[] }> {
  checkOptionNames(options, ['key', 'force']);
  const path = pathOf(source);
  if (path === undefined) throw wrongType('source', 'a path, which gives the installed file its name', source);
  if (typeof folder !== 'string') throw wrongType('folder', 'a path', folder);
  const bytes = await readPath(path);
  const envelope = unwrap(bytes, path, readPublicKeys(options.key));
  const { elf } = new ObjectFile(envelope.elf, path);
  const links = readManifests(elf).map(({ uuid }: ModuleManifest): string => linkName(uuid));
  checkBuildInfo(elf);
  const name = `${parse(path).name}.llext`;
  try {
    await place(folder, name, bytes, links, options.force);
  } catch (cause) {
    const { code, syscall } = cause as NodeJS.ErrnoException;
    const what = `Cannot install ${path} in '${folder}'`;
    const isNoFolder = syscall === 'mkdir' && code === 'EEXIST';
    throw isNoFolder ? new WesterlyError('ENOTDIR', `${what}: it is not a folder`, { cause }) : fileError(what, cause);
  }
  return { file: join(folder, name), links: links.map((link: string): string => join(folder, link)) };
}
