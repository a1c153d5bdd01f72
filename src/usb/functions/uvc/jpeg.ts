/** The little of JPEG (ITU-T T.81) that a camera needs: pictures made of flat tiles. */

/** Y, Cb and Cr, each from 0 to 255. */
export type Color = readonly [number, number, number];

/** The unit of 4:2:2: two blocks of luma, and one of each chroma. */
export const TILE = { width: 16, height: 8 } as const;

export const Marker = {
  baseline: 0xc0,
  huffman: 0xc4,
  start: 0xd8,
  end: 0xd9,
  scan: 0xda,
  quantization: 0xdb,
} as const;
const CATEGORIES = 12;
const CATEGORY_BITS = 4;

const be16 = (value: number): number[] => [value >> 8, value & 0xff];
const segment = (marker: number, body: number[]): number[] => [0xff, marker, ...be16(body.length + 2), ...body];

/** A table whose codes are the numbers from 0 up, all of one length, and stand for themselves. */
function huffmanTable(tableClass: number, count: number, bits: number): number[] {
  const counts = Array.from({ length: 16 }, (_: unknown, index: number): number => (index + 1 === bits ? count : 0));
  return segment(Marker.huffman, [tableClass << 4, ...counts, ...new Array(count).keys()]);
}

function headerOf(width: number, height: number): number[] {
  return [
    0xff,
    Marker.start,
    // A flat block has one coefficient, 8 times its level, which this step makes exact.
    ...segment(Marker.quantization, [0, ...new Array<number>(64).fill(8)]),
    ...segment(Marker.baseline, [8, ...be16(height), ...be16(width), 3, 1, 0x21, 0, 2, 0x11, 0, 3, 0x11, 0]),
    ...huffmanTable(0, CATEGORIES, CATEGORY_BITS),
    // The only code for the other coefficients says that the block has none.
    ...huffmanTable(1, 1, 1),
    ...segment(Marker.scan, [3, 1, 0, 2, 0, 3, 0, 0, 63, 0]),
  ];
}

export function encodeTiles(
  width: number,
  height: number,
  colorAt: (column: number, row: number) => Color,
): Uint8Array {
  const bytes = headerOf(width, height);
  let pending = 0;
  let pendingBits = 0;
  const put = (value: number, bits: number): void => {
    pending = (pending << bits) | (value & ((1 << bits) - 1));
    for (pendingBits += bits; pendingBits >= 8; pendingBits -= 8) {
      const byte = (pending >> (pendingBits - 8)) & 0xff;
      bytes.push(byte);
      if (byte === 0xff) bytes.push(0);
    }
  };
  const putBlock = (difference: number): void => {
    const category = 32 - Math.clz32(Math.abs(difference));
    put(category, CATEGORY_BITS);
    put(difference < 0 ? difference - 1 : difference, category);
    put(0, 1);
  };
  let previous: Color = [128, 128, 128];
  for (let row = 0; row * TILE.height < height; row++) {
    for (let column = 0; column * TILE.width < width; column++) {
      const color = colorAt(column, row);
      for (const difference of [color[0] - previous[0], 0, color[1] - previous[1], color[2] - previous[2]])
        putBlock(difference);
      previous = color;
    }
  }
  put(0xff, (8 - pendingBits) % 8);
  bytes.push(0xff, Marker.end);
  return Uint8Array.from(bytes);
}
