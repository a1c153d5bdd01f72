import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Piscina } from 'piscina';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  capture,
  numbersOf,
  range,
  readLines,
  runProgram,
  saveProgram,
  scratchFile,
  sharedWord,
  startBackend,
  startWorker,
} from '../log/support.js';

function startPool(options) {
  const pool = new Piscina({ filename: join(import.meta.dirname, '../log/fixtures/task.js'), ...options });
  onTestFinished(() => pool.destroy());
  return pool;
}

it.each([false, true])("keeps each worker's lines whole and in order (thread: %s)", async (thread) => {
  const destination = scratchFile();
  const backend = startBackend({ destination, capacity: 4096, thread });
  const workers = range(3).map(() => startWorker('count', { handle: backend.handle, count: 3000 }));
  const ids = workers.map((worker) => worker.threadId);
  await Promise.all(workers.map((worker) => once(worker, 'exit')));
  await backend.flush();
  const lines = readLines(destination);
  for (const id of ids) expect(numbersOf(lines.filter((line) => line.threadId === id))).toEqual(range(3000));
});

it.runIf(process.platform === 'linux')(
  'field report 24: a pool shares one log thread, through one handle',
  async () => {
    const threads = () => readdirSync('/proc/self/task').length;
    const destination = scratchFile();
    const pool = startPool({ minThreads: 3, maxThreads: 3 });
    const messages = [];
    pool.on('message', (message) => messages.push(message));
    const before = threads();
    const backend = startBackend({ destination, thread: true });
    // More tasks than the backend has places for producers, each with a clone of the handle.
    await Promise.all(range(1100).map((n) => pool.run({ handle: backend.handle, n })));
    await backend.flush();
    expect(threads() - before).toBe(1);
    expect(messages).toEqual([]);
    expect(numbersOf(readLines(destination)).sort((a, b) => a - b)).toEqual(range(1100));
  },
);

it.each(['sync', 'async', 'disabled'])(
  'field report 34: a task needs no turn of its loop (atomics: %s)',
  async (atomics) => {
    const { backend, stream, bodies } = capture();
    const gate = sharedWord();
    const task = startPool({ minThreads: 1, maxThreads: 1, atomics }).run({ handle: backend.handle, n: 1, gate });
    await stream.until((lines) => lines.length > 0);
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    await task;
    expect(await bodies()).toEqual([{ n: 1, msg: 'task' }]);
  },
);

describe.each([false, true])('thread: %s', (thread) => {
  it('field report 20: exits with a report when its reader has stopped', async () => {
    const program = saveProgram(`
      const log = createLogger(createLogBackend({ thread: ${thread}, stallTimeoutMs: 150 }).handle);
      log.info('x'.repeat(1_500_000));
      process.exit();`);
    const child = spawn(process.execPath, [program], { stdio: ['ignore', 'pipe', 'pipe'], timeout: 50_000 });
    const [stderr, [status]] = await Promise.all([child.stderr.toArray(), once(child, 'exit')]);
    child.stdout.destroy();
    expect([status, stderr.join('')]).toEqual([
      0,
      'westerly/log: Cannot write the log to standard output: No log record could be written for 150 ms\n',
    ]);
  });
});

it('field report 16: writes through a pino transport on process.exit()', async () => {
  const file = scratchFile();
  await runProgram(`
    import pino from 'pino';
    const destination = pino.transport({ target: 'pino/file', options: { destination: ${JSON.stringify(file)} } });
    const log = createLogger(createLogBackend({ destination }).handle);
    for (let n = 0; n < 2000; n++) log.info({ n });
    process.exit();`);
  expect(numbersOf(readLines(file))).toEqual(range(2000));
});

it('gives a plain Writable its last lines on a natural exit', async () => {
  const file = scratchFile();
  await runProgram(`
    import { createWriteStream } from 'node:fs';
    const log = createLogger(createLogBackend({ destination: createWriteStream(${JSON.stringify(file)}), capacity: 4096 }).handle);
    for (let n = 0; n < 2000; n++) log.info({ n });`);
  expect(numbersOf(readLines(file))).toEqual(range(2000));
});
