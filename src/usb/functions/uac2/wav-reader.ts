/// <reference lib="esnext.disposable" preserve="true" />
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { checkInteger, outOfRange, WesterlyError } from '../../../core/errors.js';
import { fileError } from '../../../text/index.js';
import { type AudioFormat, unpackSamples } from './pcm.js';
import { CHUNK_HEADER_BYTES, MOST_CHANNELS, PLAIN_FORMAT_BYTES, RIFF_HEADER_BYTES, Tag } from './wav-format.js';

const ENCODINGS: Readonly<Record<number, string>> = {
  2: 'ADPCM',
  6: 'A-law',
  7: 'mu-law',
  17: 'ADPCM',
  49: 'GSM',
  85: 'MP3',
};
/** The first bytes of audio files of other kinds. */
const OTHER_FILES = {
  RIFX: 'big-endian WAV',
  FORM: 'AIFF',
  fLaC: 'FLAC',
  OggS: 'Ogg',
  ID3: 'MP3',
  caff: 'CAF',
  riff: 'Wave64',
};
/** What follows the tag in the GUID of an extensible format. */
const GUID_TAIL = Buffer.from('000000001000800000aa00389b71', 'hex');
const EXTENSIBLE_FORMAT_BYTES = 40;
const MOST_CHUNKS = 10_000;
const MOST_READ_BYTES = 2 ** 30;
/** A program that writes to a pipe cannot go back, and leaves a size about this large, or 0. */
const UNKNOWN_SIZE = 0x7ff00000;
const FULL_SCALE = 2 ** 31;

interface Encoding extends AudioFormat {
  readonly isFloat: boolean;
  /** Bytes for each sample. */
  readonly width: number;
}

function unpackFloats(bytes: Buffer, width: number): Int32Array {
  return new Int32Array(bytes.length / width).map((_: number, index: number): number => {
    const value = width === 4 ? bytes.readFloatLE(index * 4) : bytes.readDoubleLE(index * 8);
    return Math.min(Math.max(Math.round(value * FULL_SCALE), -FULL_SCALE), FULL_SCALE - 1);
  });
}

/**
 * Reads a WAV file a piece at a time, synchronously: integers of 8 to 32 bits and floats, in plain, extensible and RF64
 * files of up to 64 channels. Other chunks are skipped.
 */
export class WavReader implements Disposable {
  readonly format: AudioFormat;
  /** Its length. A frame is one sample of each channel. */
  readonly frames: number;
  readonly #path: string;
  readonly #descriptor: number;
  readonly #encoding: Encoding;
  readonly #dataOffset: number;
  #open = true;

  /** Throws `EINVAL`, with the cause, if the file is compressed, damaged or cut short. */
  constructor(path: string) {
    this.#path = path;
    // Without blocking, or a named pipe would hang here before it could be refused.
    try {
      this.#descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (cause) {
      throw fileError(`Cannot read the WAV file ${path}`, cause);
    }
    try {
      const { encoding, offset, length } = this.#scan();
      const { rate, bits, channels, width } = encoding;
      this.format = { rate, bits, channels };
      this.frames = Math.floor(length / (width * channels));
      this.#encoding = encoding;
      this.#dataOffset = offset;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  #unusable(cause: string): WesterlyError {
    return new WesterlyError('EINVAL', `${this.#path} ${cause}`);
  }

  #bytesAt(offset: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, readSync(this.#descriptor, bytes, 0, length, offset));
  }

