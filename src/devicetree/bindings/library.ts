import { type Dirent, readdirSync, realpathSync } from 'node:fs';
import { basename, join, sep } from 'node:path';
import { systemCause } from '../../text/index.js';
import { fail, type Report } from '../diagnostics.js';
import { isFile, isFolder, readText } from '../files.js';
import { MAX_BINDING_BYTES, MAX_NESTING } from '../limits.js';
import { locate, type Place, SourceText } from '../location.js';
import { didYouMean } from '../suggest.js';
import { type Binding, parseBinding, syntheticBinding } from './binding.js';
import { mergeIncludes } from './includes.js';
import { isMapping, type Mapping, parseYaml, type Value } from './yaml.js';

/** Finds what a file may be the binding of, at far less cost than parsing it. */
const COMPATIBLE = /compatible["']?[ \t]*:(?:\s|#.*\n|[&!]\S*\s|[>|][-+]?\s){0,200}["']?([\w,.+/@-]*[\w+])/g;

/** Adds the YAML files below a folder. One that is reached twice, by a link or as a subfolder, counts once. */
function listFiles(folder: string, visited: Set<string>, files: string[], knownRealPath?: string): void {
  let entries: Dirent[];
  let realPath: string;
  try {
    realPath = knownRealPath ?? realpathSync(folder);
    if (visited.has(realPath)) return;
    entries = readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    fail(`cannot read the binding folder '${folder}': ${systemCause(error)}`, undefined);
  }
  visited.add(realPath);
  for (const entry of entries.sort((a: Dirent, b: Dirent): number => (a.name < b.name ? -1 : 1))) {
    // Editors and macOS leave hidden files beside the real ones.
    if (entry.name.startsWith('.')) continue;
    const path = folder.endsWith(sep) ? folder + entry.name : folder + sep + entry.name;
    const isLink = entry.isSymbolicLink();
    if (entry.isDirectory()) listFiles(path, visited, files, realPath + sep + entry.name);
    else if (isLink && isFolder(path)) listFiles(path, visited, files);
    else if (/\.ya?ml$/.test(entry.name) && (isLink ? isFile(path) : entry.isFile())) files.push(path);
  }
}

/** The bindings in some folders. Only those of the wanted compatibles are parsed. */
export class BindingLibrary {
  readonly #report: Report;
  readonly #pathsByName = new Map<string, string>();
  readonly #includes = new Map<string, Mapping>();
  readonly #openIncludes: string[] = [];
  readonly #bindings = new Map<string, { binding: Binding; place: Place | undefined }[]>();

  constructor(folders: readonly string[], wanted: ReadonlySet<string>, report: Report) {
    this.#report = report;
    const files: string[] = [];
    const visited = new Set<string>();
    for (const folder of folders) listFiles(folder, visited, files);
    for (const path of files) this.#pathsByName.set(basename(path), path);
    for (const path of wanted.size === 0 ? [] : files) report.attempt((): void => this.#consider(path, wanted));
  }

  has(compatible: string): boolean {
    return this.#bindings.has(compatible);
  }

  /** A binding for one of `buses` comes before one for any bus. */
  find(compatible: string, buses: readonly string[]): Binding | undefined {
    const candidates = this.#bindings.get(compatible) ?? [];
    for (const bus of [...buses, undefined]) {
      for (const { binding } of candidates) if (binding.onBus === bus) return binding;
    }
    return undefined;
  }

  /** Why a node on `buses` found no binding, if a file seems to be meant for it. */
  explainMiss(compatible: string, buses: readonly string[]): string | undefined {
    const others = this.#bindings.get(compatible)?.map(({ binding }: { binding: Binding }): unknown => binding.onBus);
    if (others !== undefined)
      return `'${compatible}' has one only on the bus ${others.join(' or ')}, and the node is on ${buses.join(' and ') || 'no bus'}`;
    const namesake = this.#pathsByName.get(`${compatible}.yaml`);
    return namesake && `${namesake} does not say 'compatible: "${compatible}"'`;
  }

  #consider(file: string, wanted: ReadonlySet<string>): void {
    const text = readText(file, undefined, MAX_BINDING_BYTES);
    if (!/\S/.test(text)) this.#report.warn(`the binding '${file}' is empty`, undefined);
    let isCandidate = false;
    for (const [, compatible] of text.matchAll(COMPATIBLE)) isCandidate ||= wanted.has(compatible as string);
    if (!isCandidate) return;
    const raw = parseYaml(new SourceText(file, text));
    const entry = isMapping(raw) ? raw.get('compatible') : undefined;
    if (!isMapping(raw) || typeof entry?.value !== 'string' || !wanted.has(entry.value)) return;
    const load = (name: string, place: Place): Mapping => this.#include(name, place);
    const binding = this.#report.attempt((): Binding => parseBinding(raw, { file, load, report: this.#report }));
    if (binding === undefined)
      this.#register({ ...syntheticBinding([], true), file, compatible: entry.value }, undefined);
    else if (binding.description === undefined)
      this.#report.warn("Zephyr's build wants a description in this binding", entry.place);
    for (let level = binding; level !== undefined; level = level.child) this.#register(level, entry.place);
  }

  /** A binding that could not be read has no place, and only keeps its nodes from drawing further errors. */
  #register(binding: Binding, place: Place | undefined): void {
    if (binding.compatible === undefined) return;
    const known = this.#bindings.get(binding.compatible) ?? [];
    for (const other of known) {
      if (place === undefined || other.place === undefined || other.binding.onBus !== binding.onBus) continue;
      const bus = binding.onBus === undefined ? '' : ` on the bus '${binding.onBus}'`;
      this.#report.error(`'${binding.compatible}'${bus} already has a binding, at ${locate(other.place)}`, place);
    }
    this.#bindings.set(binding.compatible, [...known, { binding, place }]);
  }

  #include(name: string, place: Place): Mapping {
    const known = this.#includes.get(name);
    if (known !== undefined) return known;
    const open = this.#openIncludes;
    if (open.includes(name)) fail(`include cycle: ${[...open.slice(open.indexOf(name)), name].join(' -> ')}`, place);
    if (open.length >= MAX_NESTING) fail(`includes nest deeper than the limit of ${MAX_NESTING}`, place);
    const path = this.#pathsByName.get(name);
    if (path === undefined)
      fail(`no binding folder holds '${name}'${didYouMean(name, this.#pathsByName.keys())}`, place);
    const raw: Value = parseYaml(new SourceText(path, readText(path, place, MAX_BINDING_BYTES)));
    if (!isMapping(raw)) fail(`'${path}' is not a binding: it holds no mapping`, place);
    open.push(name);
    try {
      const merged = mergeIncludes(raw, (inner: string, at: Place): Mapping => this.#include(inner, at));
      this.#includes.set(name, merged);
      return merged;
    } finally {
      open.pop();
    }
  }
}

/** The vendors' names by prefix, from the `vendor-prefixes.txt` of each folder. */
export function readVendors(folders: readonly string[]): Map<string, string> {
  const vendors = new Map<string, string>();
  for (const path of folders.map((folder: string): string => join(folder, 'vendor-prefixes.txt')).filter(isFile)) {
    for (const [, prefix, name] of readText(path).matchAll(/^([^#\s]+)\t(.+)$/gm)) {
      vendors.set(prefix as string, (name as string).trim());
    }
  }
  return vendors;
}
