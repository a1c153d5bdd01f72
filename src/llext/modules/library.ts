import { realpath } from 'node:fs/promises';
import { join } from 'node:path';
import type { WaitOptions } from '../../core/doorbell.js';
import { WesterlyError, wrongType } from '../../core/errors.js';
import type { ByteRing } from '../../core/index.js';
import { type ElfSection, SectionFlag } from '../../hw/elf/elf-file.js';
import { Turns } from '../../hw/support/turns.js';
import { plural, printable } from '../../text/index.js';
import type { Caller } from '../caller.js';
import type { Extension } from '../extension.js';
import type { ExtensionHost } from '../host.js';
import type { PlacedSection, Protection } from '../link/layout.js';
import type { LinkedImage } from '../link/linker.js';
import type { Loader } from '../loader.js';
import type { ExtensionPlatform } from '../platform.js';
import { readPath } from '../source.js';
import { linkName } from './install.js';
import { type ModuleCode, ModuleInstance } from './instance.js';
import { checkBuildInfo, hasManifests, type LinkedManifest, normalUuid, readManifests } from './manifest.js';
import { ModuleRings } from './rings.js';

/** How an instance starts. `timeoutMs` is for each call that this takes, and 10 s by default. */
export interface InstanceOptions extends WaitOptions {
  /** Bytes for the module's `init`. They last as long as the instance. */
  readonly config?: ArrayBufferView | undefined;
}

/** @internal */
export interface LibraryContext {
  readonly host: ExtensionHost;
  readonly loader: Loader;
  readonly caller: Caller;
  readonly platform: ExtensionPlatform;
}

/** The firmware, or a file that is loaded while any of its modules has an instance. */
interface Provider {
  readonly extension: Extension | undefined;
  readonly manifests: readonly LinkedManifest[];
  /** The UUID of each instance. */
  readonly instances: string[];
}

const findIn = (manifests: readonly LinkedManifest[], uuid: string): LinkedManifest | undefined =>
  manifests.find((manifest: LinkedManifest): boolean => manifest.uuid === uuid);

/** Finds modules by UUID: first among those that are built into the firmware, and then in the firmware folders. */
export class ModuleLibrary {
  readonly #context: LibraryContext;
  readonly #folders: readonly string[];
  readonly #providers = new Set<Provider>();
  readonly #rings: ModuleRings;
  readonly #turns = new Turns();

