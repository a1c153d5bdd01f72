// Runs calls on the hart that is set aside, one at a time, and serves the calls that they make to the host.
import type { WaitOptions } from '../core/doorbell.js';
import { checkFunction, checkOptions, WesterlyError, wrongType } from '../core/errors.js';
import { type HostFunction as HartFunction, hostFunctionAddress } from '../hw/riscv/hart.js';
import { type HartState, Register } from '../hw/riscv/protocol.js';
import { describePlace, type Symbolizer } from '../hw/riscv/report.js';
import type { Span } from '../hw/runtime/part.js';
import { Turns } from '../hw/support/turns.js';
import { type CallArgument, type CallResults, decoderOf, Frame } from './frame.js';
import type { Protection } from './link/layout.js';
import { clear, GuestMemory } from './memory.js';
import type { ExtensionPlatform } from './platform.js';
import { mergeProtections } from './protections.js';

const DEFAULT_TIMEOUT_MS = 10_000;
const ENDED: Error = new WesterlyError('ECANCELED', "The extension's call has ended");

/** What a host function gets beside its arguments. */
export interface HostCall {
  /** The RAM that the calling code itself may use. */
  readonly memory: GuestMemory;
  /** Aborts when the extension's call has ended, as by a timeout. */
  readonly signal: AbortSignal;
}

/**
 * A function that extensions import. It gives an integer, a boolean, a bigint for 64 bits or nothing, or a promise of
 * one. What it throws rejects the call that is running.
 */
export type HostFunction = (args: HostArguments, call: HostCall) => unknown;
/** The registers a0 to a7, as signed words. */
export type HostArguments = readonly [number, number, number, number, number, number, number, number];

/** `timeoutMs` is 10 s by default, and counts from the call's turn. `signal` ends the wait for that turn too. */
export interface CallOptions<Type extends keyof CallResults = 'int32'> extends WaitOptions {
  /** The C type of the result. `int32` by default. */
  readonly returns?: Type | undefined;
}

/** What every call has, whatever it calls. */
export interface Resident {
  readonly stack: Span;
  /** What user mode always has. */
  readonly shared: readonly Protection[];
  /** What even machine mode is held to. */
  readonly locked: readonly Protection[];
}

export class Caller {
  readonly resident: Resident;
  readonly #platform: ExtensionPlatform;
  readonly #symbolize: Symbolizer;
  readonly #stack: Uint8Array;
  readonly #globalPointer: number | undefined;
  readonly #turns = new Turns();
  readonly #functions: { readonly name: string; readonly run: HostFunction }[] = [];
  /** The host function that is running now, up to its first `await`. */
  #serving: string | undefined;
  /** Ends the call that is running. */
  #ending: AbortController | undefined;
  #isClosed = false;

  constructor(platform: ExtensionPlatform, resident: Resident, symbolize: Symbolizer) {
    this.resident = resident;
    this.#platform = platform;
    this.#symbolize = (address: number): string | undefined => this.#hostName(address) ?? symbolize(address);
    this.#stack = new GuestMemory(platform).view(resident.stack.base, resident.stack.size, 'write');
    this.#globalPointer = platform.firmware?.addressOf('__global_pointer$');
  }

  /** Returns the address at which guest code reaches it. */
  addFunction(name: string, run: HostFunction): number {
    checkFunction(`The export ${name}`, run);
    const address = hostFunctionAddress(this.#functions.length);
    this.#functions.push({ name, run });
    return address;
  }

  /** Leaves the addresses before this index unused. */
  skipFunctionsTo(index: number): void {
    this.#functions.length = Math.max(this.#functions.length, index);
  }

  #hostName(address: number): string | undefined {
    return this.#functions[(address - hostFunctionAddress(0)) / 4]?.name;
  }

  checkOpen(): void {
    if (this.#isClosed) throw new WesterlyError('ECLOSED', 'The machine is closed');
  }

  close(): void {
    this.#isClosed = true;
    this.#ending?.abort(ENDED);
  }

  /** `regions` is asked when the call's turn has come. If it gives any, the call runs in user mode. */
  async call<Type extends keyof CallResults = 'int32'>(
    address: number,
    args: readonly CallArgument[],
    options: CallOptions<Type>,
    regions: () => readonly Protection[] | undefined,
  ): Promise<CallResults[Type]> {
    checkOptions(options, '{ returns, timeoutMs, signal }');
    const decode = decoderOf(options.returns ?? ('int32' as Type));
    const { registers } = await this.#inTurn(
      options,
      (): Promise<HartState> => this.#run(address, args, options, regions()),
    );
    return decode(registers[Register.a0] as number, registers[Register.a1] as number);
  }

