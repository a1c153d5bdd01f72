/// <reference lib="esnext.disposable" preserve="true" />
import { closeSync, openSync, writeSync } from 'node:fs';
import { checkInteger, outOfRange, WesterlyError } from '../../../core/errors.js';
import { fileError } from '../../../text/index.js';
import { type AudioFormat, checkSamples, packSamples } from './pcm.js';
import { CHUNK_HEADER_BYTES, MOST_CHANNELS, PLAIN_FORMAT_BYTES, RIFF_HEADER_BYTES, Tag } from './wav-format.js';

const WRITTEN_HEADER_BYTES = RIFF_HEADER_BYTES + 2 * CHUNK_HEADER_BYTES + PLAIN_FORMAT_BYTES;
const HIGHEST_RATE = 10_000_000;
const MOST_DATA_BYTES = 2 ** 32 - WRITTEN_HEADER_BYTES;

/** Writes a WAV file of plain PCM, synchronously. The file is whole after each write, so it survives a kill. */
export class WavWriter implements Disposable {
  readonly format: AudioFormat;
  readonly #path: string;
  readonly #descriptor: number;
  #dataBytes = 0;
  #open = true;

  /** Creates or replaces the file. It takes 16, 24 or 32 bits, and up to 64 channels. */
  constructor(path: string, format: AudioFormat) {
    const { rate, bits, channels } = format ?? {};
    checkInteger('rate', rate, 1, HIGHEST_RATE);
    if (![16, 24, 32].includes(bits)) throw outOfRange('bits', '16, 24 or 32', bits);
    checkInteger('channels', channels, 1, MOST_CHANNELS);
    this.format = { rate, bits, channels };
    this.#path = path;
    try {
      this.#descriptor = openSync(path, 'w');
    } catch (cause) {
      throw fileError(`Cannot write the WAV file ${path}`, cause);
    }
    try {
      this.#writeHeader();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Whether these would stay within the 4 GiB of a WAV file. */
  fits(samples: Int32Array): boolean {
    return this.#dataBytes + (samples.length * this.format.bits) / 8 <= MOST_DATA_BYTES;
  }

  /** Appends whole frames, as {@link AudioFormat} describes them. Throws `EFBIG` unless they fit. */
  write(samples: Int32Array): void {
    if (!this.#open) throw new WesterlyError('ECLOSED', `${this.#path} is closed`);
    checkSamples('samples', samples, this.format.channels);
    if (!this.fits(samples)) throw new WesterlyError('EFBIG', `${this.#path} is full: a WAV file holds 4 GiB`);
    const bytes = packSamples(samples, this.format.bits / 8);
    const padding = new Uint8Array((this.#dataBytes + bytes.length) % 2);
    this.#writeAt(WRITTEN_HEADER_BYTES + this.#dataBytes, Buffer.concat([bytes, padding]));
    this.#dataBytes += bytes.length;
    this.#writeHeader();
  }

  #writeAt(offset: number, bytes: Buffer): void {
    for (let done = 0; done < bytes.length; ) {
      done += writeSync(this.#descriptor, bytes, done, bytes.length - done, offset + done);
    }
  }

  #writeHeader(): void {
    const { rate, bits, channels } = this.format;
    const frameBytes = (channels * bits) / 8;
    const header = Buffer.alloc(WRITTEN_HEADER_BYTES);
    header.write('RIFF', 0);
    header.writeUInt32LE(WRITTEN_HEADER_BYTES - CHUNK_HEADER_BYTES + this.#dataBytes + (this.#dataBytes % 2), 4);
    header.write('WAVEfmt ', 8);
    header.writeUInt32LE(PLAIN_FORMAT_BYTES, 16);
    header.writeUInt16LE(Tag.pcm, 20);
    header.writeUInt16LE(channels, 22);
    header.writeUInt32LE(rate, 24);
    header.writeUInt32LE(rate * frameBytes, 28);
    header.writeUInt16LE(frameBytes, 32);
    header.writeUInt16LE(bits, 34);
    header.write('data', 36);
    header.writeUInt32LE(this.#dataBytes, 40);
    this.#writeAt(0, header);
  }

  close(): void {
    if (this.#open) closeSync(this.#descriptor);
    this.#open = false;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
