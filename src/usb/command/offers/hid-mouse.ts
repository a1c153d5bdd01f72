import { setTimeout } from 'node:timers/promises';
import { HidMouse } from '../../functions/hid/mouse.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';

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
  summary: 'a mouse that goes round a small square',
  create(_: unknown, stage: Stage): HidMouse {
    const mouse = new HidMouse();
    stage.spawn(wander(mouse, stage.signal));
    return mouse;
  },
};
