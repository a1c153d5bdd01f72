import { resolve } from 'node:path';
import { checkInteger, outOfRange, WesterlyError } from '../core/errors.js';
import { overlap } from '../hw/runtime/address-map.js';
import type { Span } from '../hw/runtime/part.js';
import { hex } from '../text/index.js';
import { alignUp, isAlignment, LARGEST_ALIGNMENT } from './addresses.js';
import type { HostFunction } from './caller.js';
import { MemoryDomain } from './domain.js';
import type { Extension } from './extension.js';
import { Heap, type HeapStats } from './heap.js';
import { BaseImage } from './imports/base-image.js';
import { readPublicKeys } from './keys.js';
import { checkName, Loader } from './loader.js';
import { clear, GuestBuffer, GuestMemory } from './memory.js';
import { ModuleLibrary } from './modules/library.js';
import { checkOptionNames, type ExtensionOptions } from './options.js';
import type { ExtensionPlatform } from './platform.js';
import { restoreExtensions, saveExtensions } from './saving.js';
import { defaultName, type ExtensionSource, pathOf, readSource } from './source.js';

/** The extensions of one machine, which gives it as `extensions`. It iterates over them in load order. */
export class ExtensionHost implements Iterable<Extension> {
  /** The board's RAM, with machine mode's rights. */
  readonly memory: GuestMemory;
  /** Finds modules by UUID, and makes instances of them. */
  readonly modules: ModuleLibrary;
  readonly #platform: ExtensionPlatform;
  readonly #baseImage: BaseImage;
  readonly #loader: Loader;
  /** The files of those that were loaded by path. */
  readonly #paths = new WeakMap<Extension, string>();
  #heap: Heap | undefined;

