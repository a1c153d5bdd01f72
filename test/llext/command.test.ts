// test/stress/llext.long.test.ts has the rest of the command line.
import { expect, test } from 'vitest';
import { runCli } from '../support/programs.js';
import { shipped } from './support.js';

test('westerly run loads, brings up, calls and tears down, with no firmware', async () => {
  expect(await runCli(['run', '--ext', shipped('hello.llext'), '--call', 'hello', '--no-monitor'])).toMatchObject({
    status: 0,
    stdout: 'Hello from an extension\nGoodbye\n',
    stderr: '',
  });
});
