// The package as its manifest describes it, and the report of what it offers at run time.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

/**
 * @typedef {object} EntryPoint
 * @property {string} name What its report and its page are called: `log`, or the package's name for the main one.
 * @property {string} specifier What users import: `westerly/log`.
 * @property {string} types The path of its declaration file.
 * @property {string} source The path of its index.ts.
 * @property {string[]} values The names that exist at run time.
 */

export const ROOT = join(import.meta.dirname, '../..');
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** @type {(path: string) => Promise<Record<string, unknown>>} */
export const importFile = (path) => import(pathToFileURL(join(ROOT, path)).href);

/** @type {() => Promise<EntryPoint[]>} */
export function loadEntryPoints() {
  const modules = Object.entries(manifest.exports).filter(([, file]) => file.endsWith('.js'));
  return Promise.all(
    modules.map(async ([subpath, file]) => ({
      name: subpath.slice('./'.length).replaceAll('/', '-') || manifest.name,
      specifier: manifest.name + subpath.slice('.'.length),
      types: join(ROOT, file.replace(/\.js$/, '.d.ts')),
      source: join(ROOT, file.replace('./dist/', './src/').replace(/\.js$/, '.ts')),
      values: Object.keys(await importFile(file)),
    })),
  );
}

/** The type reports cannot tell a class from its type alone, and this can. @type {(entries: EntryPoint[]) => string} */
export function reportPackage(entries) {
  const list = (/** @type {string} */ title, /** @type {string[]} */ names) => [title, ...names].join('\n  ');
  return [
    `node ${manifest.engines.node}`,
    list('bin', Object.keys(manifest.bin)),
    list('exports', Object.keys(manifest.exports)),
    ...entries.map(({ specifier, values }) => list(specifier, values)),
  ].join('\n\n');
}
