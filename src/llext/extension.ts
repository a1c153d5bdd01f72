import type { WaitOptions } from '../core/doorbell.js';
import { outOfRange, WesterlyError } from '../core/errors.js';
import type { ElfSection } from '../hw/elf/elf-file.js';
import { Rights, type Span } from '../hw/runtime/part.js';
import { hex, printable } from '../text/index.js';
import type { Caller, CallOptions } from './caller.js';
import type { MemoryDomain } from './domain.js';
import type { CallArgument, CallResults } from './frame.js';
import { headerOf, type SectionHeader } from './inspect.js';
import type { Protection } from './link/layout.js';
import { type LinkedImage, type NamedSpan, nameAt } from './link/linker.js';
import type { RegionName } from './link/object-file.js';

/** `up` follows `bringUp`, `failed` a bring-up that did not finish, and `down` a teardown. */
export type ExtensionState = 'loaded' | 'up' | 'failed' | 'down' | 'unloaded';

/** A section's header, with the size that it has in the file. */
export interface LoadedSection extends SectionHeader {
  /** Undefined if it is not loaded. */
  readonly address: number | undefined;
}

/** @internal What the loader hands over. */
export interface Loaded {
  readonly name: string;
  /** The file as it came, signature and all. */
  readonly file: Buffer;
  readonly image: LinkedImage;
  readonly imports: ReadonlyMap<string, number>;
  readonly dependencies: readonly Extension[];
  readonly caller: Caller;
  readonly onUnload: () => void;
}

const CANNOT_RUN: Readonly<Partial<Record<ExtensionState, string>>> = {
  failed: 'its bring-up has failed',
  down: 'it has been torn down',
};

/** An ELF object that is linked into the board's memory. */
export class Extension {
  readonly name: string;
  /** Its one block of the heap. */
  readonly base: number;
  readonly size: number;
  /** Where its code, data and tables are. Empty regions are left out. */
  readonly regions: Readonly<Partial<Record<RegionName, Span>>>;
  /** The addresses of what it exports. Only these can be called by name, or imported. */
  readonly exports: ReadonlyMap<string, number>;
  /** The addresses of all its global symbols. */
  readonly symbols: ReadonlyMap<string, number>;
  /** The address that each import was given. */
  readonly imports: ReadonlyMap<string, number>;
  /** The extensions that it imports from. */
  readonly dependencies: readonly Extension[];
  /** @internal */
  readonly protections: readonly Protection[];
  /** @internal */
  readonly file: Buffer;
  /** @internal The loads that have not been unloaded. */
  loads = 1;
  readonly #caller: Caller;
  readonly #onUnload: () => void;
  readonly #dependents = new Set<Extension>();
  readonly #tables: { readonly init: readonly number[]; readonly fini: readonly number[] };
  readonly #code: readonly Span[];
  #sections: readonly LoadedSection[];
  #labels: readonly NamedSpan[];
  #state: ExtensionState = 'loaded';
  #domain: MemoryDomain | undefined;
  /** Calls that are running or waiting for their turn. */
  #calls = 0;

