/** An executable, and how it gets into a board's memory. */

import { wrongType } from '../core/errors.js';
import { toDtb } from '../devicetree/index.js';
import { ElfFile, type ElfSection, FileType, SectionFlag, type Segment } from '../hw/elf/elf-file.js';
import { readProgramFile } from '../hw/elf/read-file.js';
import { overlap } from '../hw/runtime/address-map.js';
import { BusFault } from '../hw/runtime/faults.js';
import type { Span } from '../hw/runtime/part.js';
import type { Region } from '../hw/runtime/wiring.js';
import { hex } from '../text/index.js';
import type { Board } from './board.js';
import { extensionRegionOf } from './extensions.js';

const LARGEST_FILE: number = 2 ** 30;
const CHUNK_BYTES: number = 2 ** 20;
const FLOAT_ABI = 0x6;
const VIRT_START = 0x8000_0000;
/** QEMU puts the blob on the last such boundary that leaves it room. */
const BLOB_ALIGNMENT = 0x20_0000;
const LONGEST_STRING = 4096;

interface Placed extends Span {
  readonly bytes: Uint8Array;
}

export const isVirt = ({ tree }: Board): boolean => tree.root.compatibles.includes('riscv-virtio');

export async function readFirmware(source: string | URL | Uint8Array): Promise<ElfFile> {
  const isPath = typeof source === 'string' || source instanceof URL;
  if (!isPath && !(source instanceof Uint8Array))
    throw wrongType('firmware', 'a path or the bytes of an ELF file', source);
  const elf = isPath
    ? new ElfFile(await readProgramFile(source, LARGEST_FILE), String(source))
    : new ElfFile(source, 'the firmware');
  if (elf.type === FileType.relocatable)
    throw elf.refusal('it is an object file, not an executable: link it first, or load it as an extension');
  if (elf.type !== FileType.executable)
    throw elf.refusal('it is not an executable: link it with -static and without -pie');
  if ((elf.flags & FLOAT_ABI) !== 0)
    throw elf.refusal('it needs a floating-point unit: build it with -march=rv32imac -mabi=ilp32');
  if (!elf.segments.some(({ bytes }: Segment): boolean => bytes.length > 0))
    throw elf.refusal('it has nothing to load');
  // A damaged symbol table is refused now, and not when a trap is being reported.
  elf.addressOf('tohost');
  return elf;
}

/** An executable that is known to fit its board. */
export class Image {
  readonly elf: ElfFile;
  readonly start: number;
  /** 0 if the firmware leaves no room for the devicetree. */
  readonly blobAddress: number;
  readonly #board: Board;
  readonly #parts: Placed[];
  #isDirty = false;

  constructor(elf: ElfFile, board: Board) {
    this.elf = elf;
    this.#board = board;
    this.#parts = elf.segments
      .filter(({ size }: Segment): boolean => size > 0)
      .map((segment: Segment): Placed => this.#place(segment));
    const holds = (address: number): boolean =>
      this.#parts.some(({ base, bytes }: Placed): boolean => address >= base && address < base + bytes.length);
    this.start = isVirt(board) && holds(VIRT_START) ? VIRT_START : elf.entry;
    if (!this.#isMemory(this.start, 2))
      throw elf.refusal(`its entry point ${hex(this.start, 8)} is not in the board's memory`);
    const blob = toDtb(board.tree);
    this.blobAddress = this.#roomFor(blob.length) ?? 0;
    if (this.blobAddress !== 0) this.#parts.push({ base: this.blobAddress, size: blob.length, bytes: blob });
  }

  /** All that `load` writes. */
  get spans(): readonly Span[] {
    return this.#parts;
  }

  #isMemory(base: number, size: number): boolean {
    for (let next = base; next < base + size; ) {
      const region = this.#board.map.regionAt(next);
      if (region === undefined || region.kind === 'registers') return false;
      next = region.base + region.size;
    }
    return base + size <= 2 ** 32;
  }

  #place({ physicalAddress: base, size, bytes, offset }: Segment): Placed {
    if (this.#isMemory(base, size)) return { base, size, bytes };
    // With -Ttext, the linker puts the file's own headers in the page before the code.
    const loaded = this.elf.sections.filter(
      (section: ElfSection): boolean => (section.flags & SectionFlag.allocate) !== 0,
    );
    const skip = loaded.reduce((least: number, section: ElfSection): number => Math.min(least, section.offset), size);
    if (offset === 0 && skip < size && this.#isMemory(base + skip, size - skip)) {
      return { base: base + skip, size: size - skip, bytes: bytes.subarray(skip) };
    }
    const range = (span: Span): string => `${hex(span.base, 8)} to ${hex(span.base + span.size - 1, 8)}`;
    const memories = this.#board.map.regions.filter(({ kind }: Region): boolean => kind !== 'registers');
    const offered = memories.map((region: Region): string => `${range(region)} (${region.path})`).join(', ') || 'none';
    throw this.elf.refusal(
      `its segment at ${range({ base, size })} does not fit the board's memory, which is ${offered}`,
    );
  }

  /** Near the top of the RAM in which the harts start. */
  #roomFor(size: number): number | undefined {
    const ram = this.#board.map.regionAt(this.start) as Region;
    // A controller's window can be larger than the memory behind it.
    if (ram.kind !== 'ram') return undefined;
    const reserved = extensionRegionOf(this.#board.tree);
    const taken = [...this.#parts, ...this.#board.map.guards, ...(reserved ? [reserved] : [])];
    const last = Math.min(ram.base + ram.size, 2 ** 32) - size;
    const isFree = (base: number): boolean =>
      base > ram.base && !taken.some((span: Span): boolean => overlap(span, { base, size }));
    return [last - (last % BLOB_ALIGNMENT), last - (last % 8)].find(isFree);
  }

  async load(): Promise<void> {
    await this.#write().catch((error: unknown): never => {
      throw error instanceof BusFault ? this.elf.refusal(error.message) : error;
    });
  }

  async #write(): Promise<void> {
    const { bus, map } = this.#board;
    const zeros = new Uint8Array(CHUNK_BYTES);
    for (const { base, size, bytes } of this.#parts) {
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
        await bus.write(base + at, bytes.subarray(at, at + CHUNK_BYTES));
      // Memory starts as zeros. Leaving it alone saves touching its pages, or an SDRAM that firmware has yet to set up.
      if (!this.#isDirty || map.regionAt(base)?.kind !== 'ram') continue;
      for (let at = bytes.length; at < size; at += CHUNK_BYTES)
        await bus.write(base + at, zeros.subarray(0, size - at));
    }
    this.#isDirty = true;
  }

  /** The constant text at an address, from the file: firmware cannot change it, and reading it takes no bus access. */
  stringAt(pointer: number): string | undefined {
    for (const { address, bytes } of this.elf.segments) {
      if (pointer < address || pointer >= address + bytes.length) continue;
      const rest = bytes.subarray(pointer - address, pointer - address + LONGEST_STRING);
      return new TextDecoder().decode(rest.includes(0) ? rest.subarray(0, rest.indexOf(0)) : rest);
    }
    return undefined;
  }
}
