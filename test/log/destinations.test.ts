import { execFileSync } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import * as fs from 'node:fs';
import { Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import pino from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createLogBackend, createLogger } from 'westerly/log';
import { capture, numbersOf, parseLines, range, readLines, scratchFile, startBackend, startWorker } from './support.js';

const isLinux = process.platform === 'linux';

/** A named pipe whose reading end is open, and not yet read. */
function openPipe() {
  const path = scratchFile();
  execFileSync('mkfifo', [path]);
  return { path, reader: fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK) };
}

function logWide(backend, count, repeats = 30) {
  const log = createLogger(backend.handle);
  for (let n = 0; n < count; n++) log.info({ n }, 'aé€😀'.repeat(repeats));
}

describe.each([false, true])('thread: %s', (thread) => {
  it('appends to a file, and reopens it after a rotation', async () => {
    const destination = scratchFile();
    fs.writeFileSync(destination, '{"n":0}\n');
    const backend = startBackend({ destination, thread });
    const log = createLogger(backend.handle);
    log.info({ n: 1 });
    fs.renameSync(destination, `${destination}.1`);
    await Promise.all([backend.reopen(), backend.reopen()]);
    log.info({ n: 2 });
    await backend.flush();
    expect([numbersOf(readLines(`${destination}.1`)), numbersOf(readLines(destination))]).toEqual([[0, 1], [2]]);

    const moved = `${dirname(destination)}-moved`;
    fs.renameSync(dirname(destination), moved);
    onTestFinished(() => fs.rmSync(moved, { recursive: true }));
    await expect(backend.reopen()).rejects.toMatchObject({ code: 'ENOENT' });
    log.info({ n: 3 });
    await backend.close();
    expect(numbersOf(readLines(join(moved, 'app.log')))).toEqual([2, 3]);
  });

  it.runIf(isLinux)('field report 17: a full disk is reported once, and holds nobody', async () => {
    const onError = vi.fn();
    const backend = startBackend({ destination: '/dev/full', capacity: 1024, thread, onError });
    const exited = once(startWorker('count', { handle: backend.handle, count: 2000 }), 'exit');
    createLogger(backend.handle).info('first');
    await expect(backend.flush()).rejects.toThrow(/Cannot write the log to \/dev\/full: ENOSPC/);
    await exited;
    await expect(backend.close()).rejects.toMatchObject({ code: 'ENOSPC' });
    expect(onError).toHaveBeenCalledOnce();
    expect(backend.stats()).toMatchObject({ used: 0, lost: { failed: 2001 } });
  });

  it.runIf(isLinux)('field reports 19 and 20: a slow pipe gets every byte, through short writes', async () => {
    const { path, reader } = openPipe();
    const backend = startBackend({ destination: path, thread });
    // A pipe takes a part only of a line that is over 4 KiB.
    logWide(backend, 60, 700);
    const closed = backend.close();
    const chunks = [];
    for (const chunk = Buffer.alloc(9001); ; await new Promise((resolve) => setTimeout(resolve, 1))) {
      try {
        const length = fs.readSync(reader, chunk);
        if (length === 0) break;
        chunks.push(Buffer.from(chunk.subarray(0, length)));
      } catch (error) {
        if (error.code !== 'EAGAIN') throw error;
      }
    }
    await closed;
    fs.closeSync(reader);
    const lines = parseLines(Buffer.concat(chunks).toString());
    expect(lines.map(({ n, msg }) => [n, msg])).toEqual(range(60).map((n) => [n, 'aé€😀'.repeat(700)]));
  });

  it.runIf(isLinux)(
    'field report 20: a reader that stops ends the close with an error, and all is counted',
    async () => {
      const { path, reader } = openPipe();
      const blocking = fs.openSync(path, 'w');
      const onError = vi.fn();
      const backend = startBackend({ destination: blocking, thread, stallTimeoutMs: 50, onError });
      logWide(backend, 1000);
      await expect(backend.close()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
      expect(onError).toHaveBeenCalledOnce();
      fs.closeSync(blocking);
      const text = Buffer.concat(await new Socket({ fd: reader, writable: false }).toArray()).toString();
      expect(text.split('\n').length - 1 + backend.stats().lost.failed).toBe(1000);
    },
  );
});

it.runIf(isLinux)("leaves no half line in a full pipe, where another writer's text would land", async () => {
  const { path, reader } = openPipe();
  const backend = startBackend({ destination: path, stallTimeoutMs: 20, onError() {} });
  logWide(backend, 1000);
  await expect(backend.close()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
  const lines = parseLines(fs.readFileSync(reader, 'utf8'));
  fs.closeSync(reader);
  expect(lines.length).toBeGreaterThan(0);
});

it.runIf(isLinux)('field report 20: a reader that closes is reported', async () => {
  const { path, reader } = openPipe();
  const backend = startBackend({ destination: path, onError() {} });
  logWide(backend, 1000);
  await new Promise(setImmediate);
  fs.closeSync(reader);
  await expect(backend.flush()).rejects.toMatchObject({ code: 'EPIPE' });
});

it.runIf(fs.existsSync('/proc/thread-self/io'))(
  'field report 20: a full pipe is retried without spinning',
  async () => {
    const writeCalls = () => Number(/syscw: (\d+)/.exec(fs.readFileSync('/proc/thread-self/io', 'utf8'))[1]);
    const { path, reader } = openPipe();
    const backend = startBackend({ destination: path, stallTimeoutMs: 100, onError() {} });
    logWide(backend, 400);
    const [callsBefore, start] = [writeCalls(), performance.now()];
    await expect(backend.close()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    expect(writeCalls() - callsBefore).toBeLessThan(60 + (performance.now() - start) / 16);
    fs.closeSync(reader);
  },
);

it('names a missing folder at once', () => {
  const destination = join(scratchFile(), 'missing/app.log');
  expect(() => createLogBackend({ destination })).toThrow(
    `Cannot open ${destination} for the log: its folder does not exist`,
  );
});

it.runIf(isLinux)('names a pipe that has no reader at once', () => {
  const destination = scratchFile();
  execFileSync('mkfifo', [destination]);
  expect(() => createLogBackend({ destination })).toThrow('a pipe that nobody reads yet');
});

it("leaves the caller's descriptor open", async () => {
  const file = scratchFile();
  const destination = fs.openSync(file, 'a');
  const backend = startBackend({ destination });
  createLogger(backend.handle).info({ n: 0 });
  await expect(backend.reopen()).rejects.toThrow(/Only a destination that is a path/);
  await backend.close();
  fs.writeSync(destination, '{"n":1}\n');
  fs.closeSync(destination);
  expect(numbersOf(readLines(file))).toEqual([0, 1]);
});

describe('a stream', () => {
  it('has written all when close resolves, and keeps no listener of ours', async () => {
    const file = scratchFile();
    const destination = fs.createWriteStream(file);
    const backend = startBackend({ destination });
    logWide(backend, 1000);
    await backend.close();
    expect(numbersOf(readLines(file))).toEqual(range(1000));
    expect(destination.listenerCount('drain') + destination.listenerCount('error')).toBe(0);
    await once(destination.end(), 'close');
  });

  it.each([{ sync: true }, { sync: false }, { sync: false, minLength: 4096 }])(
    'may be a pino.destination(%j)',
    async (options) => {
      const dest = scratchFile();
      const destination = pino.destination({ dest, ...options });
      const backend = startBackend({ destination });
      logWide(backend, 300);
      await backend.flush();
      logWide(backend, 1);
      await backend.close();
      expect(numbersOf(readLines(dest))).toEqual([...range(300), 0]);
      destination.end();
    },
  );

  it('gets no write between `false` and `drain`, and need not call back', async () => {
    let [text, isFull, early] = ['', false, 0];
    const destination = Object.assign(new EventEmitter(), {
      write(lines) {
        if (isFull) early++;
        [text, isFull] = [text + lines, true];
        setImmediate(() => {
          isFull = false;
          destination.emit('drain');
        });
        return false;
      },
    });
    const backend = startBackend({ destination, capacity: 4096 });
    logWide(backend, 2000);
    await backend.close();
    expect([early, numbersOf(parseLines(text))]).toEqual([0, range(2000)]);
  });

  const fault = Object.assign(new Error('gone'), { code: 'EGONE' });
  const dying = (end) =>
    new Writable({
      write() {
        setImmediate(() => end(this));
      },
    });

  it.each([
    ['fails a write', () => new Writable({ write: (_, __, done) => done(fault) }), 'EGONE'],
    ['is destroyed', () => dying((stream) => stream.destroy(fault)), 'EGONE'],
    ['closes', () => dying((stream) => stream.destroy()), 'EPIPE'],
    ['throws', () => ({ write: vi.fn().mockThrow(fault) }), 'EGONE'],
  ])('field report 17: one that %s is reported once', async (_, make, code) => {
    const onError = vi.fn();
    const backend = startBackend({ destination: make(), capacity: 1024, onError });
    logWide(backend, 100);
    await expect(backend.flush()).rejects.toMatchObject({ code });
    logWide(backend, 100);
    await expect(backend.close()).rejects.toMatchObject({ code });
    expect(onError).toHaveBeenCalledOnce();
    expect(backend.stats().lost.failed).toBe(200);
  });

  it('may stall a flush into a timeout or an abort, and recover', async () => {
    const { log, stream, backend } = capture({ stallTimeoutMs: 20 });
    stream.stall();
    log.info({ n: 0 });
    await expect(backend.flush()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    const controller = new AbortController();
    const aborted = backend.flush({ signal: controller.signal });
    controller.abort();
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
    log.info({ n: 1 });
    stream.release();
    await stream.until((lines) => lines.length === 2);
  });
});
