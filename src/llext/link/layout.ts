/**
 * Where each part of an extension lies in its one block of memory. All places are offsets from the block's start.
 *
 *   ┌────────────┬───────────────────────────────────────────┬───────────────────┐
 *   │ text stubs │ rodata GOT  export  preinit  init  fini   │ data  bss COMMON  │
 *   └─── r-x ────┴─────────────────── r-- ───────────────────┴─────── rw- ───────┘
 *
 * A shared library has been laid out by its linker, and keeps the distances between its sections.
 */
import { type Relocation, SectionFlag } from '../../hw/elf/elf-file.js';
import { Rights, type Span } from '../../hw/runtime/part.js';
import { alignUp, isAlignment } from '../addresses.js';
import { type InputSection, type ObjectFile, REGION_NAMES, type RegionName, SymbolPlace } from './object-file.js';
import { TrimmedSection } from './padding.js';
import { R } from './relocations.js';

const STUB_BYTES = 8;
const LARGEST_BLOCK: number = 2 ** 30;
/** PMP's grain. */
const WORD = 4;
const NO_PRIORITY = 65_536;

export interface PlacedSection extends InputSection, Span {
  readonly trimmed: TrimmedSection;
}

/** A span, and the `Rights` that its users have. */
export interface Protection extends Span {
  readonly rights: number;
}

export const stubKey = ({ symbol, addend }: Relocation): string => `${symbol}+${addend}`;

function rightsOf(region: RegionName, flags = 0): number {
  if (region === 'text') return Rights.read | Rights.execute | ((flags & SectionFlag.write) !== 0 ? Rights.write : 0);
  return region === 'data' || region === 'bss' ? Rights.read | Rights.write : Rights.read;
}

/** `.init_array.00101` comes before `.init_array.00200`, and both before `.init_array`. */
function priorityOf({ header }: InputSection): number {
  return Number(/^\.(?:preinit|init|fini)_array\.(\d{1,5})$/.exec(header.name)?.[1] ?? NO_PRIORITY);
}

export class Layout {
  readonly file: ObjectFile;
  /** By index, in the order of memory. */
  readonly sections: Map<number, PlacedSection> = new Map();
  /** From the first to the last byte of each region that has any. */
  readonly regions: Map<RegionName, Span> = new Map();
  /** They cover the block. */
  readonly protections: Protection[] = [];
  /** By the symbol's index. */
  readonly gotEntries: Map<number, number> = new Map();
  readonly commons: Map<number, number> = new Map();
  /** By `stubKey`: one for each target outside the extension that a `jal` has. */
  readonly stubs: Map<string, number> = new Map();
  /** The address in a shared library that the block starts with. */
  origin = 0;
  alignment: number = WORD;
  size = 0;

  constructor(file: ObjectFile) {
    this.file = file;
    if (file.isShared) this.#keepAddresses();
    else for (const region of REGION_NAMES) this.#pack(region);
    this.size = Math.max(WORD, alignUp(this.size, WORD));
    if (this.size > LARGEST_BLOCK) throw file.refusal(`it needs ${this.size} bytes, and 1 GiB is the most`, 'ENOMEM');
    this.#endProtection(this.size);
  }

  #keepAddresses(): void {
    const sections = [...this.file.sections.values()]
      .filter(({ header }: InputSection): boolean => header.size > 0)
      .sort((first: InputSection, second: InputSection): number => first.header.address - second.header.address);
    for (const { header } of sections) this.alignment = Math.max(this.alignment, header.alignment);
    this.origin = Math.floor((sections[0]?.header.address ?? 0) / this.alignment) * this.alignment;
    for (const section of sections) {
      const { address, name, size, flags } = section.header;
      const base = address - this.origin;
      if (base < this.size) throw this.file.refusal(`${name} overlaps the section before it`);
      this.size = base;
      this.#take(section.region, size, 1, flags);
      const trimmed = new TrimmedSection(this.file, section);
      this.sections.set(section.header.index, { ...section, base, size, trimmed });
    }
  }

  #pack(region: RegionName): void {
    this.size = alignUp(this.size, WORD);
    const sections = [...this.file.sections.values()].filter(
      (section: InputSection): boolean => section.region === region,
    );
    if (region === 'init' || region === 'fini' || region === 'preinit') {
      sections.sort((first: InputSection, second: InputSection): number => priorityOf(first) - priorityOf(second));
    }
    for (const section of sections) {
      const trimmed = new TrimmedSection(this.file, section);
      const base = this.#take(region, trimmed.size, trimmed.alignment, section.header.flags);
      this.sections.set(section.header.index, { ...section, base, size: trimmed.size, trimmed });
    }
    if (region === 'text') this.#addStubs();
    if (region === 'rodata') this.#addGot();
    if (region === 'bss') this.#addCommons();
  }

  #addStubs(): void {
    for (const { relocations } of this.file.sections.values()) {
      for (const relocation of relocations) {
        if (relocation.type !== R.jal || this.stubs.has(stubKey(relocation))) continue;
        const place = this.file.symbols[relocation.symbol]?.section;
        if (place !== SymbolPlace.undefined && place !== SymbolPlace.absolute) continue;
        this.stubs.set(stubKey(relocation), this.#take('text', STUB_BYTES, WORD));
      }
    }
  }

  #addGot(): void {
    for (const { relocations } of this.file.sections.values()) {
      for (const { type, symbol } of relocations) {
        if ((type !== R.gotHi20 && type !== R.got32Pcrel) || this.gotEntries.has(symbol)) continue;
        this.gotEntries.set(symbol, this.#take('rodata', WORD, WORD));
      }
    }
  }

  #addCommons(): void {
    for (const [index, { section, name, size, value: alignment }] of this.file.symbols.entries()) {
      if (section !== SymbolPlace.common) continue;
      if (!isAlignment(alignment)) throw this.file.refusal(`the COMMON symbol ${name} has the alignment ${alignment}`);
      this.commons.set(index, this.#take('bss', size, Math.max(1, alignment)));
    }
  }

  #take(region: RegionName, size: number, alignment: number, flags?: number): number {
    const rights = rightsOf(region, flags);
    const isNewProtection = size > 0 && this.protections.at(-1)?.rights !== rights;
    const base = alignUp(this.size, isNewProtection && !this.file.isShared ? Math.max(alignment, WORD) : alignment);
    this.size = base + size;
    this.alignment = Math.max(this.alignment, alignment);
    if (size === 0) return base;
    const start = this.regions.get(region)?.base ?? base;
    this.regions.set(region, { base: start, size: this.size - start });
    if (isNewProtection) {
      const boundary = this.protections.length === 0 ? 0 : base - (base % WORD);
      this.#endProtection(boundary);
      this.protections.push({ base: boundary, size: 0, rights });
    }
    return base;
  }

  #endProtection(end: number): void {
    const last = this.protections.pop();
    if (last !== undefined) this.protections.push({ ...last, size: end - last.base });
  }
}
