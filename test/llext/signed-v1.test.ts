// Never write signed-v1.bin anew: users have their own signed files. Its private key was not kept.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspectExtension } from 'westerly/llext';
import { fixture, sharedMachine } from './support.js';

const key = readFileSync(fixture('signed-v1.pem'));
const shared = sharedMachine({}, { key });

test('what the first release signed still verifies and runs', async () => {
  const hello = await shared.start(fixture('signed-v1.bin'), 'hello');
  expect(await hello.call('add', [40, 2])).toBe(42);
  expect(await inspectExtension(fixture('signed-v1.bin'), { key: [key] })).toMatchObject({
    version: 1,
    signature: { verified: true },
  });
});

test('an empty list of keys is refused, since it would check nothing', async () => {
  await expect(inspectExtension(fixture('signed-v1.bin'), { key: [] })).rejects.toThrow(/number of keys/);
});
