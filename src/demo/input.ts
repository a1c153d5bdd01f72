/** The file that travels. It is only ever read, and one piece at a time. */
import { constants } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { WesterlyError } from '../core/index.js';
import { fileError, formatSize } from '../text/index.js';

const LARGEST_FILE: number = 2 ** 30;
const SMALLEST_PIECE = 4096;

export class InputFile {
  readonly name: string;
  /** As it claimed when it was opened. Files under /proc claim 0. */
  readonly size: number;
  readonly #path: string;
  readonly #handle: FileHandle;

  static async open(path: string): Promise<InputFile> {
    try {
      // Before opening, which would disturb a pipe's writer.
      const stats = await stat(path);
      if (stats.isDirectory()) throw new WesterlyError('EISDIR', 'it is a folder');
      if (!stats.isFile()) throw new WesterlyError('EINVAL', 'it is a pipe or a device, so save its bytes to a file');
      checkSize(stats.size);
      return new InputFile(path, stats.size, await open(path, constants.O_RDONLY | constants.O_NONBLOCK));
    } catch (error) {
      throw fileError(`Cannot read '${path}'`, error);
    }
  }

  private constructor(path: string, size: number, handle: FileHandle) {
    this.name = basename(path);
    this.size = size;
    this.#path = path;
    this.#handle = handle;
  }

  /** From the start to the real end, for any number of readers at once. A piece is valid until the next is asked for. */
  async *pieces(mostBytes: number): AsyncGenerator<Uint8Array> {
    const piece = Buffer.allocUnsafe(Math.min(mostBytes, Math.max(this.size, SMALLEST_PIECE)));
    try {
      for (let position = 0; ; ) {
        const { bytesRead } = await this.#handle.read(piece, 0, piece.length, position);
        if (bytesRead === 0) return;
        position += bytesRead;
        checkSize(position);
        yield piece.subarray(0, bytesRead);
      }
    } catch (error) {
      throw fileError(`Cannot read '${this.#path}'`, error);
    }
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}

function checkSize(size: number): void {
  if (size > LARGEST_FILE)
    throw new WesterlyError('EFBIG', `it is larger than the demo's limit of ${formatSize(LARGEST_FILE)}`);
}
