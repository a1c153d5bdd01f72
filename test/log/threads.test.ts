import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { PacketBuffer } from 'westerly';
import { createLogger, superviseLogging } from 'westerly/log';
import { createDispatcher } from 'westerly/workers';
import {
  capture,
  lostIn,
  numbersOf,
  range,
  readLines,
  scratchFile,
  sharedWord,
  startBackend,
  startWorker,
} from './support.js';

it('changes the level of a worker that never yields', async () => {
  const { backend, bodies } = capture();
  const worker = startWorker('spinUntilDebug', { handle: backend.handle });
  await once(worker, 'message');
  backend.level = 'debug';
  await once(worker, 'exit');
  expect(await bodies()).toEqual([{ child: true, msg: 'now' }]);
});

it('gives the event loop turns while it works through a backlog', async () => {
  const backend = startBackend({ destination: { write() {} }, format: 'pretty' });
  const log = createLogger(backend.handle);
  for (let n = 0; n < 10_000; n++) log.info({ n }, 'counting');
  const backlogs = new Set();
  while (backend.stats().used > 0) {
    backlogs.add(backend.stats().used);
    await new Promise(setImmediate);
  }
  expect(backlogs.size).toBeGreaterThan(3);
});

it('shares a dispatcher with other buffers', async () => {
  const dispatcher = createDispatcher();
  const { backend, log, bodies } = capture({ dispatcher });
  const other = PacketBuffer.create({ capacity: 64 });
  dispatcher.add(other, (packet) => log.info(packet.text()));
  other.producer().putText('event');
  await dispatcher.flush();
  expect(await bodies()).toEqual([{ msg: 'event' }]);
  await backend.close();
  dispatcher.close();
});

it('tells the board who sent each record', async () => {
  const [senders, lines] = [[], []];
  const { backend, log, stream } = capture({
    onRecord: (threadId) => senders.push(threadId),
    onLine: (line) => lines.push(line),
  });
  log.info('first');
  const worker = startWorker('countThenSpin', { handle: backend.handle, count: 2 });
  await stream.until((all) => all.length === 3);
  expect(senders.slice(1)).toEqual([worker.threadId, worker.threadId]);
  expect(lines.join('')).toBe(stream.text);
  expect(backend.buffer.stats().delivered).toBe(3);
});

describe('a worker that dies in mid-record', () => {
  async function expectRecovery({ log, stream }, end) {
    log.info('behind');
    await end();
    await stream.until((lines) => lostIn(lines) > 0 && lines.some(({ msg }) => msg === 'behind'));
    expect(stream.text).toContain('"lost":1,"causes":{"abandoned":1}');
  }

  it('is supervised unasked', async () => {
    const captured = capture();
    const worker = startWorker('hangInMidRecord', { handle: captured.backend.handle });
    await once(worker, 'message');
    await expectRecovery(captured, () => worker.terminate());
  });

  it('is covered by a call if it was started earlier', async () => {
    const worker = startWorker('hangInMidRecordLater', {});
    await once(worker, 'online');
    const captured = capture();
    superviseLogging(worker, captured.backend.handle);
    worker.postMessage(captured.backend.handle);
    await once(worker, 'message');
    await expectRecovery(captured, () => worker.terminate());
  });

  it.each([true, false])('is covered if it is nested (dies alone: %s)', async (endChild) => {
    const captured = capture();
    const worker = startWorker('nest', { handle: captured.backend.handle, endChild });
    await once(worker, 'message');
    await expectRecovery(captured, () => endChild || worker.terminate());
  });
});

describe('field report 26', () => {
  it('delivers all records of a worker that then spins for ever', async () => {
    const { backend, stream, lines } = capture();
    startWorker('countThenSpin', { handle: backend.handle, count: 100 });
    await stream.until((all) => all.length === 100);
    expect(numbersOf(await lines())).toEqual(range(100));
  });

  it('writes from the log thread while this one is blocked', () => {
    const destination = scratchFile();
    const backend = startBackend({ destination, thread: true, capacity: 1024 });
    startWorker('countThenSpin', { handle: backend.handle, count: 500 });
    createLogger(backend.handle).info('from the blocked thread');
    const deadline = Date.now() + 30_000;
    const count = () => readFileSync(destination, 'utf8').split('\n').length - 1;
    while (count() < 501 && Date.now() < deadline) Atomics.wait(sharedWord(), 0, 0, 5);
    expect(numbersOf(readLines(destination))).toEqual(range(500));
  });
});
