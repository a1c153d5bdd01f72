// The ilp32 calling convention: from JavaScript's values to registers and a stack, and back.
import { checkInteger, outOfRange, WesterlyError, wrongType } from '../core/errors.js';
import { GuestBuffer } from './memory.js';

/**
 * A number or a boolean is a word, and a bigint 64 bits. A string or an array is copied to the stack and passed as a
 * pointer, and what the call writes to an array is copied back.
 */
export type CallArgument =
  | number
  | boolean
  | bigint
  | string
  | ArrayBufferView
  | GuestBuffer
  | { readonly float: number }
  | { readonly double: number };

/** The C types that `returns` may name, and what each is in JavaScript. */
export interface CallResults {
  int32: number;
  uint32: number;
  int64: bigint;
  uint64: bigint;
  float: number;
  double: number;
}

const REGISTERS = 8;
const STACK_ALIGNMENT = 16;

const DECODERS: { readonly [Type in keyof CallResults]: (bits: Buffer) => CallResults[Type] } = {
  int32: (bits: Buffer): number => bits.readInt32LE(),
  uint32: (bits: Buffer): number => bits.readUInt32LE(),
  int64: (bits: Buffer): bigint => bits.readBigInt64LE(),
  uint64: (bits: Buffer): bigint => bits.readBigUInt64LE(),
  float: (bits: Buffer): number => bits.readFloatLE(),
  double: (bits: Buffer): number => bits.readDoubleLE(),
};

/** Returns what makes a result of a0 and a1. */
export function decoderOf<Type extends keyof CallResults>(
  type: Type,
): (low: number, high: number) => CallResults[Type] {
  if (!Object.hasOwn(DECODERS, type)) throw outOfRange('returns', `one of ${Object.keys(DECODERS).join(', ')}`, type);
  return (low: number, high: number): CallResults[Type] =>
    DECODERS[type](Buffer.from(Uint32Array.of(low, high).buffer));
}

/** The arguments of one call, laid out from the top of the stack down. */
export class Frame {
  readonly registers: number[];
  readonly #stack: Uint8Array;
  readonly #base: number;
  readonly #copies: { readonly bytes: Uint8Array; readonly at: number }[] = [];
  #top: number;

  constructor(args: readonly CallArgument[], stack: Uint8Array, base: number) {
    if (!Array.isArray(args)) throw wrongType('args', 'an array', args);
    this.#stack = stack;
    this.#base = base;
    this.#top = stack.length;
    const words: number[] = [];
    for (const [index, argument] of args.entries()) {
      const parts = this.#wordsOf(argument, `Argument ${index}`);
      // On the stack, 64 bits are aligned. In registers they need not be.
      if (parts.length === 2 && words.length >= REGISTERS && words.length % 2 === 1) words.push(0);
      words.push(...parts);
    }
    this.registers = words.slice(0, REGISTERS);
    this.#push(new Uint8Array(Uint32Array.from(words.slice(REGISTERS)).buffer));
  }

  get stackPointer(): number {
    return this.#base + this.#top;
  }

  copyBack(): void {
    for (const { bytes, at } of this.#copies) bytes.set(this.#stack.subarray(at, at + bytes.length));
  }

  #wordsOf(argument: CallArgument, name: string): number[] {
    if (typeof argument === 'boolean') return [Number(argument)];
    if (typeof argument === 'number') {
      checkInteger(`${name} (a real number is { float } or { double })`, argument, -(2 ** 31), 2 ** 32 - 1);
      return [argument];
    }
    if (typeof argument === 'bigint') {
      if (argument < -(2n ** 63n) || argument >= 2n ** 64n) throw outOfRange(name, 'within 64 bits', argument);
      return [...new Uint32Array(BigUint64Array.of(argument).buffer)];
    }
    if (typeof argument === 'string') return [this.#push(Buffer.from(`${argument}\0`))];
    if (ArrayBuffer.isView(argument)) {
      const bytes = new Uint8Array(argument.buffer, argument.byteOffset, argument.byteLength);
      const address = this.#push(bytes);
      this.#copies.push({ bytes, at: this.#top });
      return [address];
    }
    if (argument instanceof GuestBuffer) {
      if (argument.freed) throw new WesterlyError('EINVAL', `${name} is a buffer that has been freed`);
      return [argument.base];
    }
    const { float, double }: { float?: number; double?: number } = argument ?? {};
    if (typeof float === 'number') return [...new Uint32Array(Float32Array.of(float).buffer)];
    if (typeof double === 'number') return [...new Uint32Array(Float64Array.of(double).buffer)];
    throw wrongType(
      name,
      'an integer, a string, a typed array, a buffer of the heap, { float } or { double }',
      argument,
    );
  }

  #push(bytes: Uint8Array): number {
    this.#top -= Math.ceil(bytes.length / STACK_ALIGNMENT) * STACK_ALIGNMENT;
    const most = this.#stack.length / 2;
    if (this.#top < most) {
      throw new WesterlyError('E2BIG', `The arguments take more than half the stack (${most} bytes): use allocate()`);
    }
    this.#stack.set(bytes, this.#top);
    return this.stackPointer;
  }
}
