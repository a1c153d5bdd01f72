/// <reference lib="esnext.disposable" preserve="true" />

import type { WaitOptions } from '../../core/doorbell.js';
import { checkInteger, WesterlyError } from '../../core/errors.js';
import type { ByteRing } from '../../core/index.js';
import { Turns } from '../../hw/support/turns.js';
import { hex, printable } from '../../text/index.js';
import { alignUp } from '../addresses.js';
import type { Extension } from '../extension.js';
import type { ExtensionHost } from '../host.js';
import type { Protection } from '../link/layout.js';
import type { GuestBuffer, GuestMemory } from '../memory.js';
import { readWrite } from '../protections.js';
import type { LinkedManifest, ModuleManifest } from './manifest.js';
import type { ModuleRings, RingSide } from './rings.js';

/** The words of `struct module_interface` and of `struct processing_module`, in firmware/westerly_module.h. */
const Operation = { init: 0, prepare: 1, process: 2, reset: 3, free: 4 } as const;
const [STATE_SIZE, INTERFACE_WORDS] = [5, 6];
const Field = { state: 0, rate: 3, sources: 7, sinks: 15 } as const;
const CONTEXT_BYTES = 96;
const MOST_RINGS = 8;

/** The rings that an instance reads and writes, and the format that it is told. */
export interface StreamSetup extends WaitOptions {
  /** Up to eight, from `createRing`. */
  readonly sources?: readonly ByteRing[] | undefined;
  /** Up to eight, from `createRing`. */
  readonly sinks?: readonly ByteRing[] | undefined;
  /** Frames a second. 48,000 by default. */
  readonly rate?: number | undefined;
  /** 2 by default. */
  readonly channels?: number | undefined;
}

/** @internal One module, wherever it is. */
export interface ModuleCode {
  readonly manifest: LinkedManifest;
  readonly extension: Extension | undefined;
  readonly isEntryFunction: boolean;
  call(address: number, args: readonly number[], limits: WaitOptions, extra: readonly Protection[]): Promise<number>;
  release(): Promise<void>;
}

async function readInterface(code: ModuleCode, memory: GuestMemory, limits: WaitOptions): Promise<Uint32Array> {
  const { name, entryPoint } = code.manifest;
  const address = code.isEntryFunction ? (await code.call(entryPoint, [], limits, [])) >>> 0 : entryPoint;
  const refuse = (problem: string, cause?: unknown): Error =>
    new WesterlyError('EPROTO', printable(`The module ${name} ${problem}`), { cause });
  const words = new Uint32Array(INTERFACE_WORDS);
  try {
    new Uint8Array(words.buffer).set(memory.read(address, words.byteLength));
  } catch (cause) {
    throw refuse(`has no interface at ${hex(address, 8)}`, cause);
  }
  if (words[Operation.process] === 0) throw refuse('has no process function');
  return words;
}

/**
 * One use of a module, with state of its own. Its calls run in the order in which they are made. A negative result
 * rejects with `EMODULE`, and is the `result` of the error.
 */
export class ModuleInstance implements AsyncDisposable {
  readonly manifest: ModuleManifest;
  /** Undefined if the module is built into the firmware. */
  readonly extension: Extension | undefined;
  readonly #code: ModuleCode;
  readonly #rings: ModuleRings;
  readonly #interface: Uint32Array;
  /** The context, the state and the configuration. */
  readonly #block: GuestBuffer;
  readonly #context: Uint32Array;
  readonly #turns = new Turns();
  /** Set while it is prepared. */
  #sides: RingSide[] | undefined;

