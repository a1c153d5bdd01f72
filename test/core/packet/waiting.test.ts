import { getEventListeners, once } from 'node:events';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BufferClosedError, PacketBuffer } from 'westerly';
import { runNode } from '../../support/programs.js';
import { bytesOf, codeOf, drainTexts, MODES, openFor, putLetters, startJob } from './support.js';

afterEach(() => vi.restoreAllMocks());

function full() {
  const ends = openFor(4);
  putLetters(ends.producer, 'abcd');
  return ends;
}

const nextMessage = async (worker) => (await once(worker, 'message'))[0];

test('timed calls give up no earlier than asked, and count each refused packet once', async () => {
  const { buffer, producer, consumer } = full();
  const x = bytesOf('x');
  const lasts = async (call, result) => {
    const start = performance.now();
    expect(await call()).toBe(result);
    expect(performance.now() - start).toBeGreaterThanOrEqual(10);
  };
  await lasts(() => producer.put(x, 0, 10), false);
  await lasts(() => producer.putMany([x, x], 0, 10), 0);
  await lasts(() => producer.alloc(1, 0, 10), undefined);
  await lasts(() => producer.putAsync(x, 0, { timeoutMs: 10 }), false);
  expect(buffer.stats().refused).toBe(5);
  consumer.drain(() => {});
  await lasts(() => consumer.wait(10), false);
  await lasts(() => consumer.waitAsync({ timeoutMs: 10 }), false);
});

test('putAsync keeps call order and the bytes of the call, and no other write overtakes it', async () => {
  const { producer, consumer } = full();
  const payload = bytesOf('a long first payload');
  const puts = [producer.putAsync(payload), producer.putAsync(bytesOf('2'))];
  payload.fill(0);
  consumer.drain(() => {}, 1);
  expect(producer.tryPut(bytesOf('early'))).toBe(false);
  consumer.drain(() => {});
  expect(producer.tryPut(bytesOf('3'))).toBe(true);
  expect(await Promise.all(puts)).toEqual([true, true]);
  expect(drainTexts(consumer)).toEqual(['a long first payload', '2', '3']);
});

test('each waiting putAsync has its own timeout and signal', async () => {
  const { producer, consumer } = full();
  const controller = new AbortController();
  const wide = producer.putAsync(new Uint8Array(24), 0, { signal: controller.signal });
  const hurried = producer.putAsync(bytesOf('x'), 0, { timeoutMs: 1 });
  const small = producer.putAsync(bytesOf('y'));
  consumer.drain(() => {}, 1);
  expect(await hurried).toBe(false);
  controller.abort(new Error('enough'));
  await expect(wide).rejects.toThrow('enough');
  expect(await small).toBe(true);
  expect(drainTexts(consumer).join('')).toBe('bcdy');
});

test.each(['buffer', 'producer'])('closing the %s rejects waiting putAsync calls', async (end) => {
  const ends = full();
  const puts = [1, 2].map(() => ends.producer.putAsync(bytesOf('x')).catch((error) => error));
  await new Promise(setImmediate);
  ends[end].close();
  for (const error of await Promise.all(puts)) expect(error).toBeInstanceOf(BufferClosedError);
});

test('a putMany that is cut short by close says how many it committed', () => {
  const { buffer, producer } = openFor(2);
  vi.spyOn(Atomics, 'wait').mockImplementation(() => buffer.close());
  expect(() => producer.putMany([...'abc'].map(bytesOf), 0, 10_000)).toThrow(
    expect.objectContaining({ code: 'ECLOSED', committed: 2 }),
  );
});

test('aborted waits leave no listener and no waiter behind', async () => {
  const { producer, consumer } = full();
  const empty = openFor(4);
  const waits = vi.spyOn(Atomics, 'waitAsync');
  for (let round = 0; round < 100; round++) {
    const controller = new AbortController();
    const { signal } = controller;
    const calls = [empty.consumer.waitAsync({ signal }), producer.putAsync(bytesOf('x'), 0, { signal })];
    await new Promise(setImmediate);
    controller.abort();
    for (const { reason } of await Promise.allSettled(calls)) expect(reason.name).toBe('AbortError');
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  }
  expect(waits.mock.calls.length).toBeGreaterThanOrEqual(200);
  for (const [words, index] of waits.mock.calls) expect(Atomics.notify(words, index)).toBe(0);
  expect(drainTexts(consumer).join('')).toBe('abcd');
});

