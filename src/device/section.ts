import { outOfRange, WesterlyError, wrongType } from '../core/errors.js';

/** How a `Section` treats its entries. */
export interface SectionOptions {
  /** Freezes each entry as it is added, and forbids `replace`. */
  readonly readOnly?: boolean | undefined;
}

/** A typed collection that any module adds to. Entries are visited in name order, whatever order they came in. */
export class Section<Entry> implements Iterable<Entry> {
  readonly name: string;
  readonly readOnly: boolean;
  readonly #entries = new Map<string, Entry>();
  /** Undefined after an addition, until somebody reads. A visit keeps the list that it began with. */
  #sortedNames: readonly string[] | undefined;

  /** `name` is what errors call the section. */
  constructor(name: string, options: SectionOptions = {}) {
    this.name = name;
    this.readOnly = options.readOnly ?? false;
  }

  get count(): number {
    return this.#entries.size;
  }

  /** In order of code units, as a linker sorts: `d10` comes before `d2`, and `Z` before `a`. */
  get names(): readonly string[] {
    this.#sortedNames ??= Object.freeze([...this.#entries.keys()].sort());
    return this.#sortedNames;
  }

  /** Returns the entry. A name that is taken throws `EEXIST`. */
  add<Added extends Entry>(name: string, entry: Added): Added {
    if (typeof name !== 'string' || name === '') {
      throw wrongType(`The name of an entry in ${this.name}`, 'a string that is not empty', name);
    }
    if (this.#entries.has(name)) {
      throw new WesterlyError('EEXIST', `The section ${this.name} already has an entry named ${JSON.stringify(name)}`);
    }
    this.#entries.set(name, this.readOnly ? Object.freeze(entry) : entry);
    this.#sortedNames = undefined;
    return entry;
  }

  /** Throws `EROFS` in a read-only section, and `ENOENT` for a name that it lacks. */
  replace(name: string, entry: Entry): void {
    if (this.readOnly) throw new WesterlyError('EROFS', `The section ${this.name} is read-only`);
    if (!this.#entries.has(name)) {
      throw new WesterlyError('ENOENT', `The section ${this.name} has no entry named ${JSON.stringify(name)}`);
    }
    this.#entries.set(name, entry);
  }

  get(name: string): Entry | undefined {
    return this.#entries.get(name);
  }

  /** By its position in name order. Throws a `RangeError` past the end. */
  at(index: number): Entry {
    const name = Number.isInteger(index) ? this.names[index] : undefined;
    if (name === undefined) throw outOfRange(`An index into ${this.name}`, `0 or more, and below ${this.count}`, index);
    return this.#entries.get(name) as Entry;
  }

  *[Symbol.iterator](): Iterator<Entry> {
    for (const name of this.names) yield this.#entries.get(name) as Entry;
  }
}
