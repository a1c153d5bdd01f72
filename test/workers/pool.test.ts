import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { BufferClosedError, PacketBuffer } from 'westerly';
import { createPool, WorkerGoneError } from 'westerly/workers';
import { drainTexts, fixture, newFlag, poolOn, runProgram } from './support.js';

function setUp(options = {}, bufferOptions = {}) {
  const buffer = PacketBuffer.create({ capacity: 1 << 16, maxProducers: 2, ...bufferOptions });
  return { buffer, consumer: buffer.consumer(), pool: poolOn(buffer, options) };
}

function release(flag) {
  Atomics.store(flag, 0, 1);
  Atomics.notify(flag, 0);
}

test('tasks get a producer, and workerData stays the user’s', async () => {
  const memory = new SharedArrayBuffer(1 << 18);
  const { pool, consumer } = setUp({ maxThreads: 2, workerData: 'mine' }, { memory, byteOffset: 64 });
  const texts = Array.from({ length: 200 }, (_, index) => `task ${index}`);
  expect(await Promise.all(texts.map((text) => pool.run(text)))).toEqual(texts.map((text) => text.length));
  expect(drainTexts(consumer).sort()).toEqual(texts.sort());
  expect(await pool.run(null, { name: 'identify' })).toMatchObject({ workerData: 'mine' });
});

test('a task that returns or throws leaves nothing open, and its thread lives on', async () => {
  const { pool, consumer, buffer } = setUp();
  const before = await pool.run(null, { name: 'identify' });
  await pool.run({ ending: 'return' }, { name: 'leaveOpen' });
  expect(drainTexts(consumer)).toEqual(['behind']);

  const error = await pool.run({ ending: 'throw' }, { name: 'leaveOpen' }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RangeError);
  expect(error).toMatchObject({ message: 'no good', code: 'EMINE', cause: 'a reason' });
  expect(error.stack).toContain('tasks.js');
  expect(drainTexts(consumer)).toEqual(['behind']);

  await expect(pool.run({ ending: 'throwValue' }, { name: 'leaveOpen' })).rejects.toBeNull();
  await expect(pool.run(() => {})).rejects.toMatchObject({ name: 'DataCloneError' });
  await expect(pool.run('x', { name: 'absent' })).rejects.toThrow(/tasks.js exports no function named "absent"/);
  buffer.close();
  await expect(pool.run('x')).rejects.toBeInstanceOf(BufferClosedError);
  expect(await pool.run(null, { name: 'identify' })).toEqual(before);
});

test.each([
  ['exit', /exited with code: 3/],
  ['uncaught', /out of nowhere/],
  ['exhaust', /memory/],
])('a task whose thread dies (%s) is reclaimed before it rejects, and the next one runs', async (ending, message) => {
  const { pool, consumer, buffer } = setUp({ minThreads: 0, resourceLimits: { maxOldGenerationSizeMb: 24 } });
  const dying = pool.run({ ending }, { name: 'leaveOpen' }).catch((error) => [error, buffer.stats().abandoned]);
  const next = pool.run('next');
  const [error, abandoned] = await dying;
  expect(error).toBeInstanceOf(WorkerGoneError);
  expect(error).toMatchObject({ code: 'ECRASHED', message: expect.stringMatching(message) });
  expect(abandoned).toBe(1);
  await next;
  expect(drainTexts(consumer)).toEqual(['behind', 'next']);
});

test('a thread beyond minThreads ends after idleTimeout, and no sooner', async () => {
  const [patient, hasty] = [60_000, 1].map((idleTimeout) => setUp({ minThreads: 0, idleTimeout }).pool);
  await patient.run('first');
  const task = hasty.run('second');
  await Promise.all([task, once(hasty.threads[0], 'exit')]);
  expect([patient.threads.length, hasty.threads.length]).toEqual([1, 0]);
});