  /** Calls functions that take nothing, with no other call between them. */
  inOneTurn(
    addresses: readonly number[],
    limits: WaitOptions,
    regions: () => readonly Protection[] | undefined,
  ): Promise<void> {
    return this.#inTurn(limits, async (): Promise<void> => {
      for (const address of addresses) await this.#run(address, [], limits, regions());
    });
  }

  /** An abort ends the wait for the turn at once, and the work is then never begun. */
  async #inTurn<Result>({ signal }: WaitOptions, work: () => Promise<Result>): Promise<Result> {
    if (this.#serving !== undefined) {
      throw new WesterlyError('EDEADLK', `The host function ${this.#serving} cannot call the hart that waits for it`);
    }
    signal?.throwIfAborted();
    return new Promise((resolve: (result: Result) => void, reject: (reason: unknown) => void): void => {
      const leave = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', leave, { once: true });
      const begin = (): Promise<Result> => {
        signal?.removeEventListener('abort', leave);
        signal?.throwIfAborted();
        return work();
      };
      this.#turns.take(begin).then(resolve, reject);
    }).catch((error: unknown): never => {
      this.checkOpen();
      throw error;
    });
  }

  async #run(
    address: number,
    args: readonly CallArgument[],
    limits: WaitOptions,
    own?: readonly Protection[],
  ): Promise<HartState> {
    this.checkOpen();
    const { stack, shared, locked } = this.resident;
    const userRegions = own && mergeProtections([...shared, ...own]);
    // One domain must not find what another left on the stack.
    if (userRegions !== undefined) clear(this.#stack);
    const frame = new Frame(args, this.#stack, stack.base);
    const { signal } = limits;
    signal?.throwIfAborted();
    const ending = new AbortController();
    const forward = (): void => ending.abort(signal?.reason);
    signal?.addEventListener('abort', forward);
    this.#ending = ending;
    const call: HostCall = { memory: new GuestMemory(this.#platform, userRegions), signal: ending.signal };
    try {
      const state = await this.#platform.hart.call(address, {
        timeoutMs: limits.timeoutMs ?? DEFAULT_TIMEOUT_MS,
        signal: ending.signal,
        args: frame.registers,
        stackPointer: frame.stackPointer,
        globalPointer: this.#globalPointer,
        userRegions,
        lockedRegions: userRegions === undefined ? locked : undefined,
        hostFunction: (index: number): HartFunction | undefined => this.#serverOf(index, call),
        symbolize: this.#symbolize,
      });
      frame.copyBack();
      return state;
    } finally {
      signal?.removeEventListener('abort', forward);
      ending.abort(ENDED);
    }
  }

  #serverOf(index: number, call: HostCall): HartFunction | undefined {
    const entry = this.#functions[index];
    if (entry === undefined) return undefined;
    return async (words: readonly number[], { registers }: HartState): Promise<number | bigint | undefined> => {
      try {
        const result = await this.#begin(entry.name, (): unknown =>
          entry.run([...Int32Array.from(words)] as never, call),
        );
        if (typeof result === 'boolean') return Number(result);
        if (result === undefined || typeof result === 'bigint' || Number.isInteger(result)) return result as never;
        throw wrongType(`The result of the host function ${entry.name}`, 'an integer, a boolean or nothing', result);
      } catch (cause) {
        if (!(cause instanceof WesterlyError) || cause.code !== 'EFAULT') throw cause;
        const from = describePlace(registers[Register.ra] as number, this.#symbolize);
        throw new WesterlyError('EFAULT', `${cause.message} (in ${entry.name}, called from ${from})`, { cause });
      }
    };
  }

  #begin(name: string, run: () => unknown): unknown {
    this.#serving = name;
    try {
      return run();
    } finally {
      this.#serving = undefined;
    }
  }
}
