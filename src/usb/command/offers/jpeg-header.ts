import { Marker } from '../../functions/uvc/jpeg.js';

/** Among 0xc0 to 0xcf, those that begin no frame. */
const NO_FRAMES = [0xc4, 0xc8, 0xcc];

interface JpegHeader {
  readonly width: number;
  readonly height: number;
  readonly isBaseline: boolean;
  /** The picture has its end marker. That of a thumbnail comes before the header, and does not count. */
  readonly isWhole: boolean;
}

export function readJpegHeader(file: Buffer): JpegHeader | undefined {
  if (file[0] !== 0xff || file[1] !== Marker.start) return undefined;
  for (let at = 2; file[at] === 0xff && at + 9 <= file.length; ) {
    const marker = file.readUInt8(at + 1);
    if (marker >> 4 === 0xc && !NO_FRAMES.includes(marker)) {
      const [height, width] = [file.readUInt16BE(at + 5), file.readUInt16BE(at + 7)];
      const isWhole = file.includes(Buffer.of(0xff, Marker.end), at + 9);
      return width * height > 0 ? { width, height, isBaseline: marker === Marker.baseline, isWhole } : undefined;
    }
    // Any number of fill bytes may come before a marker.
    at += marker === 0xff ? 1 : 2 + file.readUInt16BE(at + 2);
  }
  return undefined;
}
