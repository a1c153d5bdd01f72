// What firmware offers to extensions. It is read from the file, so the firmware need not have run.

import type { ElfFile, ElfSection } from '../../hw/elf/elf-file.js';
import { hex } from '../../text/index.js';
import { EXPORT_SECTION } from '../link/object-file.js';

/** The second is Zephyr's. */
const SECTIONS: readonly string[] = [EXPORT_SECTION, 'llext_const_symbol_area'];
const ENTRY_BYTES = 8;
const LONGEST_NAME = 4096;

function nameAt(elf: ElfFile, pointer: number): string {
  for (const { address, bytes } of elf.segments) {
    if (pointer < address) continue;
    const rest = bytes.subarray(pointer - address, pointer - address + LONGEST_NAME + 1);
    if (rest.indexOf(0) > 0) return new TextDecoder().decode(rest.subarray(0, rest.indexOf(0)));
  }
  throw elf.refusal(`one of its exports has no valid name at ${hex(pointer, 8)}`);
}

export function readFirmwareExports(elf: ElfFile | undefined): Map<string, number> {
  const exports = new Map<string, number>();
  if (elf === undefined) return exports;
  for (const section of elf.sections.filter(({ name }: ElfSection): boolean => SECTIONS.includes(name))) {
    const table = elf.contentsOf(section);
    for (let at = 0; at + ENTRY_BYTES <= table.length; at += ENTRY_BYTES) {
      exports.set(nameAt(elf, table.readUInt32LE(at)), table.readUInt32LE(at + 4));
    }
  }
  return exports;
}