  #checkKind(): void {
    const head = this.#bytesAt(0, RIFF_HEADER_BYTES).toString('latin1');
    if (/^(RIFF|RF64|BW64).{4}WAVE$/s.test(head)) return;
    if (head === '') throw this.#unusable('is empty');
    const other = Object.entries(OTHER_FILES).find(([magic]: [string, string]): boolean => head.startsWith(magic));
    throw this.#unusable(
      other ? `is ${other[1]}: save it as PCM WAV` : 'is no WAV file: it does not begin with RIFF and WAVE',
    );
  }

  #scan(): { encoding: Encoding; offset: number; length: number } {
    const stats = fstatSync(this.#descriptor);
    if (!stats.isFile()) throw this.#unusable('is no regular file');
    this.#checkKind();
    let encoding: Encoding | undefined;
    let data: { offset: number; length: number } | undefined;
    let longSize: number | undefined;
    for (let at = RIFF_HEADER_BYTES, count = 0; encoding === undefined || data === undefined; count++) {
      if (count === MOST_CHUNKS) throw this.#unusable(`has more than ${MOST_CHUNKS} chunks before its samples`);
      const header = this.#bytesAt(at, CHUNK_HEADER_BYTES);
      if (header.length < CHUNK_HEADER_BYTES)
        throw this.#unusable(`ends without a ${encoding ? 'data' : 'format'} chunk`);
      const id = header.toString('latin1', 0, 4);
      const offset = at + CHUNK_HEADER_BYTES;
      let length = header.readUInt32LE(4);
      if (id === 'fmt ')
        encoding = this.#decodeFormat(this.#bytesAt(offset, Math.min(length, EXTENSIBLE_FORMAT_BYTES)));
      else if (id === 'ds64' && offset + 16 <= stats.size) longSize = this.#bytesAt(offset + 8, 6).readUIntLE(0, 6);
      else if (id === 'data') {
        length = this.#dataLength(length === 0xffffffff ? (longSize ?? length) : length, offset, stats.size);
        data = { offset, length };
      }
      at = offset + length;
      // A chunk of odd length is padded with a zero, which some programs leave out.
      if (length % 2 === 1 && !/[A-Za-z]{3}[A-Za-z ]/.test(this.#bytesAt(at, 4).toString('latin1'))) at++;
    }
    return { encoding, ...data };
  }

  #dataLength(stated: number, offset: number, fileSize: number): number {
    const rest = fileSize - offset;
    if (stated === 0) {
      const riffEnd = CHUNK_HEADER_BYTES + this.#bytesAt(4, 4).readUInt32LE(0);
      return riffEnd === fileSize ? 0 : rest;
    }
    if (stated <= rest) return stated;
    if (stated >= UNKNOWN_SIZE) return rest;
    throw this.#unusable(`is cut short: it has ${rest} of its ${stated} bytes of samples`);
  }

  #decodeFormat(chunk: Buffer): Encoding {
    const isExtensible = chunk.length >= 2 && chunk.readUInt16LE(0) === Tag.extensible;
    if (chunk.length < (isExtensible ? EXTENSIBLE_FORMAT_BYTES : PLAIN_FORMAT_BYTES)) {
      throw this.#unusable(`has a format chunk of only ${chunk.length} bytes`);
    }
    const tag = chunk.readUInt16LE(isExtensible ? 24 : 0);
    if (tag !== Tag.pcm && tag !== Tag.float) {
      throw this.#unusable(`is compressed (${ENCODINGS[tag] ?? `format ${tag}`}): save it as PCM`);
    }
    if (isExtensible && !GUID_TAIL.equals(chunk.subarray(26)))
      throw this.#unusable('has an unknown subformat: save it as PCM');
    const [channels, rate] = [chunk.readUInt16LE(2), chunk.readUInt32LE(4)];
    const [frameBytes, bits] = [chunk.readUInt16LE(12), chunk.readUInt16LE(14)];
    if (channels < 1 || channels > MOST_CHANNELS)
      throw this.#unusable(`has ${channels} channels, not 1 to ${MOST_CHANNELS}`);
    if (rate === 0) throw this.#unusable('has a sample rate of 0');
    const isFloat = tag === Tag.float;
    const width = Math.ceil(bits / 8);
    if (!(isFloat ? [4, 8] : [1, 2, 3, 4]).includes(width)) throw this.#unusable(`has samples of ${bits} bits`);
    if (frameBytes !== width * channels) {
      throw this.#unusable(
        `has frames of ${frameBytes} bytes, but ${channels} samples of ${bits} bits take ${width * channels}`,
      );
    }
    return { rate, channels, bits: 8 * width, width, isFloat };
  }

  /**
   * Up to `count` frames, from the frame `first` on, as {@link AudioFormat} describes them. At most 1 GiB of the file
   * at once.
   */
  read(first: number, count: number): Int32Array {
    if (!this.#open) throw new WesterlyError('ECLOSED', `${this.#path} is closed`);
    checkInteger('first', first, 0, Number.MAX_SAFE_INTEGER);
    checkInteger('count', count, 0, Number.MAX_SAFE_INTEGER);
    const { width, channels, isFloat } = this.#encoding;
    const length = Math.max(Math.min(count, this.frames - first), 0) * width * channels;
    if (length > MOST_READ_BYTES) throw outOfRange('count', 'so few frames that they take at most 1 GiB', count);
    const bytes = this.#bytesAt(this.#dataOffset + first * width * channels, length);
    if (bytes.length < length) throw this.#unusable('has shrunk since it was opened');
    if (isFloat) return unpackFloats(bytes, width);
    // Only 8-bit samples are unsigned.
    return unpackSamples(width === 1 ? bytes.map((byte: number): number => byte ^ 0x80) : bytes, width);
  }

  close(): void {
    if (this.#open) closeSync(this.#descriptor);
    this.#open = false;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
