import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { WesterlyError } from '../../../core/errors.js';
import { UsbCamera } from '../../functions/uvc/camera.js';
import { MOST_FRAME_BYTES, MOST_SIZES, type VideoFormat, type VideoMode } from '../../functions/uvc/formats.js';
import { statsOf } from '../files.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';
import { readJpegHeader } from './jpeg-header.js';

/** The files of one size. */
interface Album extends VideoFormat {
  readonly paths: string[];
  maxFrameBytes: number;
}

const RATES = [30, 15, 5, 1];
/** Hidden files are left out, such as those that macOS puts beside each picture. */
const JPEG_NAME = /^[^.].*\.(jpe?g|jfif)$/is;

const keyOf = ({ width, height }: { width: number; height: number }): string => `${width}x${height}`;

const unusable = (message: string): WesterlyError => new WesterlyError('EINVAL', message);

async function scan(folder: string, stage: Stage): Promise<Map<string, Album>> {
  if (!statsOf(folder)?.isDirectory()) throw unusable(`${folder} is no folder. uvc shows a folder of JPEG files`);
  const names = (await readdir(folder)).filter((name: string): boolean => JPEG_NAME.test(name));
  const albums = new Map<string, Album>();
  let unusual: string | undefined;
  for (const name of names.sort(new Intl.Collator('en', { numeric: true }).compare)) {
    stage.signal.throwIfAborted();
    const path = join(folder, name);
    const stats = await stat(path);
    if (!stats.isFile()) continue;
    if (stats.size > MOST_FRAME_BYTES)
      throw unusable(`${path} has ${stats.size} bytes, and a frame at most ${MOST_FRAME_BYTES}`);
    const header = readJpegHeader(await readFile(path));
    if (header === undefined) throw unusable(`${path} is no JPEG file: it has no header that gives its size`);
    const { width, height, isBaseline, isWhole } = header;
    if (!isWhole) throw unusable(`${path} is cut short: its picture has no end`);
    if (!isBaseline) unusual ??= path;
    const album: Album = albums.get(keyOf(header)) ?? {
      encoding: 'mjpeg',
      width,
      height,
      rates: RATES,
      paths: [],
      maxFrameBytes: 0,
    };
    album.paths.push(path);
    album.maxFrameBytes = Math.max(album.maxFrameBytes, stats.size);
    albums.set(keyOf(header), album);
    if (albums.size > MOST_SIZES) throw unusable(`${folder} has pictures of more than ${MOST_SIZES} sizes`);
  }
  if (albums.size === 0) throw unusable(`${folder} has no JPEG files`);
  if (unusual !== undefined) stage.warn(`${unusual} is no baseline JPEG, which some programs need of a camera.`);
  if (albums.size > 1)
    stage.say(`${folder} has pictures of ${albums.size} sizes. The host sees those of the size that it chooses.`);
  return albums;
}

async function* show({ paths }: Album): AsyncGenerator<Uint8Array> {
  for (;;) {
    for (const path of paths) yield await readFile(path);
  }
}

export const uvc: Offer = {
  name: 'uvc',
  argument: '[=FOLDER]',
  summary: 'a camera: a test pattern, or these JPEGs',
  async create(folder: string | undefined, stage: Stage): Promise<UsbCamera> {
    if (folder === undefined) return new UsbCamera();
    const albums = await scan(folder, stage);
    const source = (mode: VideoMode): AsyncIterable<Uint8Array> => show(albums.get(keyOf(mode)) as Album);
    return new UsbCamera({ formats: [...albums.values()], source });
  },
};
