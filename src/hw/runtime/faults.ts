import { WesterlyError } from '../../core/errors.js';
import type { AccessKind } from '../../device/hardware.js';
import { hex, plural } from '../../text/index.js';

/** An access that was refused: `EACCES` for lack of a right, and otherwise `EFAULT`. */
export class BusFault extends WesterlyError {
  override name = 'BusFault';
  /** The master's name. */
  readonly master: string;
  readonly kind: AccessKind;
  readonly address: number;
  /** In bytes. */
  readonly length: number;
  /** The node that refused. Undefined where nothing is mapped. */
  readonly path: string | undefined;

  /** `reason` ends the message. */
  constructor(
    code: 'EFAULT' | 'EACCES',
    access: Pick<BusFault, 'master' | 'kind' | 'address' | 'length' | 'path'>,
    reason: string,
  ) {
    const { master, kind, address, length, path } = access;
    const what = `${kind} ${plural(length, 'byte')} at ${hex(address, 8)}`;
    const where = path === undefined ? '' : ` in ${path}`;
    super(code, `Bus fault: master ${JSON.stringify(master)} cannot ${what}${where}: ${reason}`);
    this.master = master;
    this.kind = kind;
    this.address = address;
    this.length = length;
    this.path = path;
  }
}

export function boardClosed(): WesterlyError {
  return new WesterlyError('ECLOSED', 'The board is closed');
}

export function isClosedError(error: unknown): boolean {
  return error instanceof WesterlyError && error.code === 'ECLOSED';
}
