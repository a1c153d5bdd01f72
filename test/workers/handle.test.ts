import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { releaseProxy } from 'comlink';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BufferClosedError, PacketBuffer } from 'westerly';
import { expose, startWorker, WorkerGoneError } from 'westerly/workers';
import { Link, serve } from '../../dist/workers/link.js';
import { drainTexts, fixture, runProgram } from './support.js';

async function start(options = {}) {
  const handle = await startWorker(fixture('service'), options);
  onTestFinished(handle.close);
  return handle;
}

const small = () => PacketBuffer.create({ capacity: 256 });

test('calls return values, and errors keep their class and code', async () => {
  const { api } = await start();
  expect([await api.add(2, 3), await api.version]).toEqual([5, 7]);
  const buffer = small();
  buffer.close();
  const error = await api.write(buffer, 'x').catch((thrown) => thrown);
  expect(error).toBeInstanceOf(BufferClosedError);
  expect(error.code).toBe('ECLOSED');
  await expect(api.subtract(1)).rejects.toMatchObject({ code: 'ENOENT', message: expect.stringContaining('subtract') });
  await expect(api.exposeAgain()).rejects.toMatchObject({ code: 'EALREADY' });
  await expect(api.add({ nested() {} }, 1)).rejects.toMatchObject({ name: 'DataCloneError' });
});

test('buffers and callbacks pass both ways (field report 36)', async () => {
  const { api } = await start();
  const ours = small();
  const seen = [];
  await api.write(ours, 'there');
  await api.viaCallback((theirs) => {
    seen.push(...drainTexts(theirs.consumer()));
    return ours;
  });
  expect([seen, drainTexts(ours.consumer())]).toEqual([['from the worker'], ['there', 'and back']]);

  const count = await api.counter();
  expect([await count(2), await count(3)]).toEqual([2, 5]);
  const failing = () => Promise.reject(Object.assign(new Error('mine'), { code: 'EMINE' }));
  await expect(api.call(failing)).rejects.toMatchObject({ message: 'mine', code: 'EMINE' });
});

test('a buffer that the worker returns is supervised, once however often it comes', async () => {
  const { api, close } = await start();
  const reclaim = vi.spyOn(PacketBuffer.prototype, 'reclaim');
  onTestFinished(() => reclaim.mockRestore());
  const [buffer] = await Promise.all([api.holdOwn(), api.holdOwn()]);
  await close();
  expect(drainTexts(buffer.consumer())).toEqual(['behind', 'behind']);
  expect(reclaim).toHaveBeenCalledTimes(1);
});

test('close rejects pending and later calls, and reclaims (field report 35)', async () => {
  const [listed, passed] = [small(), small()];
  const { api, close } = await start({ buffers: [listed], workerData: listed.memory });
  await Promise.all([api.hold(), api.hold(passed)]);
  const count = await api.counter();
  const pending = Promise.allSettled([api.never(), count()]);
  await close();
  expect([drainTexts(listed.consumer()), drainTexts(passed.consumer())]).toEqual([['behind'], ['behind']]);
  for (const { reason } of [...(await pending), ...(await Promise.allSettled([api.add(1, 2), count(1)]))]) {
    expect(reason).toBeInstanceOf(WorkerGoneError);
    expect(reason.code).toBe('ECLOSED');
  }
});

test.each([
  ['exits', ({ api }) => api.exit(3).catch(() => {}), /exited with code 3/],
  ['throws', ({ api }) => api.crashLater(), /out of nowhere/],
  ['is terminated', ({ worker }) => worker.terminate(), /exited with code 1/],
])('pending calls reject when the worker %s (field report 35)', async (_how, kill, message) => {
  const errors = [];
  const buffer = small();
  const handle = await start({ name: 'service', onError: (error) => errors.push(error) });
  await handle.api.hold(buffer);
  const pending = handle.api.never().catch((error) => [error, drainTexts(buffer.consumer())]);
  await kill(handle);
  const [error, texts] = await pending;
  expect(error).toMatchObject({ code: 'ECRASHED', message: expect.stringMatching(message) });
  expect(error.message).toMatch(/^The worker service died/);
  expect([texts, errors]).toEqual([['behind'], [error]]);
});

test('a start that fails says why, and leaves no thread', async () => {
  await expect(start({ workerData: 'throw' })).rejects.toThrow(/cannot start/);
  await expect(start({ workerData: 'forget' })).rejects.toThrow(/had not called expose\(\)/);
  await expect(startWorker('absent.js')).rejects.toThrow(/absent\.js/);

  const controller = new AbortController();
  const starting = start({ workerData: 'hang', signal: controller.signal });
  const [worker] = await once(process, 'worker');
  controller.abort('too slow');
  await expect(starting).rejects.toBe('too slow');
  expect(worker.threadId).toBe(-1);
  expect(() => expose({})).toThrow(/is for workers/);
});

test('the process exits after a close with calls and callbacks in flight (field report 35)', async () => {
  const result = await runProgram(`
    const { api, close } = await startWorker(fixture('service'));
    let pending;
    await new Promise((called) => {
      pending = api.call(() => new Promise(() => called())).catch((error) => error.code);
    });
    await close();
    console.log(await pending);`);
  expect(result).toMatchObject({ status: 0, stdout: 'ECLOSED\n', stderr: '' });
});

test('an unreferenced worker holds the process only while a call is pending', async () => {
  const result = await runProgram(`
    const { api, worker } = await startWorker(fixture('service'));
    worker.unref();
    console.log(await api.call(() => 42));`);
  expect(result).toMatchObject({ status: 0, stdout: '42\n', stderr: '' });
});

test('a crash that nobody would hear of is an uncaught exception', async () => {
  const result = await runProgram(`await (await startWorker(fixture('service'))).api.crashLater();`);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('out of nowhere') });
});

test('a call does not make the worker load fetch and TLS', async () => {
  const { api } = await start();
  const loaded = await api.builtIns();
  expect(loaded).toContain('NativeModule worker_threads');
  expect(loaded.filter((name) => /undici|\btls\b/.test(name))).toEqual([]);
});

test("a callback's port closes once the caller lets go of it", async () => {
  const { port1, port2 } = new MessageChannel();
  const closed = once(port1, 'close');
  serve((number) => number + 1, port1);
  const callback = new Link(port2).wrap();
  expect(await callback(1)).toBe(2);
  callback[releaseProxy]();
  await closed;
});
