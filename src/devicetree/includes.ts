// Finding the files that `#include`, `/include/` and `/incbin/` name, and the limits on doing so.
import { isAbsolute, join } from 'node:path';
import { formatSize } from '../text/index.js';
import { fail } from './diagnostics.js';
import { isFile } from './files.js';
import { MAX_INCLUSIONS, MAX_NESTING, MAX_REREAD_CHARACTERS, MAX_SELF_INCLUSIONS } from './limits.js';
import type { Place } from './location.js';

/** The first of `folders` that holds `name`. */
export function findFile(name: string, folders: readonly string[]): { path: string; index: number } | undefined {
  if (isAbsolute(name)) return isFile(name) ? { path: name, index: -1 } : undefined;
  for (const [index, folder] of folders.entries()) {
    const path = join(folder, name);
    if (isFile(path)) return { path, index };
  }
  return undefined;
}

export function failToFind(name: string, folders: readonly string[], place: Place): never {
  const searched = folders.length === 0 ? 'no include folder is given' : `searched ${folders.join(', ')}`;
  return fail(`cannot find '${name}' (${searched}); add its folder with -I or --zephyr`, place);
}

/** Refuses includes that go round in a circle or multiply. */
export class IncludeGuard {
  readonly #open: string[] = [];
  readonly #seen = new Set<string>();
  #count = 0;
  #reread = 0;

  get depth(): number {
    return this.#open.length;
  }

  /** Returns whether the file is new. */
  enter(path: string, length: number, place: Place | undefined): boolean {
    // A guarded header may well include itself once.
    if (this.#open.filter((open: string): boolean => open === path).length >= MAX_SELF_INCLUSIONS) {
      fail(`include cycle: ${[...this.#open.slice(this.#open.lastIndexOf(path)), path].join(' -> ')}`, place);
    }
    if (this.#open.length > MAX_NESTING) fail(`includes nest deeper than the limit of ${MAX_NESTING}`, place);
    const isNew = this.count(path, length, place);
    this.#open.push(path);
    return isNew;
  }

  /** As `enter`, for a file that includes no other. */
  count(path: string, length: number, place: Place | undefined): boolean {
    if (++this.#count > MAX_INCLUSIONS) fail(`more includes than the limit of ${MAX_INCLUSIONS}`, place);
    const isNew = !this.#seen.has(path);
    this.#seen.add(path);
    if (!isNew) this.#reread += length;
    if (this.#reread > MAX_REREAD_CHARACTERS) {
      fail(`files that are included again exceed the limit of ${formatSize(MAX_REREAD_CHARACTERS)}`, place);
    }
    return isNew;
  }

  leave(): void {
    this.#open.pop();
  }
}