  /** @internal */
  static async create(
    code: ModuleCode,
    host: ExtensionHost,
    rings: ModuleRings,
    config: ArrayBufferView,
    limits: WaitOptions,
  ): Promise<ModuleInstance> {
    const words = await readInterface(code, host.memory, limits);
    const configAt = CONTEXT_BYTES + alignUp(words[STATE_SIZE] as number, 16);
    const block = host.allocate(alignUp(configAt + config.byteLength, 8), 16);
    block.bytes.set(new Uint8Array(config.buffer, config.byteOffset, config.byteLength), configAt);
    const instance = new ModuleInstance(code, rings, words, block);
    instance.#context.set([block.base + CONTEXT_BYTES, block.base + configAt, config.byteLength], Field.state);
    await instance.#invoke('init', limits).catch((error: unknown): never => {
      block.free();
      throw error;
    });
    return instance;
  }

  private constructor(code: ModuleCode, rings: ModuleRings, words: Uint32Array, block: GuestBuffer) {
    const { entryPoint: _, ...manifest } = code.manifest;
    this.manifest = manifest;
    this.extension = code.extension;
    this.#code = code;
    this.#rings = rings;
    this.#interface = words;
    this.#block = block;
    this.#context = new Uint32Array(block.bytes.buffer, block.bytes.byteOffset, CONTEXT_BYTES / 4);
  }

  /** Gives the module its rings, until `reset`. */
  prepare(setup: StreamSetup = {}): Promise<void> {
    return this.#turns.take(async (): Promise<void> => {
      const { sources = [], sinks = [], rate = 48_000, channels = 2 } = setup;
      this.#checkAlive();
      if (this.#sides !== undefined) throw this.#error('EALREADY', 'is prepared already: reset it first');
      checkInteger('The number of sources', sources.length, 0, MOST_RINGS);
      checkInteger('The number of sinks', sinks.length, 0, MOST_RINGS);
      checkInteger('rate', rate, 1, 2 ** 32 - 1);
      checkInteger('channels', channels, 1, 2 ** 16);
      const sides: RingSide[] = [];
      const take = (ring: ByteRing, role: 'source' | 'sink'): number => {
        sides.push(this.#rings.take(ring, role));
        return (sides.at(-1) as RingSide).buffer.base;
      };
      this.#sides = sides;
      try {
        this.#context.set([rate, channels, sources.length, sinks.length], Field.rate);
        for (const [index, ring] of sources.entries()) this.#context[Field.sources + index] = take(ring, 'source');
        for (const [index, ring] of sinks.entries()) this.#context[Field.sinks + index] = take(ring, 'sink');
        await this.#invoke('prepare', setup);
      } catch (error) {
        this.#releaseRings();
        throw error;
      }
    });
  }

  /** Has the module do what its rings allow, and wakes their other sides. Resolves to what the module returns. */
  process(options: WaitOptions = {}): Promise<number> {
    return this.#turns.take((): Promise<number> => {
      this.#checkAlive();
      if (this.#sides === undefined) throw this.#error('EINVAL', 'is not prepared');
      return this.#invoke('process', options);
    });
  }

  /** Takes its rings back, so that it can be prepared again. It does nothing unless the module is prepared. */
  reset(options: WaitOptions = {}): Promise<void> {
    return this.#turns.take((): Promise<void> => this.#reset(options));
  }

  async #reset(options: WaitOptions): Promise<void> {
    this.#checkAlive();
    if (this.#sides !== undefined) await this.#invoke('reset', options).finally((): void => this.#releaseRings());
  }

  /** Resets the instance and ends it. All that it holds is freed, also if the module fails. */
  free(options: WaitOptions = {}): Promise<void> {
    return this.#turns.take(async (): Promise<void> => {
      if (this.#block.freed) return;
      try {
        await this.#reset(options);
        await this.#invoke('free', options);
      } finally {
        this.#block.free();
        await this.#code.release();
      }
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.free();
  }

  async #invoke(operation: keyof typeof Operation, { timeoutMs, signal }: WaitOptions): Promise<number> {
    const address = this.#interface[Operation[operation]] as number;
    if (address === 0) return 0;
    const sides = this.#sides ?? [];
    const extra = [this.#block, ...sides.map(({ buffer }: RingSide): GuestBuffer => buffer)].map(readWrite);
    const result = await this.#code
      .call(address, [this.#block.base], { timeoutMs, signal }, extra)
      .finally((): void => {
        for (const side of sides) side.wake();
      });
    if (result >= 0) return result;
    throw Object.assign(this.#error('EMODULE', `failed in ${operation}, with ${result}`), { result });
  }

  #releaseRings(): void {
    for (const side of this.#sides ?? []) side.release();
    this.#sides = undefined;
    this.#context.fill(0, Field.rate);
  }

  #checkAlive(): void {
    if (this.#block.freed) throw this.#error('ECLOSED', 'has been freed');
  }

  #error(code: string, problem: string): WesterlyError {
    return new WesterlyError(code, printable(`The instance of the module ${this.manifest.name} ${problem}`));
  }
}
