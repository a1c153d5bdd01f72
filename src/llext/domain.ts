import { checkInteger, outOfRange, WesterlyError, wrongType } from '../core/errors.js';
import { Rights, type Span } from '../hw/runtime/part.js';
import type { Caller } from './caller.js';
import { Extension } from './extension.js';
import type { Protection } from './link/layout.js';
import { GuestBuffer } from './memory.js';
import { mergeProtections } from './protections.js';

/** Whether user mode may read, write and execute. */
export type PartitionAccess = 'r' | 'rw' | 'rx' | 'rwx';

const ACCESS_RIGHTS: Readonly<Record<PartitionAccess, number>> = {
  r: Rights.read,
  rw: Rights.read | Rights.write,
  rx: Rights.read | Rights.execute,
  rwx: Rights.read | Rights.write | Rights.execute,
};

/** The memory that some extensions may use. Their calls run in user mode, with PMP around it. */
export class MemoryDomain {
  readonly #caller: Caller;
  readonly #extensions = new Set<Extension>();
  readonly #partitions = new Map<Span, Protection>();

  /** @internal */
  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** Opens the extension's regions, and those of all that it depends on. Throws `ENOSPC` if PMP cannot hold them. */
  add(extension: Extension): void {
    if (!(extension instanceof Extension) || !extension.runsOn(this.#caller)) {
      throw wrongType('extension', "an extension of the domain's machine", extension);
    }
    extension.checkLoaded();
    if (extension.domain === this) return;
    if (extension.domain !== undefined)
      throw new WesterlyError('EBUSY', `${extension.name} is in another memory domain`);
    this.#checkFits(this.#protectionsOf([...this.#extensions, extension]));
    this.#extensions.add(extension);
    extension.setDomain(this);
  }

  /** Its calls run in machine mode again. */
  remove(extension: Extension): void {
    if (this.#extensions.delete(extension)) extension.setDomain(undefined);
  }

  /** Opens more memory or registers: a span of whole words, or a buffer until it is freed. */
  addPartition(span: Span, access: PartitionAccess = 'rw'): void {
    if (!Object.hasOwn(ACCESS_RIGHTS, access)) throw outOfRange('access', 'r, rw, rx or rwx', access);
    const { base } = span;
    const size = span instanceof GuestBuffer ? Math.ceil(span.size / 4) * 4 : span.size;
    checkInteger('base', base, 0, 2 ** 32 - 4);
    checkInteger('size', size, 4, 2 ** 32 - base);
    if (base % 4 !== 0 || size % 4 !== 0) throw outOfRange('base and size', 'multiples of 4', `${base} and ${size}`);
    const partition = { base, size, rights: ACCESS_RIGHTS[access] };
    this.#checkFits([...this.protections, partition]);
    this.#partitions.set(span, partition);
  }

  /** Takes the object that was added. */
  removePartition(span: Span): void {
    if (!this.#partitions.delete(span)) throw new WesterlyError('ENOENT', 'The domain has no such partition');
  }

  /** @internal */
  get protections(): Protection[] {
    return this.#protectionsOf(this.#extensions);
  }

  #checkFits(protections: readonly Protection[]): void {
    mergeProtections([...this.#caller.resident.shared, ...protections]);
  }

  #protectionsOf(members: Iterable<Extension>): Protection[] {
    for (const span of this.#partitions.keys())
      if (span instanceof GuestBuffer && span.freed) this.#partitions.delete(span);
    const protections = [...this.#partitions.values()];
    const reached = new Set(members);
    for (const extension of reached) {
      protections.push(...extension.protections);
      for (const provider of extension.dependencies) reached.add(provider);
    }
    return protections;
  }
}