  /** @internal */
  constructor({ name, file, image, imports, dependencies, caller, onUnload }: Loaded) {
    const { base, layout } = image;
    const placed = <Item extends Span>(span: Item): Item => ({ ...span, base: base + span.base });
    const { globals, all } = image.readSymbols();
    const regions: Partial<Record<RegionName, Span>> = {};
    for (const [region, span] of layout.regions) regions[region] = placed(span);
    this.name = name;
    this.base = base;
    this.size = layout.size;
    this.regions = regions;
    this.exports = image.readExports();
    this.symbols = globals;
    this.imports = imports;
    this.dependencies = dependencies;
    this.protections = layout.protections.map(placed);
    this.file = file;
    this.#caller = caller;
    this.#onUnload = onUnload;
    this.#labels = all;
    this.#tables = { init: [...image.wordsOf('preinit'), ...image.wordsOf('init')], fini: image.wordsOf('fini') };
    this.#sections = layout.file.elf.sections.map((section: ElfSection): LoadedSection => {
      const offset = layout.sections.get(section.index)?.base;
      return { ...headerOf(layout.file, section), address: offset === undefined ? undefined : base + offset };
    });
    this.#code = this.protections.filter(({ rights }: Protection): boolean => (rights & Rights.execute) !== 0);
    for (const provider of dependencies) provider.#dependents.add(this);
  }

  get state(): ExtensionState {
    return this.#state;
  }

  /** Its loads, and one for each extension that imports from it. */
  get useCount(): number {
    return this.loads + this.#dependents.size;
  }

  /** Undefined while it runs in machine mode. */
  get domain(): MemoryDomain | undefined {
    return this.#domain;
  }

  /** All the file's sections, by index. */
  get sections(): readonly LoadedSection[] {
    return this.#sections;
  }

  findSection(name: string): LoadedSection | undefined {
    return this.#sections.find((section: LoadedSection): boolean => section.name === name);
  }

  /** Forgets `sections`, and the local symbols that reports of faults use. */
  freeInspectionData(): void {
    this.#sections = [];
    this.#labels = this.#labels.filter(({ name, base }: NamedSpan): boolean => this.symbols.get(name) === base);
  }

  /** The functions that bring-up or teardown calls, in order. Throws `EFAULT` if one is not in the extension's code. */
  functionTable(kind: 'init' | 'fini'): number[] {
    if (kind !== 'init' && kind !== 'fini') throw outOfRange('kind', 'init or fini', kind);
    const table = this.#tables[kind];
    const stray = table.findIndex((address: number): boolean => !this.holdsCode(address));
    if (stray < 0) return [...table];
    const entry = `Entry ${stray} of the ${kind} table of ${this.name}`;
    throw new WesterlyError('EFAULT', `${entry} is ${hex(table[stray] as number, 8)}, which is not in its code`);
  }

  /** Calls `.preinit_array` and then `.init_array`. The timeout is for each function. */
  async bringUp(options: WaitOptions = {}): Promise<void> {
    this.#checkRunnable();
    if (this.#state === 'up') throw new WesterlyError('EALREADY', `${this.name} has been brought up already`);
    const table = this.functionTable('init');
    options.signal?.throwIfAborted();
    this.#state = 'up';
    await this.#callEach(table, options).catch((error: unknown): never => {
      this.#state = 'failed';
      throw error;
    });
  }

  /** Calls `.fini_array`, first to last. After this, all that is left is to unload. */
  async tearDown(options: WaitOptions = {}): Promise<void> {
    if (this.#state === 'down') throw new WesterlyError('EALREADY', `${this.name} has been torn down already`);
    this.#checkUp();
    const table = this.functionTable('fini');
    options.signal?.throwIfAborted();
    this.#state = 'down';
    await this.#callEach(table, options);
  }

  async #callEach(table: readonly number[], options: WaitOptions): Promise<void> {
    this.#calls++;
    try {
      await this.#caller.inOneTurn(table, options, (): Protection[] | undefined => this.#domain?.protections);
    } finally {
      this.#calls--;
    }
  }

  /**
   * Calls an export, or an address. A fault rejects with a `TrapError` (`ETRAP`), and a call that is not back within
   * `timeoutMs` (10 s by default) with `ETIMEDOUT`.
   */
  async call<Type extends keyof CallResults = 'int32'>(
    symbol: string | number,
    args: readonly CallArgument[] = [],
    options: CallOptions<Type> = {},
  ): Promise<CallResults[Type]> {
    return this.callWith(this.#addressOf(symbol), args, options, []);
  }

  /** Brings the extension up, makes the call, and tears it down. A step that fails is the last. */
  async bootstrap<Type extends keyof CallResults = 'int32'>(
    symbol: string | number,
    args: readonly CallArgument[] = [],
    options: CallOptions<Type> = {},
  ): Promise<CallResults[Type]> {
    const address = this.#addressOf(symbol);
    await this.bringUp(options);
    const result = await this.call(address, args, options);
    await this.tearDown(options);
    return result;
  }

  /** @internal In a domain, this one call may use `extra` too. */
  async callWith<Type extends keyof CallResults>(
    address: number,
    args: readonly CallArgument[],
    options: CallOptions<Type>,
    extra: readonly Protection[],
  ): Promise<CallResults[Type]> {
    this.#checkUp();
    this.#calls++;
    try {
      return await this.#caller.call(address, args, options, (): Protection[] | undefined => {
        if (this.#state === 'failed') this.#checkRunnable();
        return this.#domain?.protections.concat(extra);
      });
    } finally {
      this.#calls--;
    }
  }

  #addressOf(symbol: string | number): number {
    const address = typeof symbol === 'number' ? symbol : this.exports.get(symbol);
    if (address !== undefined) return address;
    const hint = this.symbols.has(symbol as string) ? `: add LL_EXTENSION_SYMBOL(${symbol}) to its source` : '';
    throw new WesterlyError('ENOENT', printable(`${this.name} does not export ${symbol}${hint}`));
  }

  /**
   * Undoes one load, and returns the use count that is left. At 0 its memory is freed. It runs no teardown, and unloads
   * no provider.
   */
  unload(): number {
    this.checkLoaded();
    if (this.loads === 0 && this.#dependents.size > 0) {
      const names = Array.from(this.#dependents, ({ name }: Extension): string => name).join(', ');
      throw new WesterlyError('EBUSY', `Cannot unload ${this.name}: it is in use by ${names}`);
    }
    if (this.useCount <= 1 && this.#calls > 0) {
      throw new WesterlyError('EBUSY', `Cannot unload ${this.name}: a call to it has not ended`);
    }
    this.loads = Math.max(0, this.loads - 1);
    if (this.useCount > 0) return this.useCount;
    this.#domain?.remove(this);
    for (const provider of this.dependencies) provider.#dependents.delete(this);
    this.#state = 'unloaded';
    this.#onUnload();
    return 0;
  }

  #checkUp(): void {
    this.#checkRunnable();
    if (this.#state === 'up' || this.#tables.init.length === 0) return;
    throw new WesterlyError('EINVAL', `${this.name} has init functions, so bringUp() must come first`);
  }

  #checkRunnable(): void {
    this.checkLoaded();
    const reason = CANNOT_RUN[this.#state];
    if (reason !== undefined) throw new WesterlyError('EINVAL', `${this.name} cannot run: ${reason}`);
  }

  /** @internal */
  checkLoaded(): void {
    if (this.#state === 'unloaded') throw new WesterlyError('ENOENT', `${this.name} has been unloaded`);
  }

  /** @internal */
  get isBusy(): boolean {
    return this.#calls > 0;
  }

  /** @internal */
  runsOn(caller: Caller): boolean {
    return caller === this.#caller;
  }

  /** @internal */
  holdsCode(address: number): boolean {
    return this.#code.some(({ base, size }: Span): boolean => address >= base && address < base + size);
  }

  /** @internal */
  setDomain(domain: MemoryDomain | undefined): void {
    this.#domain = domain;
  }

  /** @internal */
  resume(state: ExtensionState, loads: number): void {
    this.#state = state;
    this.loads = loads;
  }

  /** @internal As `blink+0x1c in demo`. */
  describe(address: number): string | undefined {
    if (address < this.base || address >= this.base + this.size) return undefined;
    const label = nameAt(this.#labels, address);
    return label === undefined ? `${this.name}+${hex(address - this.base)}` : `${label} in ${this.name}`;
  }
}
