// What an extension's ELF file asks to have loaded, checked and sorted. Nothing here has an address yet.

import { WesterlyError } from '../../core/errors.js';
import {
  ElfFile,
  type ElfSection,
  type ElfSymbol,
  FileType,
  type Relocation,
  SectionFlag,
  SectionType,
} from '../../hw/elf/elf-file.js';
import { hex, printable } from '../../text/index.js';
import { isAlignment, LARGEST_ALIGNMENT, lastAtOrBelow } from '../addresses.js';
import { R, relocationName } from './relocations.js';

/** The parts that an extension's sections are packed into. `preinit`, `init` and `fini` are tables of functions. */
export type RegionName = 'text' | 'rodata' | 'export' | 'preinit' | 'init' | 'fini' | 'data' | 'bss';
/** In the order of memory, so that regions with the same rights are neighbours. */
export const REGION_NAMES: readonly RegionName[] = [
  'text',
  'rodata',
  'export',
  'preinit',
  'init',
  'fini',
  'data',
  'bss',
];

export const EXPORT_SECTION = '.exported_sym';
export const SymbolPlace = { undefined: 0, absolute: 0xfff1, common: 0xfff2 } as const;
export const Binding = { local: 0, weak: 2 } as const;
export const SECTION_SYMBOL = 3;

const TABLE_REGIONS: Readonly<Record<number, RegionName>> = { 14: 'init', 15: 'fini', 16: 'preinit' };
/** REL, RELR, CREL and Android's packed forms. To pass over one would leave code unlinked. */
const OTHER_RELOCATION_TABLES: readonly number[] = [9, 19, 0x4000_0014, 0x6000_0001, 0x6000_0002, 0x6fff_ff00];
const THREAD_LOCAL = 0x400;
const [FLOAT_ABI, EMBEDDED_ABI] = [0x6, 0x8];
const MOST_SYMBOL_BYTES: number = 16 * 2 ** 20;

export interface InputSection {
  readonly header: ElfSection;
  readonly region: RegionName;
  /** Their offsets count from the section's start, in a shared library too. */
  readonly relocations: Relocation[];
}

export interface ImportedSymbol {
  readonly name: string;
  /** It is 0 if nobody exports it. */
  readonly weak: boolean;
}

function regionOf({ name, type, flags }: ElfSection): RegionName {
  if (type === SectionType.noBits) return 'bss';
  if (name === EXPORT_SECTION) return 'export';
  if ((flags & SectionFlag.execute) !== 0) return 'text';
  return TABLE_REGIONS[type] ?? ((flags & SectionFlag.write) !== 0 ? 'data' : 'rodata');
}

export class ObjectFile {
  readonly elf: ElfFile;
  readonly isShared: boolean;
  /** The sections that take memory, by index. */
  readonly sections: ReadonlyMap<number, InputSection>;
  /** The table that the relocations refer to. */
  readonly symbols: readonly ElfSymbol[];
  /** The undefined symbols that a relocation uses. */
  readonly imports: readonly ImportedSymbol[];

  constructor(bytes: Uint8Array, name: string) {
    const elf = new ElfFile(bytes, name);
    this.elf = elf;
    this.isShared = elf.type === FileType.shared;
    if (!this.isShared && elf.type !== FileType.relocatable) {
      throw this.refusal('it is not an object file or a shared library: build it with gcc -c, ld -r or ld.lld -shared');
    }
    if ((elf.flags & (FLOAT_ABI | EMBEDDED_ABI)) !== 0) {
      throw this.refusal('it is built for another calling convention: build it with -march=rv32imac -mabi=ilp32');
    }
    this.sections = this.#readSections();
    const table = this.#symbolTable();
    this.symbols = elf.symbols.length > 0 && !this.isShared ? elf.symbols : elf.symbolsIn(table);
    if (this.symbols.some(({ name }: ElfSymbol): boolean => name === '__gnu_lto_slim')) {
      throw this.refusal('it holds no machine code: build it without -flto, or with -ffat-lto-objects');
    }
    this.#readRelocations(table, bytes.length);
    this.imports = this.#findImports();
  }

  refusal(reason: string, code = 'ENOEXEC'): WesterlyError {
    return new WesterlyError(code, printable(this.elf.refusal(reason).message));
  }

  symbolName(index: number): string {
    const symbol = this.symbols[index];
    const name = symbol?.type === SECTION_SYMBOL ? this.elf.sections[symbol.section]?.name : symbol?.name;
    return name || (index === 0 ? '' : `symbol ${index}`);
  }

