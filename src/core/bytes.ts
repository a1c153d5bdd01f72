import { wrongType } from './errors.js';

/** Bytes that offer no way to change them. Any `Uint8Array` or `Buffer` is one. */
export interface ReadonlyBytes
  extends Readonly<
      Pick<Uint8Array, 'at' | 'entries' | 'includes' | 'indexOf' | 'join' | 'keys' | 'lastIndexOf' | 'slice' | 'values'>
    >,
    Iterable<number> {
  readonly [index: number]: number;
  readonly [Symbol.toStringTag]: 'Uint8Array';
  readonly length: number;
  readonly byteLength: number;
  readonly byteOffset: number;
  subarray(begin?: number, end?: number): ReadonlyBytes;
}

/** The reading half of a `DataView`. */
export type ReadonlyDataView = Readonly<Pick<DataView, Extract<keyof DataView, `get${string}`> | 'byteLength'>>;

/** Also accepts arrays from another realm, which test runners and `node:vm` make. */
export function checkBytes(name: string, value: unknown): asserts value is Uint8Array {
  if (value instanceof Uint8Array) return;
  if (!ArrayBuffer.isView(value) || (value as Uint8Array)[Symbol.toStringTag] !== 'Uint8Array') {
    throw wrongType(name, 'a Uint8Array', value);
  }
}
