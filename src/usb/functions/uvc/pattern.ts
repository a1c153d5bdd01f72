/** Color bars, and a square that crosses them one tile in each frame. */
import type { VideoMode } from './formats.js';
import { type Color, encodeTiles, TILE } from './jpeg.js';

/** The controls of a camera that the host can set. */
export interface PictureControls {
  /** -128 to 127. 0 at first. */
  readonly brightness: number;
  /** 0 to 200 percent. 100 at first. */
  readonly contrast: number;
}

/** Red, green and blue as bits: white, yellow, cyan, green, magenta, red, blue and black. */
const BARS = [0b111, 0b110, 0b011, 0b010, 0b101, 0b100, 0b001, 0b000];
const BAR_LEVEL = 191;
const WHITE = 0b111;
const SQUARE = { columns: 2, rows: 4 };

/** BT.601. JPEG uses the full range, and YUYV that of video. */
function toColor(
  bits: number,
  level: number,
  { encoding }: VideoMode,
  { brightness, contrast }: PictureControls,
): Color {
  const clamp = (value: number): number => Math.min(Math.max(Math.round(value), 0), 255);
  const channel = (bit: number): number =>
    clamp((((bits & bit ? level : 0) - 128) * contrast) / 100 + 128 + brightness);
  const [red, green, blue] = [channel(4), channel(2), channel(1)];
  const luma = 0.299 * red + 0.587 * green + 0.114 * blue;
  const [black, lumaScale, chromaScale] = encoding === 'mjpeg' ? [0, 1, 1] : [16, 219 / 255, 224 / 255];
  const chroma = (difference: number): number => clamp(128 + difference * chromaScale);
  return [clamp(black + luma * lumaScale), chroma((blue - luma) / 1.772), chroma((red - luma) / 1.402)];
}

function toYuyv(width: number, height: number, colorAt: (column: number, row: number) => Color): Uint8Array {
  const lineBytes = 2 * width;
  const frame = Buffer.alloc(lineBytes * height);
  const line = Buffer.alloc(lineBytes);
  for (let top = 0; top < height; top += TILE.height) {
    for (let left = 0; left < width; left += TILE.width) {
      const [y, cb, cr] = colorAt(left / TILE.width, top / TILE.height);
      line.fill(Uint8Array.of(y, cb, y, cr), 2 * left, 2 * Math.min(left + TILE.width, width));
    }
    frame.fill(line, top * lineBytes, Math.min(top + TILE.height, height) * lineBytes);
  }
  return frame;
}

/** Each frame is made with the controls as they are then. */
export function* testPattern(mode: VideoMode, camera: { readonly controls: PictureControls }): Generator<Uint8Array> {
  const { encoding, width, height } = mode;
  const columns = Math.ceil(width / TILE.width);
  const top = Math.floor((height / TILE.height - SQUARE.rows) / 2);
  for (let left = 0; ; left = (left + 1) % columns) {
    const bars = BARS.map((bits: number): Color => toColor(bits, BAR_LEVEL, mode, camera.controls));
    const white = toColor(WHITE, 255, mode, camera.controls);
    const colorAt = (column: number, row: number): Color => {
      const isInSquare = column >= left && column < left + SQUARE.columns && row >= top && row < top + SQUARE.rows;
      return isInSquare ? white : (bars[Math.floor((column * BARS.length) / columns)] as Color);
    };
    yield (encoding === 'mjpeg' ? encodeTiles : toYuyv)(width, height, colorAt);
  }
}
