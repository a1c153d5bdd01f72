/** A slip of the hand on the command line must not cost a file. */
import { closeSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import { Misuse } from './misuse.js';

type FileUse = 'read' | 'write';

const HEAD_BYTES = 12;

/** A file that cannot be reached is left to whoever opens it, who has the better message. */
export function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** An output replaces only a file of its own kind. `head` matches the first bytes of one, in hexadecimal. */
export function checkIsReplaceable(user: string, path: string, kind: string, head: RegExp): void {
  const stats = statsOf(path);
  if (!stats?.isFile() || stats.size === 0) return;
  const bytes = Buffer.alloc(HEAD_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, bytes);
  } finally {
    closeSync(descriptor);
  }
  if (!head.test(bytes.toString('hex'))) {
    throw new Misuse(`${user} would overwrite ${path}, which is not ${kind}. Remove it, or name another file`);
  }
}

/** A file that is written has one user, by whatever names and links it is reached. */
export class FileClaims {
  readonly #claims = new Map<string, { user: string; use: FileUse }>();

  /** Throws if the file would have a writer and another user. One that does not exist yet is not noted. */
  claim(user: string, use: FileUse, path: string): void {
    if (!statsOf(path)?.isFile()) return;
    const { dev, ino } = statSync(path, { bigint: true });
    const key = `${dev}:${ino}`;
    const earlier = this.#claims.get(key);
    if (earlier !== undefined && (use === 'write' || earlier.use === 'write')) {
      throw new Misuse(`${user} cannot ${use} ${path}, which ${earlier.user} ${earlier.use}s. Name another file`);
    }
    this.#claims.set(key, { user, use });
  }
}
