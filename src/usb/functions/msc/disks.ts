/// <reference lib="esnext.disposable" preserve="true" />
import { type FileHandle, open, stat } from 'node:fs/promises';
import { checkBytes } from '../../../core/bytes.js';
import { checkInteger, outOfRange, WesterlyError } from '../../../core/errors.js';
import { fileError } from '../../../text/index.js';

/** What a logical unit stores its blocks in. Offsets are bytes. What a call throws, the host sees as a medium error. */
export interface Disk {
  /** 512, 1,024, 2,048 or 4,096. */
  readonly blockSize: number;
  readonly blockCount: number;
  readonly readOnly: boolean;
  read(offset: number, into: Uint8Array): void | Promise<void>;
  /** The host hears of success only after this has ended. */
  write(offset: number, data: Uint8Array): void | Promise<void>;
  /** Makes what has been written durable. */
  sync(): void | Promise<void>;
}

/** How the host sees a {@link RamDisk} or an {@link ImageDisk}. */
export interface DiskOptions {
  /** 512 (the default), 1,024, 2,048 or 4,096. */
  readonly blockSize?: number | undefined;
  readonly readOnly?: boolean | undefined;
}

const BLOCK_SIZES = [512, 1024, 2048, 4096];
const MOST_RAM_BYTES = 2 ** 31;
/** The first bytes of files that hold a disk, but not as its plain blocks. */
const CONTAINERS = {
  'QFI\xfb': 'qcow2',
  KDMV: 'VMDK',
  vhdxfile: 'VHDX',
  conectix: 'VHD',
  '\x1f\x8b\x08': 'gzip',
  '\xfd7zXZ': 'xz',
};

export function checkBlockSize(blockSize: number): void {
  if (!BLOCK_SIZES.includes(blockSize)) throw outOfRange('blockSize', `one of ${BLOCK_SIZES.join(', ')}`, blockSize);
}

function blocksIn(name: string, size: number, blockSize: number): number {
  checkBlockSize(blockSize);
  if (size > 0 && size % blockSize === 0) return size / blockSize;
  throw new WesterlyError(
    'EINVAL',
    `${name} has ${size} bytes, but a disk is one or more whole blocks of ${blockSize}`,
  );
}

/** A disk in memory. */
export class RamDisk implements Disk {
  /** Its contents, not a copy. */
  readonly bytes: Uint8Array;
  readonly blockSize: number;
  readonly blockCount: number;
  readonly readOnly: boolean;

  /** Takes a size of up to 2 GiB, or the array to use. */
  constructor(contents: number | Uint8Array, options: DiskOptions = {}) {
    const { blockSize = 512, readOnly = false } = options;
    if (typeof contents === 'number') checkInteger('The size of a RAM disk', contents, 0, MOST_RAM_BYTES);
    else checkBytes('contents', contents);
    this.bytes = typeof contents === 'number' ? new Uint8Array(contents) : contents;
    this.blockSize = blockSize;
    this.blockCount = blocksIn('The RAM disk', this.bytes.length, blockSize);
    this.readOnly = readOnly;
  }

  read(offset: number, into: Uint8Array): void {
    into.set(this.bytes.subarray(offset, offset + into.length));
  }

  write(offset: number, data: Uint8Array): void {
    this.bytes.set(data, offset);
  }

  sync(): void {}
}

async function checkIsRaw(path: string, file: FileHandle): Promise<void> {
  const start = (await file.read(Buffer.alloc(8), 0, 8, 0)).buffer.toString('latin1');
  for (const [magic, format] of Object.entries(CONTAINERS)) {
    if (start.startsWith(magic))
      throw new WesterlyError('EINVAL', `${path} is a ${format} file: convert it to a raw image`);
  }
}

/** A raw image file. It keeps no cache: a write is in the file before the host hears of it. */
export class ImageDisk implements Disk, AsyncDisposable {
  readonly blockSize: number;
  readonly blockCount: number;
  readonly readOnly: boolean;
  readonly #path: string;
  readonly #file: FileHandle;

  /** Opens an existing file of whole blocks. A container, such as qcow2 or gzip, is refused with `EINVAL`. */
  static async open(path: string, options: DiskOptions = {}): Promise<ImageDisk> {
    const { blockSize = 512, readOnly = false } = options;
    let file: FileHandle | undefined;
    try {
      // Opening a pipe would wait for ever.
      const stats = await stat(path);
      if (!stats.isFile()) throw new WesterlyError('EINVAL', `${path} is not a regular file, so it is no disk image`);
      file = await open(path, readOnly ? 'r' : 'r+');
      await checkIsRaw(path, file);
      return new ImageDisk(path, file, blockSize, blocksIn(path, stats.size, blockSize), readOnly);
    } catch (cause) {
      await file?.close();
      if (cause instanceof WesterlyError || cause instanceof RangeError) throw cause;
      throw fileError(`Cannot open the disk image ${path}`, cause, {
        ENOENT: 'it does not exist. `truncate -s 64M FILE` makes an empty one',
      });
    }
  }

  private constructor(path: string, file: FileHandle, blockSize: number, blockCount: number, readOnly: boolean) {
    this.#path = path;
    this.#file = file;
    this.blockSize = blockSize;
    this.blockCount = blockCount;
    this.readOnly = readOnly;
  }

  async read(offset: number, into: Uint8Array): Promise<void> {
    for (let at = 0; at < into.length; ) {
      const { bytesRead } = await this.#file.read(into, at, into.length - at, offset + at);
      if (bytesRead === 0) throw new WesterlyError('EIO', `The disk image ${this.#path} has shrunk`);
      at += bytesRead;
    }
  }

  async write(offset: number, data: Uint8Array): Promise<void> {
    for (let at = 0; at < data.length; )
      at += (await this.#file.write(data, at, data.length - at, offset + at)).bytesWritten;
  }

  async sync(): Promise<void> {
    if (!this.readOnly) await this.#file.datasync();
  }

  /** Closes the file, once the accesses that have begun have ended. */
  close(): Promise<void> {
    return this.#file.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
