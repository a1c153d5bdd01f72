import { setTimeout } from 'node:timers/promises';
import { HidMouse } from '../../usb/functions/hid/mouse.js';
import type { Offer, Stage } from '../offer.js';

const STEP_MS = 250;
const SIDE = 10;
const SQUARE = [
  [SIDE, 0],
  [0, SIDE],
  [-SIDE, 0],
  [0, -SIDE],
] as const;

async function wander(mouse: HidMouse, signal: AbortSignal): Promise<never> {
  for (;;) {
    for (const [x, y] of SQUARE) {
      await setTimeout(STEP_MS, undefined, { signal });
      await mouse.move(x, y);
    }
  }
}

export const hidMouse: Offer = {
  name: 'hid-mouse',
  summary: 'a mouse that goes round a small square once a second',
  create(_: unknown, { spawn, signal }: Stage): HidMouse {
    const mouse = new HidMouse();
    spawn(wander(mouse, signal));
    return mouse;
  },
};
