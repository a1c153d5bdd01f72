// Makes the bytes of an extension for one address. It touches no board, so a failure leaves nothing behind.

import { WesterlyError } from '../../core/errors.js';
import { type ElfSymbol, type Relocation, SectionType, SymbolType } from '../../hw/elf/elf-file.js';
import { hex } from '../../text/index.js';
import { type Layout, type PlacedSection, stubKey } from './layout.js';
import { Binding, type ObjectFile, type RegionName, SECTION_SYMBOL, SymbolPlace } from './object-file.js';
import { applyRelocation, R, reaches, upperHalf } from './relocations.js';

/** `lui t1, 0` and `jr 0(t1)`. The calling convention lets a linker's stub use t1. */
const [LOAD_T1, JUMP_T1] = [0x0000_0337, 0x0003_0067];
const BASE_REGISTER: number = 31 << 15;
const INDIRECT_FUNCTION = 10;
const LONGEST_EXPORT_NAME = 4096;

export interface NamedSpan {
  readonly name: string;
  readonly base: number;
  readonly size: number;
}

const invalid = (reason: string): WesterlyError => new WesterlyError('ENOEXEC', reason);
const isLowerHalf = ({ type }: Relocation): boolean => type === R.pcrelLo12I || type === R.pcrelLo12S;

export class LinkedImage {
  readonly layout: Layout;
  readonly base: number;
  /** The block up to the end of its initialised part. The rest is zero. */
  readonly bytes: Buffer;
  readonly #file: ObjectFile;
  readonly #imports: ReadonlyMap<string, number>;
  /** The distance that each `auipc` covers, by its address. */
  readonly #distances = new Map<number, number>();

  /** An import that `imports` lacks is 0. `onError` gets each relocation that fails, and may throw. */
  constructor(
    layout: Layout,
    base: number,
    imports: ReadonlyMap<string, number>,
    onError: (error: WesterlyError) => void = (error: WesterlyError): never => {
      throw error;
    },
  ) {
    this.layout = layout;
    this.base = base;
    this.#file = layout.file;
    this.#imports = imports;
    let end = 0;
    for (const [name, span] of layout.regions) if (name !== 'bss') end = Math.max(end, span.base + span.size);
    this.bytes = Buffer.alloc(end);
    for (const section of layout.sections.values()) {
      if (section.header.type === SectionType.noBits || section.size === 0) continue;
      section.trimmed.copy(this.#file.elf.contentsOf(section.header), this.contentsOf(section));
    }
    // A lower half may come before its upper half, so they all wait for a second pass.
    for (const section of layout.sections.values()) this.#relocate(section, false, onError);
    for (const section of layout.sections.values()) this.#relocate(section, true, onError);
  }

  contentsOf({ header, base, size }: PlacedSection): Buffer {
    return this.bytes.subarray(base, header.type === SectionType.noBits ? base : base + size);
  }

  #relocate(section: PlacedSection, lowerHalves: boolean, onError: (error: WesterlyError) => void): void {
    const code = this.contentsOf(section);
    for (const [index, relocation] of section.relocations.entries()) {
      if (isLowerHalf(relocation) !== lowerHalves || relocation.type === R.align) continue;
      try {
        const offset = section.trimmed.move(relocation.offset);
        const place = this.base + section.base + offset;
        const { type } = relocation;
        const isWeakCall = (type === R.call || type === R.callPlt) && this.#isAbsent(relocation);
        const target = isWeakCall ? place + relocation.addend : this.#targetOf(section.relocations, index, place);
        applyRelocation(code, { type, offset, place, target });
        // As GNU ld has it: the `jalr` of a call to an absent weak function starts from x0.
        if (isWeakCall) code.writeInt32LE(code.readInt32LE(offset + 4) & ~BASE_REGISTER, offset + 4);
        if (type === R.pcrelHi20 || type === R.gotHi20) this.#distances.set(place, target - place);
      } catch (error) {
        if (!(error instanceof WesterlyError)) throw error;
        onError(this.#file.badRelocation(section, relocation, error.message, error.code));
      }
    }
  }

  #targetOf(relocations: readonly Relocation[], index: number, place: number): number {
    const relocation = relocations[index] as Relocation;
    const { type, addend } = relocation;
    switch (type) {
      case R.relative:
        return this.base - this.layout.origin + addend;
      case R.jumpSlot:
        return this.#valueOf(relocation, 0);
      case R.gotHi20:
      case R.got32Pcrel:
        return this.#gotEntryOf(relocation) + addend;
      case R.pcrelLo12I:
      case R.pcrelLo12S:
        return this.#distanceOf(relocation);
      case R.jal:
        return this.#jumpTargetOf(relocation, place);
      case R.setUleb128:
        return this.#differenceOf(relocation, relocations[index + 1]);
      case R.subUleb128:
        return this.#differenceOf(relocations[index - 1], relocation);
      default:
        return this.#valueOf(relocation);
    }
  }

