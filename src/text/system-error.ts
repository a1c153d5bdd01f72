import { getSystemErrorMap } from 'node:util';

/** Why a system call failed, as in `permission denied`. Node's message names the call and a path too. */
export function systemCause(error: unknown): string {
  const { code, errno = 0, message } = error as NodeJS.ErrnoException;
  return code === 'EISDIR' ? 'it is a folder' : (getSystemErrorMap().get(errno)?.[1] ?? message);
}
