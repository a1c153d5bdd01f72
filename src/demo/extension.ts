/** The host's side of firmware/demo/checksum.c. */
import { generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import {
  type CallArgument,
  type Extension,
  type ExtensionHost,
  type GuestBuffer,
  signExtension,
} from '../llext/index.js';
import { EXTENSION_FILE } from './files.js';
import type { Tally } from './flow.js';
import { unlessStalled } from './waiting.js';

const WINDOW_BYTES: number = 256 * 1024;

/** With a key pair that is made for this run. The private key is never stored, and does not outlive the call. */
export async function signChecksum(): Promise<{ signedExtension: Uint8Array; publicKey: KeyObject }> {
  const { privateKey, publicKey } = await promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
  return { signedExtension: await signExtension(EXTENSION_FILE, privateKey), publicKey };
}

/** A tally that RISC-V code keeps, on the hart that is set aside for extensions. */
export class ChecksumExtension {
  readonly #extension: Extension;
  /** In the board's RAM, where the extension can read it. */
  readonly #window: GuestBuffer;

  /** The loader checks the signature against the machine's key. */
  static async load(host: ExtensionHost, signed: Uint8Array): Promise<ChecksumExtension> {
    const extension = await host.load(signed, { name: 'checksum' });
    await extension.bringUp();
    return new ChecksumExtension(extension, host.allocate(WINDOW_BYTES));
  }

  private constructor(extension: Extension, window: GuestBuffer) {
    this.#extension = extension;
    this.#window = window;
  }

  /** A call's own time limit would run out while the process is suspended. */
  async #call(symbol: string, args: CallArgument[]): Promise<void> {
    await unlessStalled('the extension', this.#extension.call(symbol, args, { timeoutMs: Number.POSITIVE_INFINITY }));
  }

  async add(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; at += WINDOW_BYTES) {
      const part = bytes.subarray(at, at + WINDOW_BYTES);
      this.#window.bytes.set(part);
      await this.#call('checksum_add', [this.#window, part.length]);
    }
  }

  /** What the extension has seen since the last call. */
  async take(): Promise<Tally> {
    const words = new Uint32Array(2);
    await this.#call('checksum_take', [words]);
    const [count = 0, crc] = words;
    return { count, crc };
  }

  async unload(): Promise<void> {
    await this.#extension.tearDown();
    this.#extension.unload();
    this.#window.free();
  }
}