  #isAbsent({ symbol: index }: Relocation): boolean {
    const { section, name } = this.#file.symbols[index] as ElfSymbol;
    return index !== 0 && section === SymbolPlace.undefined && !this.#imports.has(name);
  }

  #valueOf({ symbol: index, addend: own }: Relocation, addend: number = own): number {
    if (index === 0) return addend;
    const symbol = this.#file.symbols[index] as ElfSymbol;
    if (symbol.type === INDIRECT_FUNCTION) throw new WesterlyError('ENOTSUP', 'indirect functions are not supported');
    if (symbol.section === SymbolPlace.undefined) return (this.#imports.get(symbol.name) ?? 0) + addend;
    // With a section's symbol, the addend is what names the place, and so it moves with the padding.
    const within = symbol.type === SECTION_SYMBOL ? addend : 0;
    const address = this.#addressOf(symbol, index, within);
    if (address === undefined) throw invalid('the symbol is in a section that is not loaded');
    return address + addend - within;
  }

  #addressOf({ section, value }: ElfSymbol, index: number, within = 0): number | undefined {
    const { layout, base } = this;
    if (section === SymbolPlace.absolute) return value + within;
    if (this.#file.isShared) {
      return this.#file.sections.has(section) ? base - layout.origin + value + within : undefined;
    }
    if (section === SymbolPlace.common) return base + (layout.commons.get(index) as number) + within;
    const placed = layout.sections.get(section);
    return placed && base + placed.base + placed.trimmed.move(value + within);
  }

  #gotEntryOf(relocation: Relocation): number {
    const entry = this.layout.gotEntries.get(relocation.symbol);
    if (entry === undefined) throw invalid('a shared library must bring its own GOT');
    this.bytes.writeUInt32LE(this.#valueOf(relocation, 0) >>> 0, entry);
    return this.base + entry;
  }

  #distanceOf(relocation: Relocation): number {
    const extra = this.#file.symbols[relocation.symbol]?.type === SECTION_SYMBOL ? 0 : relocation.addend;
    const distance = this.#distances.get(this.#valueOf(relocation) - extra);
    if (distance === undefined) throw invalid('its symbol does not mark an R_RISCV_PCREL_HI20 or R_RISCV_GOT_HI20');
    if (upperHalf(distance + extra) !== upperHalf(distance))
      throw invalid(`its addend ${extra} changes the upper half`);
    return distance + extra;
  }

  #jumpTargetOf(relocation: Relocation, place: number): number {
    const target = this.#valueOf(relocation);
    const stub = this.layout.stubs.get(stubKey(relocation));
    if (stub === undefined || target % 2 !== 0 || reaches(R.jal, target, place)) return target;
    if (!reaches(R.jal, this.base + stub, place)) return target;
    this.bytes.writeInt32LE(LOAD_T1 | upperHalf(target), stub);
    this.bytes.writeInt32LE(JUMP_T1 | (target << 20), stub + 4);
    return this.base + stub;
  }

  #differenceOf(set: Relocation | undefined, sub: Relocation | undefined): number {
    if (set?.type !== R.setUleb128 || sub?.type !== R.subUleb128 || set.offset !== sub.offset) {
      throw invalid('it lacks the other half of its pair');
    }
    return this.#valueOf(set) - this.#valueOf(sub);
  }

  /** The words of a region's sections, in order. */
  wordsOf(region: RegionName): number[] {
    const words: number[] = [];
    for (const section of this.layout.sections.values()) {
      if (section.region !== region) continue;
      const contents = this.contentsOf(section);
      for (let at = 0; at + 4 <= contents.length; at += 4) words.push(contents.readUInt32LE(at));
    }
    return words;
  }

  /** The entries of `.exported_sym`. */
  readExports(): Map<string, number> {
    const exports = new Map<string, number>();
    const words = this.wordsOf('export');
    for (let index = 0; index < words.length; index += 2) {
      const [pointer, address] = [words[index] as number, words[index + 1] as number];
      const start = pointer - this.base;
      const length = start < 0 ? -1 : this.bytes.indexOf(0, start) - start;
      if (length < 1 || length > LONGEST_EXPORT_NAME)
        throw this.#file.refusal(`export ${index / 2} has no valid name at ${hex(pointer, 8)}`);
      const name = this.bytes.toString('utf8', start, start + length);
      if ((exports.get(name) ?? address) !== address) throw this.#file.refusal(`it exports two symbols as ${name}`);
      exports.set(name, address);
    }
    return exports;
  }

  /** The functions, objects and labels that it defines. */
  readSymbols(): { globals: Map<string, number>; all: NamedSpan[] } {
    const [globals, all] = [new Map<string, number>(), [] as NamedSpan[]];
    for (const [index, symbol] of this.#file.elf.symbols.entries()) {
      const { name, type, binding, size, section, value } = symbol;
      if (type > SymbolType.function || name === '' || name.startsWith('$') || name.startsWith('.L')) continue;
      const base = this.#addressOf(symbol, index);
      if (base === undefined) continue;
      if (binding !== Binding.local) globals.set(name, base);
      const trimmed = this.layout.sections.get(section)?.trimmed;
      const length = trimmed === undefined ? size : trimmed.move(value + size) - trimmed.move(value);
      if (section !== SymbolPlace.absolute) all.push({ name, base, size: length });
    }
    // Global symbols are last in the file, and should name an address before their local aliases do.
    return { globals, all: all.reverse() };
  }
}

/** As `blink+0x1c`. A label that has no size reaches to the next one. */
export function nameAt(labels: readonly NamedSpan[], address: number): string | undefined {
  let best: NamedSpan | undefined;
  for (const label of labels) {
    if (label.base <= address && (best === undefined || (label.base - best.base || label.size - best.size) > 0))
      best = label;
  }
  if (best === undefined || (best.size > 0 && address >= best.base + best.size)) return undefined;
  return `${best.name}+${hex(address - best.base)}`;
}