  /** @internal */
  constructor(context: LibraryContext, folders: string | readonly string[] = []) {
    this.#context = context;
    this.#folders = [folders].flat();
    for (const folder of this.#folders)
      if (typeof folder !== 'string') throw wrongType('firmwareDir', 'a path', folder);
    this.#rings = new ModuleRings(context.host);
    const { firmware } = context.platform;
    if (firmware === undefined || !hasManifests(firmware)) return;
    checkBuildInfo(firmware);
    this.#providers.add({ extension: undefined, manifests: readManifests(firmware), instances: [] });
  }

  /** A `ByteRing` in the heap, for a module to read or write. Any thread may have its other side. */
  createRing(capacity: number): ByteRing {
    return this.#rings.create(capacity);
  }

  /** Closes a ring and frees its memory, so no thread may use it afterwards. Throws `EBUSY` while an instance has it. */
  freeRing(ring: ByteRing): void {
    this.#rings.free(ring);
  }

  /**
   * Loads and brings up the module's file if need be, and calls the module's `init`. Rejects with `ENOENT` if nothing
   * has the UUID, and with `EBUSY` past the manifest's limit of instances.
   */
  async instantiate(uuid: string, options: InstanceOptions = {}): Promise<ModuleInstance> {
    const id = normalUuid(uuid);
    const { config = new Uint8Array(0) } = options;
    if (!ArrayBuffer.isView(config)) throw wrongType('config', 'a typed array', config);
    const provider = await this.#turns.take((): Promise<Provider> => this.#acquire(id, options));
    const release = (): Promise<void> => this.#turns.take((): Promise<void> => this.#release(provider, id));
    try {
      const code = this.#codeOf(provider, id, release);
      return await ModuleInstance.create(code, this.#context.host, this.#rings, config, options);
    } catch (error) {
      await release().catch((): void => {});
      throw error;
    }
  }

  #codeOf({ extension, manifests }: Provider, uuid: string, release: () => Promise<void>): ModuleCode {
    const { caller, platform } = this.#context;
    const manifest = findIn(manifests, uuid) as LinkedManifest;
    const isCode = ({ flags, address, size }: ElfSection): boolean =>
      (flags & SectionFlag.execute) !== 0 && manifest.entryPoint >= address && manifest.entryPoint < address + size;
    return {
      manifest,
      extension,
      isEntryFunction: extension?.holdsCode(manifest.entryPoint) ?? platform.firmware?.sections.some(isCode) ?? false,
      call: (
        address: number,
        args: readonly number[],
        limits: WaitOptions,
        extra: readonly Protection[],
      ): Promise<number> =>
        extension?.callWith<'int32'>(address, args, limits, extra) ??
        caller.call(address, args, limits, (): undefined => undefined),
      release,
    };
  }

  async #acquire(uuid: string, limits: WaitOptions): Promise<Provider> {
    for (const known of this.#providers) if (known.extension?.state === 'unloaded') this.#providers.delete(known);
    const provider =
      [...this.#providers].find(({ manifests }: Provider): boolean => findIn(manifests, uuid) !== undefined) ??
      (await this.#load(uuid, limits));
    const { name, maxInstances } = findIn(provider.manifests, uuid) as LinkedManifest;
    if (
      maxInstances > 0 &&
      provider.instances.filter((other: string): boolean => other === uuid).length >= maxInstances
    ) {
      throw new WesterlyError(
        'EBUSY',
        `The module ${printable(name)} has ${plural(maxInstances, 'instance')}, which is all that it allows`,
      );
    }
    provider.instances.push(uuid);
    return provider;
  }

  async #find(uuid: string): Promise<string> {
    for (const folder of this.#folders) {
      try {
        return await realpath(join(folder, linkName(uuid)));
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      }
    }
    const searched =
      this.#folders.length === 0
        ? 'there is no firmwareDir'
        : `no ${linkName(uuid)} in ${this.#folders.join(', ')} leads to a file`;
    throw new WesterlyError('ENOENT', `There is no module ${uuid}: it is not built into the firmware, and ${searched}`);
  }

  async #load(uuid: string, limits: WaitOptions): Promise<Provider> {
    const { host, loader } = this.#context;
    const label = await this.#find(uuid);
    const file = await readPath(label);
    const object = loader.open(file, label);
    if (findIn(readManifests(object.elf), uuid) === undefined)
      throw object.refusal(`it has no module ${uuid}`, 'ENOENT');
    checkBuildInfo(object.elf);
    if (host.byName(uuid) !== undefined) throw object.refusal(`another extension has the name ${uuid}`, 'EEXIST');
    let manifests: LinkedManifest[] = [];
    const check = (image: LinkedImage): void => {
      manifests = readManifests(object.elf, ({ index, name }: ElfSection): Buffer => {
        if (!image.layout.sections.has(index)) throw object.refusal(`${name} is not an allocated section`, 'EPROTO');
        return image.contentsOf(image.layout.sections.get(index) as PlacedSection);
      });
    };
    const extension = loader.load({ name: uuid, label, file, check }, object);
    try {
      if (manifests.some(({ userMode }: LinkedManifest): boolean => userMode)) host.createDomain().add(extension);
      await extension.bringUp(limits);
    } catch (error) {
      extension.unload();
      throw error;
    }
    const provider = { extension, manifests, instances: [] };
    this.#providers.add(provider);
    return provider;
  }

  async #release(provider: Provider, uuid: string): Promise<void> {
    const { extension, instances } = provider;
    instances.splice(instances.indexOf(uuid), 1);
    // A file that others import from stays up, for the next instance.
    if (extension === undefined || instances.length > 0 || extension.useCount > 1) return;
    this.#providers.delete(provider);
    if (extension.state === 'unloaded') return;
    try {
      await extension.tearDown();
    } finally {
      extension.unload();
    }
  }
}