  /** @internal */
  constructor(platform: ExtensionPlatform, options: ExtensionOptions) {
    checkOptionNames(options, ['exports', 'output', 'deviceNames', 'key', 'firmwareDir', 'stackSize']);
    const { region } = platform;
    this.#platform = platform;
    this.memory = new GuestMemory(platform);
    this.#checkFree(region, 'The memory for extensions');
    this.#baseImage = new BaseImage(platform, options, (address: number): string | undefined =>
      this.#describe(address),
    );
    this.#loader = new Loader(
      this.#baseImage,
      this.memory,
      readPublicKeys(options.key),
      (): Heap => this.#requireHeap(),
    );
    const { caller, span } = this.#baseImage;
    this.#heap = new Heap({ base: span.base + span.size, size: region.size - span.size });
    this.modules = new ModuleLibrary({ host: this, loader: this.#loader, caller, platform }, options.firmwareDir);
    for (const [name, run] of Object.entries(options.exports ?? {})) this.exportFunction(name, run);
  }

  /**
   * Links an extension into the heap, and runs none of it. `name` is by default that of the file, without its ending.
   * If the name is loaded already, that extension gains a use and nothing is read; a default name that another file has
   * is `EEXIST`. Rejects with `ENODATA` for imports that nobody exports, `ENOEXEC` or `ENOTSUP` for a file that cannot
   * be linked, and `ENOMEM` if it does not fit, and then nothing stays allocated.
   */
  async load(source: ExtensionSource, options: { readonly name?: string | undefined } = {}): Promise<Extension> {
    checkOptionNames(options, ['name']);
    const { name = defaultName(source) } = options;
    checkName(name);
    this.#baseImage.caller.checkOpen();
    const path = pathOf(source);
    const label = path ?? name;
    const file = this.byName(name) === undefined ? await readSource(source, label) : undefined;
    // Another load of this name may have finished during the read.
    const present = this.byName(name);
    if (present === undefined) {
      const extension = this.#loader.load({ name, label, file: file as Buffer });
      if (path !== undefined) this.#paths.set(extension, resolve(path));
      return extension;
    }
    const other = this.#paths.get(present);
    if (options.name === undefined && other !== undefined && other !== resolve(label)) {
      throw new WesterlyError('EEXIST', `Cannot load ${label}: ${other} is loaded as ${name}, so give another name`);
    }
    present.loads++;
    return present;
  }

  byName(name: string): Extension | undefined {
    return this.#loader.extensions.get(name);
  }

  [Symbol.iterator](): Iterator<Extension> {
    return this.#loader.extensions.values();
  }

  /** The address of what the host, the firmware or the base image exports, in that order. */
  findSymbol(name: string): number | undefined {
    return this.#baseImage.find(name);
  }

  /** Offers a function to extensions that are loaded from now on. Returns its address, for use as a callback. */
  exportFunction(name: string, run: HostFunction): number {
    return this.#baseImage.exportFunction(name, run);
  }

  /** An empty memory domain. Extensions that are added to it run in user mode. */
  createDomain(): MemoryDomain {
    return new MemoryDomain(this.#baseImage.caller);
  }

  /** Undefined after `releaseHeap`. */
  get heap(): HeapStats | undefined {
    return this.#heap?.stats;
  }

  /**
   * A zeroed buffer in the heap. `alignment` is a power of two up to 64 KiB. Throws `ENOMEM` if no gap is large enough.
   */
  allocate(size: number, alignment = 8): GuestBuffer {
    checkInteger('size', size, 1, 2 ** 32);
    checkInteger('alignment', alignment, 1, LARGEST_ALIGNMENT);
    if (!isAlignment(alignment)) throw outOfRange('alignment', 'a power of two', alignment);
    const heap = this.#requireHeap();
    const block = heap.allocate(alignUp(size, 8), Math.max(4, alignment));
    if (block === undefined) {
      throw new WesterlyError(
        'ENOMEM',
        `Cannot allocate ${size} bytes: the heap's largest gap has ${heap.stats.largestFree}`,
      );
    }
    const bytes = this.memory.view(block.base, block.size, 'write');
    clear(bytes);
    return new GuestBuffer(block.base, bytes.subarray(0, size), (): void => heap.free(block));
  }

  /** Gives the heap's memory up. Throws `EBUSY` unless it is empty. */
  releaseHeap(): void {
    const blocks = this.#heap?.stats.blocks ?? 0;
    if (blocks > 0) throw new WesterlyError('EBUSY', `The heap still holds ${blocks} extensions or buffers`);
    this.#heap = undefined;
  }

  /** After `releaseHeap`, makes a span of on-chip RAM the heap. */
  initHeap(span: Span): void {
    const { base, size } = span;
    if (this.#heap !== undefined) throw new WesterlyError('EALREADY', 'There is a heap already: release it first');
    checkInteger('base', base, 0, 2 ** 32 - 1);
    checkInteger('size', size, 4, 2 ** 32 - base);
    this.#checkFree({ base, size }, 'The heap');
    if (overlap({ base, size }, this.#baseImage.span)) {
      throw new WesterlyError('EINVAL', `The heap at ${hex(base, 8)} overlaps the stack or the base image`);
    }
    this.#heap = new Heap({ base, size });
  }

  #checkFree(span: Span, what: string): void {
    const where = `${what}, ${hex(span.base, 8)} to ${hex(span.base + span.size - 1, 8)},`;
    try {
      for (const kind of ['read', 'write'] as const) this.memory.view(span.base, span.size, kind);
    } catch (cause) {
      throw new WesterlyError('EINVAL', `${where} must be on-chip RAM that the hart may read and write`, { cause });
    }
    if (this.#platform.firmwareSpans.some((taken: Span): boolean => overlap(taken, span))) {
      throw new WesterlyError('EINVAL', `${where} overlaps the firmware`);
    }
  }

  #requireHeap(): Heap {
    if (this.#heap !== undefined) return this.#heap;
    throw new WesterlyError('ENOMEM', 'The heap has been released: call initHeap() first');
  }

  /** Saves extensions, all by default, with their data and use counts. Their providers must be among them. */
  save(extensions: Iterable<Extension> = this): Uint8Array {
    return saveExtensions(this, extensions);
  }

  /**
   * Brings saved extensions back at their addresses, in this machine or one like it: all of them, or none. Throws
   * `ENOMEM` if those addresses are taken, and `ESTALE` if an import has moved.
   */
  restore(snapshot: Uint8Array): Extension[] {
    return restoreExtensions(this.#loader, this.memory, snapshot);
  }

  #describe(address: number): string | undefined {
    for (const extension of this) {
      const text = extension.describe(address);
      if (text !== undefined) return text;
    }
    return undefined;
  }

  /** @internal The machine is closing. */
  close(): void {
    this.#baseImage.caller.close();
  }
}
