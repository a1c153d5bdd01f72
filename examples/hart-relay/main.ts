// Four harts pass a token round by software interrupts, and sleep in between. See firmware/programs/relay.c.
import assert from 'node:assert/strict';
import { Machine } from 'westerly/board';

const firmware: URL = new URL('firmware/elf/relay.elf', import.meta.resolve('westerly/package.json'));
const machine: Machine = await Machine.boot({ firmware, harts: 4 });
let output = '';
machine.console?.setEncoding('utf8').on('data', (text: string): void => {
  output += text;
  process.stdout.write(text);
});
const { status } = await machine.run();
await machine.close();

assert.equal(status, 0);
assert.equal(output.match(/\d(?=: got token)/g)?.join(''), '123012301230');