test('an aborted task is reclaimed before it rejects with the reason (field report 33)', async () => {
  const { pool, consumer } = setUp();
  const { flag, raised } = newFlag();
  const [running, waiting] = [new AbortController(), new AbortController()];
  const task = pool.run({ ending: 'spin', flag }, { name: 'leaveOpen', signal: running.signal });
  const queued = pool.run('never', { signal: waiting.signal });
  await raised();
  waiting.abort('not needed');
  await expect(queued).rejects.toBe('not needed');
  running.abort('too slow');
  await expect(task).rejects.toBe('too slow');
  expect(drainTexts(consumer)).toEqual(['behind']);

  await expect(pool.run('never', { signal: running.signal })).rejects.toBe('too slow');
  await pool.close();
  expect(pool.threads).toEqual([]);
});

test('an abort that crosses the task’s result is no error of the pool', async () => {
  const errors = [];
  const { pool, consumer } = setUp({ onError: (error) => errors.push(error) });
  await pool.run('loaded');
  drainTexts(consumer);
  const controller = new AbortController();
  const task = pool.run('done', { signal: controller.signal });
  // This thread stays away from its event loop, so the result piles up unread.
  consumer.wait();
  Atomics.wait(newFlag().flag, 0, 0, 20);
  controller.abort('late');
  await expect(task).rejects.toBe('late');
  await pool.close();
  expect(errors).toEqual([]);
});

test('a large copy that outlives its abort damages no later packet', async () => {
  const length = 16 << 20;
  const { pool, consumer, buffer } = setUp({}, { capacity: 2 * PacketBuffer.footprint(length) });
  const mine = buffer.producer();
  const [theirs, ours] = [Buffer.alloc(length, 1), Buffer.alloc(length, 2)];
  const check = (packet) => expect((packet.type === 1 ? theirs : ours).equals(packet.unsafeBytes())).toBe(true);
  for (let round = 0; round < 3; round++) {
    const controller = new AbortController();
    const input = { flag: newFlag().flag, length, fill: 1 };
    const task = pool.run(input, { name: 'copyForever', signal: controller.signal });
    // The second copy starts as the first is committed.
    await consumer.waitAsync();
    controller.abort('stop');
    await expect(task).rejects.toBe('stop');
    while (consumer.drain(check) > 0);
    expect(buffer.stats().used).toBe(0);
    expect([mine.tryPut(ours, 2), mine.tryPut(ours, 2)]).toEqual([true, true]);
    expect(consumer.drain(check, 1) + consumer.drain(check, 1)).toBe(2);
  }
});

test('a failing task spares the reservation of its neighbour on the same thread', async () => {
  const { pool, consumer } = setUp({ concurrentTasksPerWorker: 2, atomics: 'disabled' });
  await pool.run('loaded');
  const { flag } = newFlag();
  const neighbour = pool.run({ flag }, { name: 'commitLater' });
  await expect(pool.run({ ending: 'throw' }, { name: 'leaveOpen' })).rejects.toThrow('no good');
  release(flag);
  await neighbour;
  expect(drainTexts(consumer)).toEqual(['loaded', 'ok', 'behind']);
});

test.each(['sync', 'async', 'disabled'])(
  'with atomics %s, a packet is visible as soon as the write returns (field report 34)',
  async (atomics) => {
    const { pool, consumer } = setUp({ atomics });
    for (let round = 0; round < 3; round++) {
      const { flag } = newFlag();
      const task = pool.run({ flag }, { name: 'writeThenBlock' });
      await consumer.waitAsync();
      expect(drainTexts(consumer)).toEqual(['visible']);
      release(flag);
      await task;
    }
  },
);

test('no task allocates shared memory (field report 30)', async () => {
  const { pool } = setUp();
  await pool.run(null, { name: 'countSharedMemory' });
  const original = SharedArrayBuffer;
  let madeHere = 0;
  globalThis.SharedArrayBuffer = new Proxy(original, {
    construct(target, args) {
      madeHere++;
      return new target(...args);
    },
  });
  try {
    const counts = await Promise.all(Array.from({ length: 500 }, () => pool.run(null, { name: 'countSharedMemory' })));
    expect([madeHere, Math.max(...counts)]).toEqual([0, 0]);
  } finally {
    globalThis.SharedArrayBuffer = original;
  }
});

