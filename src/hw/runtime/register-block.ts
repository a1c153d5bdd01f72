import { wrongType } from '../../core/errors.js';
import { type Access, AccessRefusal, type Peripheral } from './peripheral.js';

/** The value that an access of 1, 2 or 4 bytes carries. */
export function valueIn({ view, at, length }: Pick<Access, 'view' | 'at' | 'length'>): number {
  if (length === 4) return view.getUint32(at, true);
  return length === 2 ? view.getUint16(at, true) : view.getUint8(at);
}

/** Answers an access of 1, 2 or 4 bytes. */
export function answer({ view, at, length }: Pick<Access, 'view' | 'at' | 'length'>, value: number): void {
  if (length === 4) view.setUint32(at, value, true);
  else if (length === 2) view.setUint16(at, value, true);
  else view.setUint8(at, value);
}

/** Refuses what no register takes. */
function checkRegisterAccess({ length, offset }: Access): void {
  if ((length === 1 || length === 2 || length === 4) && offset % length === 0) return;
  throw new AccessRefusal('registers take aligned accesses of 1, 2 or 4 bytes');
}

/** A model that is a set of registers. It takes aligned accesses of 1, 2 or 4 bytes, in one cycle, and refuses others. */
export abstract class RegisterBlock implements Peripheral {
  /** Puts the registers in their first state. */
  abstract reset(): void;
  /** The value at `offset` in the window, which is cut to the size of the access. It may throw an `AccessRefusal`. */
  abstract readRegister(offset: number, access: Access): number;
  /** `value` is unsigned, and as wide as the access. It may throw an `AccessRefusal`. */
  abstract writeRegister(offset: number, value: number, access: Access): void;

  read(access: Access): number {
    checkRegisterAccess(access);
    const value = this.readRegister(access.offset, access);
    // The promise of an async method would read as 0.
    if (typeof value === 'object') throw wrongType('The result of readRegister', 'a number', value);
    answer(access, value);
    return access.cycle + 1;
  }

  write(access: Access): number {
    checkRegisterAccess(access);
    this.writeRegister(access.offset, valueIn(access), access);
    return access.cycle + 1;
  }
}
