// Where the bytes of an extension come from.
import { parse } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkInteger, WesterlyError, wrongType } from '../core/errors.js';
import { checkFileSize, readProgramFile } from '../hw/elf/read-file.js';

const LARGEST_FILE: number = 64 * 2 ** 20;

/** Reads an extension from anywhere, such as a flash device. */
export interface ExtensionLoader {
  /** The length of the file. */
  readonly size: number;
  /** Gives the bytes from `offset` on: at least one, and `length` at most. */
  read(offset: number, length: number): Uint8Array | Promise<Uint8Array>;
  prepare?(): void | Promise<void>;
  /** Runs after a `prepare` that succeeded, also if a read failed. */
  finalize?(): void | Promise<void>;
}

/** A path, the bytes of a file, or a loader. */
export type ExtensionSource = string | URL | Uint8Array | ExtensionLoader;

export function pathOf(source: ExtensionSource): string | undefined {
  return source instanceof URL ? fileURLToPath(source) : typeof source === 'string' ? source : undefined;
}

/** The file's name, without its folder and its ending. */
export function defaultName(source: ExtensionSource): string | undefined {
  const path = pathOf(source);
  return path && parse(path).name;
}

export function readPath(path: string): Promise<Buffer> {
  return readProgramFile(path, LARGEST_FILE);
}

async function readLoader(loader: ExtensionLoader, label: string): Promise<Buffer> {
  await loader.prepare?.();
  try {
    const { size } = loader;
    checkInteger("The loader's size", size, 0, Number.MAX_SAFE_INTEGER);
    checkFileSize(label, size, LARGEST_FILE);
    const bytes = Buffer.alloc(size);
    for (let offset = 0; offset < size; ) {
      const part = await loader.read(offset, size - offset);
      if (!(part instanceof Uint8Array)) throw wrongType("What a loader's read gives", 'a Uint8Array', part);
      if (part.length === 0 || part.length > size - offset) {
        const problem = `its loader gave ${part.length} bytes at offset ${offset}, where ${size - offset} were left`;
        throw new WesterlyError('EIO', `Cannot load ${label}: ${problem}`);
      }
      bytes.set(part, offset);
      offset += part.length;
    }
    return bytes;
  } finally {
    await loader.finalize?.();
  }
}

/** The result is a copy, so that what is verified is what is linked. */
export async function readSource(source: ExtensionSource, label: string): Promise<Buffer> {
  if (source instanceof Uint8Array) {
    checkFileSize(label, source.length, LARGEST_FILE);
    return Buffer.from(source);
  }
  const path = pathOf(source);
  if (path !== undefined) return readPath(path);
  if (typeof (source as ExtensionLoader | undefined)?.read !== 'function') {
    throw wrongType('source', 'a path, the bytes of a file or a loader', source);
  }
  return readLoader(source as ExtensionLoader, label);
}
