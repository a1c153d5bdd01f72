/** Samples are kept at 32 bits whatever their depth, so a change to more bits is exact, and so is the way back. */
import { types } from 'node:util';
import { outOfRange, wrongType } from '../../../core/errors.js';

/**
 * The format of a stream or a file. Whatever its `bits`, a program sees samples as interleaved 32-bit integers at full
 * scale: a 16-bit sample is the upper half of one.
 */
export interface AudioFormat {
  /** Frames in a second. A frame is one sample of each channel. */
  readonly rate: number;
  readonly bits: number;
  readonly channels: number;
}

export function checkSamples(name: string, samples: Int32Array, channels: number): void {
  if (!types.isInt32Array(samples)) throw wrongType(name, 'an Int32Array', samples);
  if (samples.length % channels !== 0) {
    throw outOfRange('The number of samples', `a multiple of the ${channels} channels`, samples.length);
  }
}

/** From little-endian signed samples of `width` bytes. */
export function unpackSamples(bytes: Uint8Array, width: number): Int32Array {
  const samples = new Int32Array(Math.floor(bytes.length / width));
  for (let index = 0, at = 0; index < samples.length; index++) {
    let sample = 0;
    for (let shift = 32 - 8 * width; shift < 32; shift += 8) sample |= (bytes[at++] as number) << shift;
    samples[index] = sample;
  }
  return samples;
}

/** The bits that do not fit are cut off. */
export function packSamples(samples: Int32Array, width: number): Uint8Array {
  const bytes = new Uint8Array(samples.length * width);
  let at = 0;
  for (const sample of samples) {
    for (let shift = 32 - 8 * width; shift < 32; shift += 8) bytes[at++] = sample >> shift;
  }
  return bytes;
}
