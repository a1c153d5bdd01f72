// A peripheral, a driver and a binding of one's own: a timer that paces a blinking LED.
// Run `npm run build`, then `node build/examples/custom-peripheral/main.js`.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { Board, loadBoardTree } from 'westerly/board';
import { gpioSpec, leds } from 'westerly/device';
import { timer } from './driver.js';

const BLINKS = 4;
const TICKS = 5;
const TICK_MS = 2;

/** A clone compiles into build/, and the other files stay beside the source. */
const SOURCE: string = import.meta.url.replace('/build/examples/custom-peripheral/', '/examples/custom-peripheral/');
const source = (name: string): string => fileURLToPath(new URL(name, SOURCE));

const board: Board = await Board.boot(loadBoardTree(source('board.dts'), { bindingDirs: [source('bindings')] }));
try {
  const led = gpioSpec(board, 'led0');
  const start = board.now();
  for (let blink = 1; blink <= BLINKS; blink++) {
    await board.api('timer0', timer).sleep(TICKS);
    await led.toggle();
    const lit = await board.emulator('led0', leds).isLit('led0');
    console.log(`Interrupt ${blink}: the LED is ${lit ? 'lit' : 'dark'}`);
    assert.equal(lit, blink % 2 === 1);
  }
  assert.ok(board.now() - start >= BLINKS * TICKS * TICK_MS);
  assert.deepEqual(board.device('timer0').data, { interrupts: BLINKS });
} finally {
  await board.close();
}
