/** What the descriptors of several functions share. */
import { le16 } from '../setup.js';

export const CS_INTERFACE = 0x24;
/** The string index that stands for no string. */
export const NO_NAME = 0;

export const BULK_PAIR = { in: { direction: 'in', type: 'bulk' }, out: { direction: 'out', type: 'bulk' } } as const;

/** The four bytes of a 32-bit field, low one first. */
export function le32(value: number): number[] {
  return [...le16(value), ...le16(value >>> 16)];
}

/** The bytes that descriptors take, once each has its `bLength`. */
export function totalLength(descriptors: readonly (readonly number[])[]): number {
  return descriptors.flat().length + descriptors.length;
}