test('an untimed call throws EDEADLK when only its own thread could end the wait', () => {
  expect(() => full().producer.putText('e')).toThrow(/this thread is the buffer's consumer. Use putAsync/);
  for (const mode of MODES) {
    const buffer = PacketBuffer.create({ capacity: 32, mode });
    buffer.producer().alloc(8);
    const producer = buffer.producer();
    putLetters(producer, 'b');
    expect(() => producer.putText('c')).toThrow(/own open reservation is in the way/);
    expect(codeOf(() => buffer.consumer().wait())).toBe('EDEADLK');
  }
});

test('where blocking is forbidden, the error names the promise form', () => {
  vi.spyOn(Atomics, 'wait').mockImplementation(() => {
    throw new TypeError('Atomics.wait cannot be called in this context');
  });
  expect(() => full().producer.putText('e', 0, 1000)).toThrow(/may not block: use putAsync/);
  expect(() => openFor(4).consumer.wait()).toThrow(/may not block: use waitAsync/);
});

test('a blocked producer wakes when there is room, and throws when the buffer closes', async () => {
  const { buffer, consumer } = full();
  const first = startJob('blockedPut', buffer, { text: 'e' });
  await first.result;
  consumer.drain(() => {}, 1);
  expect(await nextMessage(first.worker)).toBe(true);
  const second = startJob('blockedPut', buffer, { text: 'f' });
  await second.result;
  buffer.close();
  expect(await nextMessage(second.worker)).toBe('BufferClosedError');
  expect(drainTexts(consumer).join('')).toBe('bcde');
});

test('a survivor proceeds when the other waiter is terminated as room is freed (field report 32)', async () => {
  const { buffer, consumer } = full();
  const [victim, survivor] = ['v', 's'].map((text) => startJob('blockedPut', buffer, { text }));
  await Promise.all([victim.result, survivor.result]);
  const death = victim.worker.terminate();
  consumer.drain(() => {}, 2);
  expect(await nextMessage(survivor.worker)).toBe(true);
  await death;
  buffer.reclaim(victim.threadId);
  expect(drainTexts(consumer)).toContain('s');
});

describe.each(MODES)('in %s mode', (mode) => {
  test.each(['blockedWait', 'awaitPacket'])('a worker in %s stays alive, and wakes (12, 25)', async (job) => {
    const buffer = PacketBuffer.create({ capacity: 64, mode });
    const { worker, result } = startJob(job, buffer);
    await result;
    // Node can emit a worker's last message and its exit in one turn, so both are awaited from the start.
    const ending = Promise.all([nextMessage(worker), once(worker, 'exit')]);
    buffer.producer().putText('wake');
    expect(await ending).toEqual(['wake', [0]]);
  });

  test('nobody is notified while nobody waits, and a departed waiter costs one notify (field report 28)', () => {
    const { producer, consumer } = openFor(4, mode);
    const notify = vi.spyOn(Atomics, 'notify');
    const traffic = () => {
      for (let round = 0; round < 50; round++) {
        putLetters(producer, 'abcde');
        consumer.free(consumer.claim());
        consumer.drain(() => {});
      }
    };
    traffic();
    expect(notify).toHaveBeenCalledTimes(0);
    consumer.wait(5);
    traffic();
    expect(notify.mock.calls.length).toBeLessThanOrEqual(1);
  });

  test('an idle waiter sleeps once, for its whole timeout (field report 12)', () => {
    const wait = vi.spyOn(Atomics, 'wait').mockImplementation(() => ends.buffer.close());
    const ends = openFor(4, mode);
    expect(ends.consumer.wait()).toBe(false);
    expect(wait.mock.calls.map((call) => call[3])).toEqual([Number.POSITIVE_INFINITY]);
  });

  test('closing the consumer ends its waitAsync', async () => {
    const { consumer } = openFor(4, mode);
    const waiting = consumer.waitAsync();
    consumer.close();
    expect(await waiting).toBe(false);
  });
});

test('an awaited call keeps the process alive until it ends, and no longer (field report 25)', async () => {
  const program = `
    import { PacketBuffer } from 'westerly';
    const buffer = PacketBuffer.create({ capacity: 32 });
    const [producer, consumer, bytes] = [buffer.producer(), buffer.consumer(), new Uint8Array(8)];
    const later = (action) => setTimeout(action, 5).unref();
    const results = [await consumer.waitAsync({ timeoutMs: 5 })];
    results.push(await consumer.waitAsync({ signal: AbortSignal.timeout(5) }).catch((error) => error.name));
    later(() => producer.putMany([bytes, bytes]));
    results.push(await consumer.waitAsync());
    later(() => consumer.drain(() => {}, 1));
    results.push(await producer.putAsync(bytes));
    later(() => buffer.close());
    results.push(await producer.putAsync(bytes).catch((error) => error.code));
    console.log(results.join());`;
  expect(await runNode(['--input-type=module', '-e', program])).toMatchObject({
    status: 0,
    stdout: 'false,TimeoutError,true,true,ECLOSED\n',
  });
});
