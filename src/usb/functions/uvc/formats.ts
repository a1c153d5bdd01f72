/** What a camera offers, and the probe and commit controls by which the host chooses (UVC 1.1, section 4.3.1.1). */
import { checkInteger, outOfRange, WesterlyError, wrongType } from '../../../core/errors.js';
import { le16, viewOf } from '../../setup.js';
import { le32 } from '../fields.js';

/** `yuyv` has 2 bytes for each pixel. With `mjpeg`, each frame is a JPEG file. */
export type VideoEncoding = 'yuyv' | 'mjpeg';

/** One size that a camera offers. A frame has at most 16,588,800 bytes. */
export interface VideoFormat {
  readonly encoding: VideoEncoding;
  readonly width: number;
  readonly height: number;
  /** Up to 16, from 0.1 to 1,000 frames in a second. The first is the default. By default 30 and 15. */
  readonly rates?: readonly number[] | undefined;
  /** For MJPEG. By default 2 bytes for each pixel, and 64 KiB at least. */
  readonly maxFrameBytes?: number | undefined;
}

/** What the host has chosen. */
export interface VideoMode {
  readonly encoding: VideoEncoding;
  readonly width: number;
  readonly height: number;
  /** Frames in a second. */
  readonly rate: number;
}

export interface Size extends VideoFormat {
  readonly rates: readonly number[];
  readonly maxFrameBytes: number;
}

/** The sizes of each encoding. The host counts both from 1. */
export type Catalog = readonly (readonly Size[])[];

export interface Choice {
  readonly formatIndex: number;
  readonly frameIndex: number;
  readonly size: Size;
  readonly rate: number;
}

export const MOST_SIZES = 128;
/** YUYV at 3840 by 2160, which with its headers still fits one transfer. */
export const MOST_FRAME_BYTES: number = 3840 * 2160 * 2;
export const CLOCK_HZ = 48_000_000;
export const PROBE_BYTES = 34;
/** As UVC 1.0 has it. Some hosts send no more. */
export const SHORT_PROBE_BYTES = 26;
const FRAME_ID_AND_END_OF_FRAME = 0b11;

/** In units of 100 ns. */
export const intervalOf = (rate: number): number => Math.floor(1e7 / rate);

function toSize(format: VideoFormat): Size {
  const { encoding, width, height, rates = [30, 15] } = format ?? {};
  if (encoding !== 'yuyv' && encoding !== 'mjpeg') throw outOfRange('encoding', '"yuyv" or "mjpeg"', encoding);
  checkInteger('width', width, 1, 0xffff);
  checkInteger('height', height, 1, 0xffff);
  if (encoding === 'yuyv' && width % 2 !== 0) throw outOfRange('The width of YUYV', 'even', width);
  if (!Array.isArray(rates)) throw wrongType('rates', 'an array', rates);
  checkInteger('The number of rates', rates.length, 1, 16);
  for (const rate of rates) {
    if (typeof rate !== 'number' || !(rate >= 0.1 && rate <= 1000))
      throw outOfRange('A rate', 'from 0.1 to 1000', rate);
  }
  const plainBytes = width * height * 2;
  const jpegBytes = format.maxFrameBytes ?? Math.min(Math.max(plainBytes, 65_536), MOST_FRAME_BYTES);
  const maxFrameBytes = encoding === 'yuyv' ? plainBytes : jpegBytes;
  checkInteger(`The bytes of a ${width}x${height} frame`, maxFrameBytes, 1, MOST_FRAME_BYTES);
  return { encoding, width, height, rates: [...new Set<number>(rates)], maxFrameBytes };
}

export function toCatalog(formats: readonly VideoFormat[]): Catalog {
  if (!Array.isArray(formats)) throw wrongType('formats', 'an array', formats);
  checkInteger('The number of formats', formats.length, 1, MOST_SIZES);
  const groups = new Map<VideoEncoding, Size[]>();
  for (const size of formats.map(toSize)) {
    const { encoding, width, height } = size;
    const group = groups.get(encoding) ?? [];
    if (group.some((other: Size): boolean => other.width === width && other.height === height)) {
      throw new WesterlyError('EINVAL', `${encoding} at ${width}x${height} is listed twice`);
    }
    groups.set(encoding, [...group, size]);
  }
  return [...groups.values()];
}

/** An index or interval of 0 leaves the choice to us. An interval becomes the nearest that the size has. */
export function choose(catalog: Catalog, format: number, frame: number, interval: number): Choice | undefined {
  const [formatIndex, frameIndex] = [format || 1, frame || 1];
  const size = catalog[formatIndex - 1]?.[frameIndex - 1];
  if (size === undefined) return undefined;
  const distance = (rate: number): number => (interval === 0 ? 0 : Math.abs(intervalOf(rate) - interval));
  const rate = size.rates.reduce((best: number, each: number): number =>
    distance(each) < distance(best) ? each : best,
  );
  return { formatIndex, frameIndex, size, rate };
}

export function decodeProbe(catalog: Catalog, data: Uint8Array): Choice | undefined {
  const view = viewOf(data);
  return choose(catalog, view.getUint8(2), view.getUint8(3), view.getUint32(4, true));
}

export function encodeProbe({ formatIndex, frameIndex, size, rate }: Choice, payloadBytes: number): number[] {
  const [hint, compressionAndDelay, versions] = [le16(0), new Array<number>(10).fill(0), [0, 0, 0]];
  const sizes = [size.maxFrameBytes, payloadBytes, CLOCK_HZ].flatMap(le32);
  return [
    ...hint,
    formatIndex,
    frameIndex,
    ...le32(intervalOf(rate)),
    ...compressionAndDelay,
    ...sizes,
    FRAME_ID_AND_END_OF_FRAME,
    ...versions,
  ];
}
