// Where the bytes of an extension come from.
import { readFile, stat } from 'node:fs/promises';
import { parse } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkInteger, WesterlyError, wrongType } from '../core/errors.js';
import { systemCause } from '../text/index.js';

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

function checkSize(size: number, label: string): void {
  if (size > LARGEST_FILE) throw new WesterlyError('EFBIG', `Cannot load ${label}: it is larger than 64 MiB`);
}

export async function readPath(path: string): Promise<Buffer> {
  const explain = (cause: NodeJS.ErrnoException): never => {
    const { code = 'EIO' } = cause;
    throw new WesterlyError(
      code,
      `Cannot load ${path}: ${code === 'ENOENT' ? 'there is no such file' : systemCause(cause)}`,
    );
  };
  const status = await stat(path).catch(explain);
  if (!status.isFile()) throw new WesterlyError('ENOEXEC', `Cannot load ${path}: it is not a file`);
  checkSize(status.size, path);
  return readFile(path).catch(explain);
}

async function readLoader(loader: ExtensionLoader, label: string): Promise<Buffer> {
  await loader.prepare?.();
  try {
    const { size } = loader;
    checkInteger("The loader's size", size, 0, Number.MAX_SAFE_INTEGER);
    checkSize(size, label);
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
    checkSize(source.length, label);
    return Buffer.from(source);
  }
  const path = pathOf(source);
  if (path !== undefined) return readPath(path);
  if (typeof (source as ExtensionLoader | undefined)?.read !== 'function') {
    throw wrongType('source', 'a path, the bytes of a file or a loader', source);
  }
  return readLoader(source as ExtensionLoader, label);
}
