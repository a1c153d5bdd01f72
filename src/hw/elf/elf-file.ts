/** Reads 32-bit little-endian RISC-V ELF files of any type. Every offset is checked, so damage is only ever `ENOEXEC`. */

import { WesterlyError } from '../../core/errors.js';
import { hex } from '../../text/index.js';

export const FileType = { relocatable: 1, executable: 2, shared: 3 } as const;
export const SectionType = { symbols: 2, strings: 3, relocations: 4, noBits: 8, dynamicSymbols: 11 } as const;
export const SectionFlag = { write: 1, allocate: 2, execute: 4 } as const;
export const SymbolType = { none: 0, object: 1, function: 2 } as const;

const MAGIC = 0x464c_457f;
const RISCV = 243;
const MACHINES: Readonly<Record<number, string>> = {
  3: 'x86',
  8: 'MIPS',
  40: 'ARM',
  62: 'x86-64',
  94: 'Xtensa',
  183: 'AArch64',
};
const [HEADER_BYTES, SEGMENT_BYTES, SECTION_BYTES, SYMBOL_BYTES, RELOCATION_BYTES] = [52, 32, 40, 16, 12];
const LOADABLE = 1;
const LONGEST_NAME = 4096;

/** A loadable segment. Memory past its bytes is zero. */
export interface Segment {
  readonly offset: number;
  /** Where it is loaded, which may not be where it runs. */
  readonly physicalAddress: number;
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly size: number;
}

export interface ElfSection {
  readonly index: number;
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
  readonly info: number;
  readonly alignment: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly value: number;
  readonly size: number;
  readonly type: number;
  /** 0 is local, 1 global and 2 weak. */
  readonly binding: number;
  /** A section's index, 0 if undefined, or a reserved number from 0xff00 up. */
  readonly section: number;
}

export interface Relocation {
  readonly offset: number;
  readonly type: number;
  /** An index into the symbol table that the relocation's section links to. */
  readonly symbol: number;
  readonly addend: number;
}

export class ElfFile {
  /** What errors call the file. */
  readonly name: string;
  readonly type: number;
  readonly entry: number;
  readonly flags: number;
  readonly segments: readonly Segment[];
  readonly sections: readonly ElfSection[];
  readonly #bytes: Buffer;
  #symbols: readonly ElfSymbol[] | undefined;

  constructor(bytes: Uint8Array, name: string) {
    this.name = name;
    const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.#bytes = file;
    if (file.length === 0) throw this.refusal('it is empty');
    if (file.length < 4 || file.readUInt32LE(0) !== MAGIC) throw this.refusal('it is not an ELF file');
    this.#slice(0, HEADER_BYTES, 'the header');
    const machine = file[5] === 1 ? file.readUInt16LE(18) : file.readUInt16BE(18);
    if (machine !== RISCV)
      throw this.refusal(`it is built for ${MACHINES[machine] ?? `machine ${machine}`}, not RISC-V`);
    if (file[4] !== 1) throw this.refusal('it is not 32-bit: build it with -march=rv32imac -mabi=ilp32');
    if (file[5] !== 1) throw this.refusal('it is not little-endian');
    this.type = file.readUInt16LE(16);
    this.entry = file.readUInt32LE(24);
    this.flags = file.readUInt32LE(36);
    this.segments = this.#readSegments();
    this.sections = this.#readSections();
  }

  /** The error for a file that cannot be used. */
  refusal(reason: string): WesterlyError {
    return new WesterlyError('ENOEXEC', `Cannot load ${this.name}: ${reason}`);
  }

  /** A view into the file. A section with no bits has none. */
  contentsOf({ type, offset, size, index }: ElfSection): Buffer {
    return type === SectionType.noBits || size === 0 ? Buffer.alloc(0) : this.#slice(offset, size, `section ${index}`);
  }

