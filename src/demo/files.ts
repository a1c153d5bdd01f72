/** What the demo takes from the package. firmware/build.js makes the two ELF files. */
import { fileURLToPath } from 'node:url';

function shipped(path: string): string {
  return fileURLToPath(new URL(`../../firmware/${path}`, import.meta.url));
}

export const BOARD_FILE: string = shipped('demo/board.dts');
export const FIRMWARE_FILE: string = shipped('elf/demo.elf');
export const EXTENSION_FILE: string = shipped('elf/checksum.llext');
export const SHIPPED_FILES: readonly string[] = [BOARD_FILE, FIRMWARE_FILE, EXTENSION_FILE];