  /** The error for a relocation that cannot be applied. */
  badRelocation({ header }: InputSection, relocation: Relocation, reason: string, code?: string): WesterlyError {
    const { type, symbol, offset } = relocation;
    const against = symbol === 0 ? '' : ` against ${this.symbolName(symbol)}`;
    return this.refusal(`${relocationName(type)}${against} at ${header.name}+${hex(offset)}: ${reason}`, code);
  }

  #readSections(): Map<number, InputSection> {
    const sections = new Map<number, InputSection>();
    for (const header of this.elf.sections) {
      const { index, name, type, flags, alignment, size } = header;
      const isSymbolTable = type === SectionType.symbols || type === SectionType.dynamicSymbols;
      if (isSymbolTable && size > MOST_SYMBOL_BYTES) throw this.refusal('it has more than 1,048,576 symbols', 'EFBIG');
      if (OTHER_RELOCATION_TABLES.includes(type)) {
        throw this.refusal(`${name} holds relocations that are not in RELA form`, 'ENOTSUP');
      }
      if (index === 0 || (flags & SectionFlag.allocate) === 0) continue;
      if ((flags & THREAD_LOCAL) !== 0)
        throw this.refusal(`${name} is thread-local, which is not supported`, 'ENOTSUP');
      if (!isAlignment(alignment)) {
        throw this.refusal(`the alignment of ${name} is ${alignment}, not a power of two up to ${LARGEST_ALIGNMENT}`);
      }
      const region = regionOf(header);
      const entry = region === 'export' ? 8 : type in TABLE_REGIONS ? 4 : 1;
      if (size % entry !== 0) throw this.refusal(`${name} has ${size} bytes, which is not whole entries of ${entry}`);
      this.elf.contentsOf(header);
      sections.set(index, { header, region, relocations: [] });
    }
    return sections;
  }

  #symbolTable(): ElfSection {
    if (this.elf.sections.length === 0) throw this.refusal('it has no table of sections, or more than 65,279 of them');
    const wanted = this.isShared ? SectionType.dynamicSymbols : SectionType.symbols;
    const table = this.elf.sections.find(({ type }: ElfSection): boolean => type === wanted);
    if (table === undefined) throw this.refusal('it has no symbol table: strip it with --strip-unneeded at most');
    return table;
  }

  #readRelocations(symbolTable: ElfSection, fileBytes: number): void {
    const addressOf = ({ header }: InputSection): number => header.address;
    const byAddress = [...this.sections.values()]
      .filter(({ header }: InputSection): boolean => header.size > 0)
      .sort((first: InputSection, second: InputSection): number => addressOf(first) - addressOf(second));
    let total = 0;
    for (const table of this.elf.sections) {
      if (table.type !== SectionType.relocations) continue;
      if (!this.isShared && this.elf.sections[table.info] === undefined) {
        throw this.refusal(`${table.name} is for section ${table.info}, which does not exist`);
      }
      // The others are for debugging, or record what the linker of a shared library has done already.
      if (!this.sections.has(this.isShared ? table.index : table.info)) continue;
      total += table.size;
      if (table.size % 12 !== 0 || total > fileBytes || table.link !== symbolTable.index) {
        throw this.refusal(`the table of relocations ${table.name} is damaged`);
      }
      for (const relocation of this.elf.relocationsIn(table)) {
        if (relocation.type === R.none || relocation.type === R.relax) continue;
        const section = this.isShared
          ? byAddress[lastAtOrBelow(byAddress, relocation.offset, addressOf)]
          : this.sections.get(table.info);
        if (section === undefined) throw this.refusal(`a relocation at ${hex(relocation.offset, 8)} is in no section`);
        const offset = relocation.offset - (this.isShared ? section.header.address : 0);
        section.relocations.push(this.isShared ? { ...relocation, offset } : relocation);
      }
    }
  }

  #findImports(): ImportedSymbol[] {
    const weakByName = new Map<string, boolean>();
    for (const section of this.sections.values()) {
      for (const relocation of section.relocations) {
        const symbol = this.symbols[relocation.symbol];
        if (symbol === undefined) throw this.badRelocation(section, relocation, 'there is no such symbol');
        if (relocation.symbol === 0 || symbol.section !== SymbolPlace.undefined) continue;
        weakByName.set(symbol.name, symbol.binding === Binding.weak && weakByName.get(symbol.name) !== false);
      }
    }
    return Array.from(weakByName, ([name, weak]: [string, boolean]): ImportedSymbol => ({ name, weak }));
  }
}