  /** The full symbol table, or else the dynamic one, or none. */
  get symbols(): readonly ElfSymbol[] {
    if (this.#symbols !== undefined) return this.#symbols;
    const ofType = (type: number): ElfSection | undefined =>
      this.sections.find((section: ElfSection): boolean => section.type === type);
    const table = ofType(SectionType.symbols) ?? ofType(SectionType.dynamicSymbols);
    this.#symbols = table === undefined ? [] : this.symbolsIn(table);
    return this.#symbols;
  }

  symbolsIn(table: ElfSection): ElfSymbol[] {
    const names = this.#stringTable(table.link);
    return readEntries(
      this.contentsOf(table),
      SYMBOL_BYTES,
      (entries: Buffer, at: number): ElfSymbol => ({
        name: this.#string(names, entries.readUInt32LE(at)),
        value: entries.readUInt32LE(at + 4),
        size: entries.readUInt32LE(at + 8),
        type: entries.readUInt8(at + 12) & 15,
        binding: entries.readUInt8(at + 12) >> 4,
        section: entries.readUInt16LE(at + 14),
      }),
    );
  }

  relocationsIn(table: ElfSection): Relocation[] {
    return readEntries(
      this.contentsOf(table),
      RELOCATION_BYTES,
      (entries: Buffer, at: number): Relocation => ({
        offset: entries.readUInt32LE(at),
        type: entries.readUInt8(at + 4),
        symbol: entries.readUInt32LE(at + 4) >>> 8,
        addend: entries.readInt32LE(at + 8),
      }),
    );
  }

  /** The address of a defined symbol. */
  addressOf(name: string): number | undefined {
    return this.symbols.find((symbol: ElfSymbol): boolean => symbol.name === name && symbol.section !== 0)?.value;
  }

  /** As `main+0x1c`, for an address within a section of a linked file. */
  describeAddress(address: number): string | undefined {
    let best: ElfSymbol | undefined;
    for (const symbol of this.symbols) {
      const section = this.sections[symbol.section];
      if (section === undefined || (section.flags & SectionFlag.allocate) === 0) continue;
      if (symbol.type > SymbolType.function || /^(\$|\.L|$)/.test(symbol.name)) continue;
      if (
        symbol.value > address ||
        address >= (symbol.size > 0 ? symbol.value + symbol.size : section.address + section.size)
      )
        continue;
      if (best === undefined || (symbol.value - best.value || symbol.size - best.size) > 0) best = symbol;
    }
    return best && (best.value === address ? best.name : `${best.name}+${hex(address - best.value)}`);
  }

  #slice(offset: number, size: number, what: string): Buffer {
    const { length } = this.#bytes;
    if (offset + size <= length) return this.#bytes.subarray(offset, offset + size);
    throw this.refusal(`it is cut short: ${what} ends at byte ${offset + size}, and the file has ${length}`);
  }

  /** The header holds a table's offset at `offsetAt`, and its entries' size and number at `shapeAt`. */
  #table(offsetAt: number, shapeAt: number, entryBytes: number, what: string): Buffer[] {
    const [size, count] = [this.#bytes.readUInt16LE(shapeAt), this.#bytes.readUInt16LE(shapeAt + 2)];
    if (count === 0) return [];
    if (size !== entryBytes) throw this.refusal(`${what} has entries of ${size} bytes, not ${entryBytes}`);
    return entriesOf(this.#slice(this.#bytes.readUInt32LE(offsetAt), size * count, what), size);
  }

  #readSegments(): Segment[] {
    return this.#table(28, 42, SEGMENT_BYTES, 'the segment table').flatMap(
      (entry: Buffer, index: number): Segment[] => {
        const word = (number: number): number => entry.readUInt32LE(number * 4);
        if (word(0) !== LOADABLE) return [];
        if (word(4) > word(5)) throw this.refusal(`segment ${index} is longer in the file than in memory`);
        const bytes = word(4) === 0 ? new Uint8Array(0) : this.#slice(word(1), word(4), `segment ${index}`);
        return [{ offset: word(1), address: word(2), physicalAddress: word(3), bytes, size: word(5) }];
      },
    );
  }

  #readSections(): ElfSection[] {
    const entries = this.#table(32, 46, SECTION_BYTES, 'the section table');
    const namesIndex = this.#bytes.readUInt16LE(50);
    const table = namesIndex === 0 ? undefined : entries[namesIndex];
    const names = table && this.#slice(table.readUInt32LE(16), table.readUInt32LE(20), 'the table of section names');
    return entries.map((entry: Buffer, index: number): ElfSection => {
      const word = (number: number): number => entry.readUInt32LE(number * 4);
      const name = names === undefined ? '' : this.#string(names, word(0));
      const place = { address: word(3), offset: word(4), size: word(5), alignment: word(8) };
      return { index, name, type: word(1), flags: word(2), link: word(6), info: word(7), ...place };
    });
  }

  #stringTable(index: number): Buffer {
    const section = this.sections[index];
    if (section?.type !== SectionType.strings) throw this.refusal(`section ${index} should hold names, and does not`);
    return this.contentsOf(section);
  }

  #string(table: Buffer, offset: number): string {
    const end = table.indexOf(0, offset);
    if (end < 0) throw this.refusal(`the name at byte ${offset} runs past the end of its table`);
    if (end - offset > LONGEST_NAME) throw this.refusal(`a name is longer than ${LONGEST_NAME} bytes`);
    return table.toString('utf8', offset, end);
  }
}

/** Reads in place: a view for each entry of a large table would keep the collector busy. */
function readEntries<Entry>(table: Buffer, size: number, read: (table: Buffer, at: number) => Entry): Entry[] {
  const entries: Entry[] = [];
  for (let at = 0; at + size <= table.length; at += size) entries.push(read(table, at));
  return entries;
}

function entriesOf(table: Buffer, size: number): Buffer[] {
  return readEntries(table, size, (_: Buffer, at: number): Buffer => table.subarray(at, at + size));
}
