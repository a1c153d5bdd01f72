// Each of these is a program of its own: it needs cold code, or a small heap.
import { describe, expect, it } from 'vitest';
import { parseLines, saveProgram } from '../log/support.js';
import { runNode } from '../support/programs.js';

async function linesOf(source, flags = []) {
  const { stdout, stderr, status } = await runNode([...flags, saveProgram(source)]);
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  return parseLines(stdout);
}

describe('a stack overflow inside a call', () => {
  /** Makes one call, so many frames from the end of the stack. */
  const OVERFLOW = `function overflow(log, frames) {
    const dive = () => { try { dive(); } catch (error) { if (frames-- === 0) log.info('brink'); else throw error; } };
    try { dive(); } catch {}
  }`;
  const FLAGS = ['--no-opt', '--no-sparkplug', '--stack-size=200'];
  const count = (lines, wanted) => lines.filter(({ msg }) => msg === wanted).length;

  it.each(['block', 'overwrite'])('holds nothing back, whether or not the thread logs again: %s', async (onFull) => {
    const source = `${OVERFLOW}
      const backend = createLogBackend({ onFull: '${onFull}' });
      const log = createLogger(backend.handle);
      // Interned and warm, so that the put is the deepest part of the call.
      for (let n = 0; n < 100; n++) log.info('brink');
      for (let frames = 0; frames < 30; frames++) {
        overflow(log, frames);
        await backend.flush();
        overflow(log, frames);
        log.info('after');
        await backend.flush();
      }`;
    const lines = await linesOf(source, FLAGS);
    expect(count(lines, 'after')).toBe(30);
    expect(lines.some(({ causes }) => causes?.abandoned > 0)).toBe(true);
  });

  it('does no harm if the call must drain the buffer', async () => {
    const source = `${OVERFLOW}
      const backend = createLogBackend({ capacity: 256 });
      const log = createLogger(backend.handle);
      for (let n = 0; n < 100; n++) log.info('brink');
      for (let frames = 0; frames < 60; frames++) {
        await backend.flush();
        for (let n = 0; n < 8; n++) log.info('before');
        overflow(log, frames);
        log.info('after');
      }
      await backend.close();`;
    const lines = await linesOf(source, FLAGS);
    expect([count(lines, 'before'), count(lines, 'after')]).toEqual([8 * 60, 60]);
  });
});

it('cuts a huge Buffer or typed array without exhausting the heap', async () => {
  const lines = await linesOf(
    `const log = createLogger(createLogBackend({ capacity: 1024 }).handle);
    const bytes = Buffer.alloc(2 ** 26);
    log.info({ bytes }, 'kept');
    log.info({ floats: new Float32Array(bytes.buffer) }, 'kept');
    log.info(bytes, 'kept');
    log.info({ own: Object.assign(bytes, { toJSON() { return this.length; } }) });`,
    ['--max-old-space-size=64'],
  );
  const cut = { msg: 'kept', truncated: true };
  expect(lines).toMatchObject([
    { bytes: { type: 'Buffer' }, ...cut },
    { floats: { 0: 0 }, ...cut },
    cut,
    { own: 2 ** 26 },
  ]);
});

it('does not keep the large strings that recurring messages were sliced from', async () => {
  const lines = await linesOf(
    `const log = createLogger(createLogBackend().handle);
    for (let n = 0; n < 200; n++) {
      const start = Buffer.alloc(500_000, n + ' ').toString().slice(0, 40);
      log.info(start);
      log.info(start);
    }`,
    ['--max-old-space-size=48'],
  );
  expect(lines).toHaveLength(400);
});
