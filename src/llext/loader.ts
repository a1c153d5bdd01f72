// From the bytes of a file to an extension in the heap. Each load is one synchronous step, done whole or not at all.

import type { KeyObject } from 'node:crypto';
import { outOfRange, WesterlyError, wrongType } from '../core/errors.js';
import type { Span } from '../hw/runtime/part.js';
import { hex } from '../text/index.js';
import { Extension } from './extension.js';
import type { Heap } from './heap.js';
import type { BaseImage } from './imports/base-image.js';
import { Layout } from './link/layout.js';
import { LinkedImage } from './link/linker.js';
import { ObjectFile } from './link/object-file.js';
import { clear, type GuestMemory } from './memory.js';
import { unwrap } from './signature.js';

const LONGEST_NAME = 255;
const MOST_DEPENDENCIES = 64;
/** Each hint is a search of the firmware. */
const MOST_HINTS = 100;

export function checkName(name: unknown): asserts name is string {
  if (typeof name !== 'string') throw wrongType('name', 'a string, unless the source is a path', name);
  if (name === '' || /\p{Cc}/u.test(name)) throw outOfRange('name', 'text with no control characters', name);
  const length = Buffer.byteLength(name);
  if (length > LONGEST_NAME) {
    throw new WesterlyError('ENAMETOOLONG', `An extension's name has at most ${LONGEST_NAME} bytes, not ${length}`);
  }
}

export interface LoadRequest {
  readonly name: string;
  /** What errors call the file. */
  readonly label: string;
  readonly file: Buffer;
  /** The address that it must have. */
  readonly base?: number | undefined;
  /** Sees the linked bytes before anything is written, and may refuse them. */
  readonly check?: ((image: LinkedImage) => void) | undefined;
}

export class Loader {
  /** In load order, which has providers first. */
  readonly extensions: Map<string, Extension> = new Map();
  readonly #baseImage: BaseImage;
  readonly #memory: GuestMemory;
  readonly #keys: readonly KeyObject[];
  readonly #heap: () => Heap;

  constructor(baseImage: BaseImage, memory: GuestMemory, keys: readonly KeyObject[], heap: () => Heap) {
    this.#baseImage = baseImage;
    this.#memory = memory;
    this.#keys = keys;
    this.#heap = heap;
  }

  /** Nothing of a file is parsed until its signature has been checked. */
  open(file: Buffer, label: string): ObjectFile {
    return new ObjectFile(unwrap(file, label, this.#keys).elf, label);
  }

  load(request: LoadRequest, object: ObjectFile = this.open(request.file, request.label)): Extension {
    const { name, file } = request;
    const { caller } = this.#baseImage;
    caller.checkOpen();
    const layout = new Layout(object);
    const { imports, dependencies } = this.#resolve(object);
    const heap = this.#heap();
    const block = this.#allocate(heap, layout, request.base);
    try {
      const image = new LinkedImage(layout, block.base, imports);
      request.check?.(image);
      const target = this.#memory.view(block.base, block.size, 'write');
      const onUnload = (): void => {
        this.extensions.delete(name);
        // A call through a stale pointer then meets an illegal instruction, and the next user finds zeros.
        clear(target);
        heap.free(block);
      };
      const extension = new Extension({ name, file, image, imports, dependencies, caller, onUnload });
      clear(target);
      target.set(image.bytes);
      this.extensions.set(name, extension);
      return extension;
    } catch (error) {
      heap.free(block);
      throw error;
    }
  }

  #allocate(heap: Heap, { file, size, alignment }: Layout, base: number | undefined): Span {
    const block = base === undefined ? heap.allocate(size, alignment) : heap.allocateAt(base, size);
    if (block !== undefined) return block;
    if (base !== undefined)
      throw file.refusal(`its ${size} bytes at ${hex(base, 8)} are not free in the heap`, 'ENOMEM');
    throw file.refusal(`it needs ${size} bytes, and the heap's largest gap has ${heap.stats.largestFree}`, 'ENOMEM');
  }

  #resolve(object: ObjectFile): { imports: Map<string, number>; dependencies: Extension[] } {
    const imports = new Map<string, number>();
    const providers = new Set<Extension>();
    const missing: string[] = [];
    const loaded = [...this.extensions.values()];
    for (const { name, weak } of object.imports) {
      let address = this.#baseImage.find(name);
      if (address === undefined) {
        const provider = loaded.find(({ exports }: Extension): boolean => exports.has(name));
        if (provider !== undefined) providers.add(provider);
        address = provider?.exports.get(name);
      }
      if (address !== undefined) imports.set(name, address);
      else if (!weak) missing.push(name);
    }
    if (missing.length > 0) throw this.#missing(object, missing.sort(), loaded);
    if (providers.size > MOST_DEPENDENCIES) {
      throw object.refusal(
        `it imports from ${providers.size} extensions, and ${MOST_DEPENDENCIES} is the most`,
        'E2BIG',
      );
    }
    return { imports, dependencies: [...providers] };
  }

  #missing(object: ObjectFile, names: readonly string[], loaded: readonly Extension[]): Error {
    const explained = names.map((name: string, index: number): string => {
      if (index >= MOST_HINTS) return name;
      const owner = loaded.find(({ symbols }: Extension): boolean => symbols.has(name));
      const hint = owner === undefined ? this.#baseImage.hintFor(name) : `${owner.name} has it, and does not export it`;
      return hint === undefined ? name : `${name} (${hint})`;
    });
    return Object.assign(object.refusal(`nothing exports ${explained.join(', ')}`, 'ENODATA'), { symbols: names });
  }
}
