// Four harts draw the Mandelbrot set, and send its rows through the packet buffer. See firmware/programs/mandelbrot.c.
// It shows the picture as text. With a path as its argument, it also saves it there as a BMP file.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import type { Packet } from 'westerly';
import { Machine } from 'westerly/board';
import { createLogBackend, createLogger, type LogBackend } from 'westerly/log';

const [WIDTH, HEIGHT, INSIDE] = [960, 720, 255];
const SHADES = ' .:-=+*#%';
const steps: Uint8Array = new Uint8Array(WIDTH * HEIGHT);
const rows = new Set<number>();

function onPacket({ view, offset, payload }: Packet): void {
  const row = view.getUint32(offset, true);
  rows.add(row);
  steps.set(payload.subarray(4), row * WIDTH);
}

function asText(): string {
  let text = '';
  for (let y = 12; y < HEIGHT; y += 24) {
    for (let x = 0; x < WIDTH; x += 12) {
      const count = steps[y * WIDTH + x] ?? 0;
      text += count === INSIDE ? '@' : SHADES[Math.floor(Math.log2(count + 1))];
    }
    text += '\n';
  }
  return text;
}

/** A byte a pixel, and a palette. */
function asBitmap(): Buffer {
  const colour = (_: unknown, count: number): number =>
    count === INSIDE ? 0 : Math.floor(Math.sqrt(count) * 16) * 0x01_0100 + 96;
  const palette = Array.from({ length: 256 }, colour);
  const start = 54 + palette.length * 4;
  const header = Uint32Array.of(
    start + steps.length,
    0,
    start,
    40,
    WIDTH,
    HEIGHT,
    0x8_0001,
    0,
    0,
    0,
    0,
    0,
    0,
    ...palette,
  );
  return Buffer.concat([Buffer.from('BM'), new Uint8Array(header.buffer), steps]);
}

const log: LogBackend = createLogBackend({ format: 'pretty' });
const firmware: URL = new URL('firmware/elf/mandelbrot.elf', import.meta.resolve('westerly/package.json'));
const machine: Machine = await Machine.boot({ firmware, harts: 4, onPacket, logger: createLogger(log.handle) });
const { status } = await machine.run();
await machine.close();
await log.close();
console.log(asText());
if (process.argv[2] !== undefined) writeFileSync(process.argv[2], asBitmap());

assert.equal(status, 0);
assert.equal(rows.size, HEIGHT);
// The set's area is about 1.51, and a pixel is 1/300 wide.
const area: number = steps.filter((count: number): boolean => count === INSIDE).length / 300 ** 2;
assert.ok(Math.abs(area - 1.51) < 0.03, `The area is ${area}`);