test('close finishes the tasks that it has, and a full queue refuses', async () => {
  const { pool, consumer } = setUp({ maxQueue: 1 });
  const tasks = [pool.run('a'), pool.run('b')];
  await expect(pool.run('c')).rejects.toMatchObject({ code: 'EAGAIN' });
  const closed = pool.close();
  await expect(pool.run('d')).rejects.toMatchObject({ code: 'ECLOSED' });
  await Promise.all([closed, ...tasks]);
  expect([drainTexts(consumer), pool.threads]).toEqual([['a', 'b'], []]);
});

test('destroy rejects running and waiting tasks, and reclaims', async () => {
  const { pool, consumer } = setUp();
  const { flag, raised } = newFlag();
  const tasks = Promise.allSettled([pool.run({ ending: 'spin', flag }, { name: 'leaveOpen' }), pool.run('never')]);
  await raised();
  await pool.destroy();
  expect(drainTexts(consumer)).toEqual(['behind']);
  expect((await tasks).map(({ reason }) => reason.code)).toEqual(['ECLOSED', 'ECLOSED']);
});

test('the death of an idle thread goes to onError', async () => {
  const { flag } = newFlag();
  const error = await new Promise((onError, reject) => {
    const { pool } = setUp({ atomics: 'disabled', onError });
    // A death can overtake a result, so it waits until the result is here.
    pool.run({ flag }, { name: 'dieWhenIdle' }).then(() => release(flag), reject);
  });
  expect(error).toMatchObject({ code: 'ECRASHED', cause: { message: 'while idle' } });
});

test('tasks reject, and do not hang, when no thread can start', async () => {
  const { pool } = setUp({ execArgv: ['--require', './no-such-preload.cjs'], onError() {} });
  const results = await Promise.allSettled([pool.run('a'), pool.run('b'), pool.run('c')]);
  expect(results.map(({ reason }) => reason.code)).toEqual(['ECRASHED', 'ECRASHED', 'ECRASHED']);
});

test('the module may be CommonJS, given by its path, and a missing one is named', async () => {
  const path = fileURLToPath(fixture('tasks')).replace(/js$/, 'cjs');
  expect(await setUp({ filename: path }).pool.run(21, { name: 'twice' })).toBe(42);
  await expect(setUp({ filename: 'absent.js' }).pool.run(1)).rejects.toThrow(/absent\.js/);
});

test('an idle pool lets the process exit', async () => {
  const result = await runProgram(`
    const pool = createPool({ filename: fixture('tasks'), buffer });
    console.log(await pool.run('four'));`);
  expect(result).toMatchObject({ status: 0, stdout: '4\n', stderr: '' });
});

test('wrong options are named', () => {
  const good = { filename: 'tasks.js', buffer: PacketBuffer.create({ capacity: 64 }) };
  expect(() => createPool({ ...good, buffer: undefined })).toThrow(/buffer must be a PacketBuffer/);
  expect(() => createPool({ ...good, filename: 1 })).toThrow(/filename must be a path or a URL/);
  expect(() => createPool({ ...good, maxThreads: 0 })).toThrow(/maxThreads must be an integer from 1/);
  expect(() => createPool({ ...good, maxThreads: 2, minThreads: 3 })).toThrow(/minThreads must be/);
});

test('a result that cannot be cloned is named as the cause, and the next task runs', async () => {
  const pool = poolOn(PacketBuffer.create({ capacity: 64 }), { name: 'greet' });
  await expect(pool.run(0, { name: 'uncloneable' })).rejects.toMatchObject({
    code: 'ECRASHED',
    message: expect.stringContaining('could not be cloned'),
  });
  expect(await pool.run('you')).toBe('hello you');
  await expect(pool.run(0, 'uncloneable')).rejects.toThrow(/such as { name, signal }/);
  expect(() => createPool()).toThrow(/such as { filename, buffer }/);
});
