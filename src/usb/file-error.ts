import { getSystemErrorMap } from 'node:util';
import { WesterlyError } from '../core/errors.js';
import { messageOf } from '../device/device.js';

/** "`what`: the reason", with the system's code. Node's own message would repeat the path, and name a system call. */
export function fileError(what: string, cause: unknown, reasons: Readonly<Record<string, string>> = {}): WesterlyError {
  const { code = 'EIO', errno = 0 } = cause as NodeJS.ErrnoException;
  const reason = reasons[code] ?? getSystemErrorMap().get(errno)?.[1] ?? messageOf(cause);
  return new WesterlyError(code, `${what}: ${reason}`, { cause });
}
