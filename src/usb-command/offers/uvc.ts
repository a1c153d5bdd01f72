import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { UsbCamera } from '../../usb/functions/uvc/camera.js';
import { MOST_FRAME_BYTES, MOST_SIZES, type VideoFormat, type VideoMode } from '../../usb/functions/uvc/formats.js';
import { statsOf } from '../files.js';
import { misuse, type Offer, type Stage } from '../offer.js';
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

async function scan(folder: string, say: Stage['say']): Promise<Map<string, Album>> {
  if (!statsOf(folder)?.isDirectory()) throw misuse(`${folder} is no folder. uvc shows a folder of JPEG files`);
  const names = (await readdir(folder)).filter((name: string): boolean => JPEG_NAME.test(name));
  const albums = new Map<string, Album>();
  let unusual: string | undefined;
  for (const name of names.sort(new Intl.Collator('en', { numeric: true }).compare)) {
    const path = join(folder, name);
    const stats = await stat(path);
    if (!stats.isFile()) continue;
    if (stats.size > MOST_FRAME_BYTES)
      throw misuse(`${path} has ${stats.size} bytes, and a frame at most ${MOST_FRAME_BYTES}`);
    const header = readJpegHeader(await readFile(path));
    if (header === undefined) throw misuse(`${path} is no JPEG file: it has no header that gives its size`);
    const { width, height, isBaseline, isWhole } = header;
    if (!isWhole) throw misuse(`${path} is cut short: its picture has no end`);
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
    if (albums.size > MOST_SIZES) throw misuse(`${folder} has pictures of more than ${MOST_SIZES} sizes`);
  }
  if (albums.size === 0) throw misuse(`${folder} has no JPEG files`);
  if (unusual !== undefined) say(`Warning: ${unusual} is no baseline JPEG, which some programs need of a camera.`);
  if (albums.size > 1)
    say(`${folder} has pictures of ${albums.size} sizes. The host sees those of the size that it chooses.`);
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
  summary: "a camera that shows a moving test pattern, or the folder's JPEG files",
  async create(folder: string | undefined, { say }: Stage): Promise<UsbCamera> {
    if (folder === undefined) return new UsbCamera();
    if (folder === '') throw misuse('uvc= lacks the name of a folder');
    const albums = await scan(folder, say);
    const source = (mode: VideoMode): AsyncIterable<Uint8Array> => show(albums.get(keyOf(mode)) as Album);
    return new UsbCamera({ formats: [...albums.values()], source });
  },
};
