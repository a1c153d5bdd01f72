/**
 * `R_RISCV_ALIGN`. When relaxation is on, the assembler pads each alignment with as many `nop`s as it could ever need,
 * and leaves the linker to cut the surplus. All that follows a cut moves, symbols and relocations included.
 */
import type { Relocation } from '../../hw/elf/elf-file.js';
import { alignUp, isAlignment, lastAtOrBelow } from '../addresses.js';
import type { InputSection, ObjectFile } from './object-file.js';
import { R } from './relocations.js';

const NOP = Buffer.from([0x13, 0, 0, 0]);
const SHORT_NOP = 0x0001;

/** The padding from `start` to `end` in the file, of which `kept` bytes stay. */
interface Cut {
  readonly start: number;
  readonly end: number;
  readonly kept: number;
  /** By the cuts before this one. */
  readonly removed: number;
}

/** A section without its surplus padding. */
export class TrimmedSection {
  readonly alignment: number;
  readonly size: number;
  readonly #cuts: Cut[] = [];

  constructor(file: ObjectFile, section: InputSection) {
    const marks = section.relocations
      .filter(({ type }: Relocation): boolean => type === R.align)
      .sort((first: Relocation, second: Relocation): number => first.offset - second.offset);
    let [alignment, removed, reached] = [Math.max(1, section.header.alignment), 0, 0];
    for (const mark of marks) {
      const { offset: start, addend: padding } = mark;
      const boundary = 2 ** (32 - Math.clz32(padding));
      const kept = alignUp(start - removed, boundary) - (start - removed);
      const isInside = start >= reached && start + padding <= section.header.size;
      if (file.isShared || !isInside || !isAlignment(boundary) || kept > padding || kept % 2 !== 0) {
        throw file.badRelocation(section, mark, `${padding} bytes of padding cannot align what follows`);
      }
      reached = start + padding;
      this.#cuts.push({ start, end: reached, kept, removed });
      removed += padding - kept;
      alignment = Math.max(alignment, boundary);
    }
    this.alignment = alignment;
    this.size = section.header.size - removed;
  }

  /** Where an offset of the file's section ends up. */
  move(offset: number): number {
    if (this.#cuts.length === 0) return offset;
    const cut = this.#cuts[lastAtOrBelow(this.#cuts, offset, ({ start }: Cut): number => start)];
    if (cut === undefined) return offset;
    return Math.min(offset, cut.start + cut.kept) + Math.max(0, offset - cut.end) - cut.removed;
  }

  copy(contents: Buffer, into: Buffer): void {
    let from = 0;
    for (const { start, end, kept, removed } of this.#cuts) {
      contents.copy(into, from - removed, from, start);
      into.fill(NOP, start - removed, start - removed + kept);
      if (kept % 4 !== 0) into.writeUInt16LE(SHORT_NOP, start - removed + kept - 2);
      from = end;
    }
    contents.copy(into, this.size - (contents.length - from), from);
  }
}
