import { readFile, stat } from 'node:fs/promises';
import { WesterlyError } from '../../core/errors.js';
import { fileError, formatSize } from '../../text/index.js';

export function checkFileSize(label: string, size: number, largest: number): void {
  if (size <= largest) return;
  throw new WesterlyError('EFBIG', `Cannot load ${label}: it is larger than ${formatSize(largest)}`);
}

/** The bytes of firmware or of an extension. A pipe or a device is refused unopened, since it may never end. */
export async function readProgramFile(path: string | URL, largest: number): Promise<Buffer> {
  const explain = (cause: unknown): never => {
    throw fileError(`Cannot load ${path}`, cause, { ENOENT: 'there is no such file' });
  };
  const status = await stat(path).catch(explain);
  if (!status.isFile()) throw new WesterlyError('ENOEXEC', `Cannot load ${path}: it is not a file`);
  checkFileSize(String(path), status.size, largest);
  return readFile(path).catch(explain);
}
