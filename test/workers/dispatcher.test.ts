import { createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { setImmediate, setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PacketBuffer } from 'westerly';
import { createDispatcher } from 'westerly/workers';
import { HEAD } from '../../dist/core/packet/layout.js';
import { drainTexts, runProgram, spawn } from './support.js';

function setUp(options = {}) {
  const errors = [];
  const dispatcher = createDispatcher({ onError: (error) => errors.push(error), ...options });
  onTestFinished(() => dispatcher.close());
  const buffer = PacketBuffer.create({ capacity: 1 << 16 });
  return { dispatcher, buffer, producer: buffer.producer(), errors };
}

/** A clock that moves only when a handler says so, which makes slices exact on any machine. */
function virtualClock() {
  const clock = { now: 0 };
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => clock.now);
  onTestFinished(() => spy.mockRestore());
  return clock;
}

/** A buffer that is never empty: each packet's handler writes the next. */
function endless(dispatcher, handler) {
  const buffer = PacketBuffer.create({ capacity: 1 << 16 });
  const producer = buffer.producer();
  const payload = new Uint8Array(8);
  for (let count = 0; count < 1000; count++) producer.tryPut(payload);
  return dispatcher.add(buffer, () => {
    producer.tryPut(payload);
    handler();
  });
}

test('each packet reaches the handler of its type once, in order, whatever pauses and throws', async () => {
  const step = fc.record({
    type: fc.constantFrom(0, 1, 2, 65535),
    act: fc.constantFrom('nothing', 'pause', 'throw'),
  });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 200, size: 'max' }), async (steps) => {
    const { dispatcher, buffer, producer, errors } = setUp();
    const seen = [];
    let paused = false;
    const handler = (route) => (packet) => {
      seen.push([route, packet.text(), paused]);
      if (packet.text() === 'throw') throw new Error('from a handler');
      if (packet.text() !== 'pause') return;
      paused = true;
      subscription.pause();
      setImmediate().then(() => {
        paused = false;
        subscription.resume();
      });
    };
    const subscription = dispatcher.add(buffer, { 0: handler(0), default: handler('other') }).on(65535, handler(65535));
    for (const { type, act } of steps) producer.putText(act, type);
    buffer.close();
    await subscription.done;
    expect(seen).toEqual(steps.map(({ type, act }) => [type % 65535 === 0 ? type : 'other', act, false]));
    expect(errors).toHaveLength(steps.filter(({ act }) => act === 'throw').length);
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});

test('a packet with no handler is reported', async () => {
  const { dispatcher, buffer, producer, errors } = setUp();
  dispatcher.add(buffer, { 7() {} }).off(7);
  producer.putText('abc', 7);
  await dispatcher.flush();
  expect(errors).toMatchObject([{ code: 'ENOMSG', message: expect.stringContaining('type 7 (3 bytes)') }]);
});

test('closing in a handler leaves the rest for the next consumer', async () => {
  const { dispatcher, buffer, producer } = setUp();
  const afterBatch = vi.fn();
  const subscription = dispatcher.add(buffer, (packet) => packet.text() === 'b' && dispatcher.close(), { afterBatch });
  for (const text of 'abcd') producer.putText(text);
  await expect(subscription.flush()).rejects.toMatchObject({ code: 'ECLOSED' });
  await subscription.done;
  expect(afterBatch).toHaveBeenCalled();
  expect(drainTexts(buffer.consumer())).toEqual(['c', 'd']);
  expect(() => dispatcher.add(buffer)).toThrow(/dispatcher is closed/);
});

test('drain works at once, calls afterBatch, and does not enter itself', () => {
  const { dispatcher, buffer, producer } = setUp();
  const seen = [];
  const subscription = dispatcher.add(buffer, (packet) => seen.push(packet.text(), subscription.drain()), {
    afterBatch: () => seen.push('end'),
  });
  for (const text of 'ab') producer.putText(text);
  expect([subscription.drain(), subscription.drain(), seen]).toEqual([2, 0, ['a', 0, 'b', 0, 'end']]);
});

test.each(['commit', 'abort'])('a flush waits for an earlier reservation until its %s', async (ending) => {
  const { dispatcher, buffer, producer } = setUp();
  const subscription = dispatcher.add(buffer, () => {});
  const reservation = producer.alloc(8);
  const flushed = subscription.flush();
  await expect(subscription.flush({ signal: AbortSignal.timeout(10) })).rejects.toThrow(/timeout/);
  producer[ending](reservation);
  await flushed;
  expect(buffer.stats().used).toBe(0);
});

test.each(['reject', 'overwrite'])('a flush does not wait for a later reservation, in %s mode', async (mode) => {
  const buffer = PacketBuffer.create({ capacity: 64, mode });
  const producer = buffer.producer();
  const seen = [];
  const subscription = setUp().dispatcher.add(buffer, (packet) => seen.push(packet.text()));
  producer.putText('a');
  const flushed = subscription.flush();
  producer.alloc(1);
  await flushed;
  expect(seen).toEqual(['a']);
  await expect(subscription.flush(AbortSignal.abort())).rejects.toThrow(/such as { signal }/);
});

test('a flush waits for the packet that an earlier consumer left claimed', async () => {
  const buffer = PacketBuffer.create({ capacity: 64, mode: 'overwrite' });
  buffer.producer().putText('a');
  const earlier = buffer.consumer();
  earlier.claim();
  earlier.close();
  const seen = [];
  const subscription = setUp().dispatcher.add(buffer, (packet) => seen.push(packet.text()));
  subscription.pause();
  const flushed = subscription.flush().then(() => [...seen]);
  await setImmediate();
  subscription.resume();
  expect(await flushed).toEqual(['a']);
});

test('a damaged cursor rejects a pending flush, and is reported once', async () => {
  const { dispatcher, buffer, producer, errors } = setUp();
  const subscription = dispatcher.add(buffer, () => {});
  producer.alloc(1);
  const flushed = subscription.flush();
  new Int32Array(buffer.memory)[HEAD] = 1;
  await expect(flushed).rejects.toMatchObject({ code: 'ECORRUPT' });
  await expect(subscription.done).rejects.toMatchObject({ code: 'ECORRUPT' });
  expect(errors).toHaveLength(1);
});

test('a flush ends under a load that never lets the buffer empty, and another buffer can end beside it', async () => {
  const { dispatcher, buffer } = setUp();
  let handled = 0;
  await endless(dispatcher, () => handled++).flush();
  expect(handled).toBeGreaterThanOrEqual(1000);
  const other = dispatcher.add(buffer);
  buffer.close();
  await other.done;
});

test('buffers share time evenly, and the event loop runs after each slice', async () => {
  const clock = virtualClock();
  const { dispatcher } = setUp();
  const costs = [0.002, 0.01, 0.05];
  const spent = costs.map(() => 0);
  for (const [index, cost] of costs.entries()) {
    endless(dispatcher, () => {
      clock.now += cost;
      spent[index] += cost;
    });
  }
  while (clock.now < 100) {
    const before = clock.now;
    await setImmediate();
    expect(clock.now - before).toBeLessThan(2.2);
  }
  expect(Math.max(...spent) / Math.min(...spent)).toBeLessThan(1.5);
});

test('a handler that takes longer than a slice starves no other buffer', async () => {
  const clock = virtualClock();
  const { dispatcher } = setUp();
  const order = [];
  for (const name of 'abc') {
    endless(dispatcher, () => {
      clock.now += 10;
      order.push(name);
    });
  }
  while (order.length < 6) await setImmediate();
  expect(order.join('')).toBe('abcabc');
});

test('an idle dispatcher schedules nothing, and a packet wakes it', async () => {
  const { dispatcher, buffer, producer } = setUp({ spinMs: 0 });
  const arrived = new Promise((resolve) => dispatcher.add(buffer, (packet) => resolve(packet.text())));
  await setImmediate();
  let scheduled = 0;
  const hook = createHook({
    init(_id, type) {
      if ((type === 'Immediate' || type === 'Timeout') && new Error().stack.includes('dist/workers')) scheduled++;
    },
  }).enable();
  await setTimeout(30);
  const whileIdle = scheduled;
  producer.putText('wake');
  expect(await arrived).toBe('wake');
  hook.disable();
  expect([whileIdle, scheduled > 0]).toEqual([0, true]);
});

test('three flat-out producers and a slow consumer: no message, no growth, and I/O runs (field report 27)', async () => {
  const { dispatcher, buffer, errors } = setUp();
  const onMessage = vi.fn();
  const workers = [1, 2, 3].map(() => spawn('flood', [buffer], { length: 1024 }).on('message', onMessage));
  let handled = 0;
  dispatcher.add(buffer, () => {
    handled++;
    for (const until = performance.now() + 0.005; performance.now() < until; );
  });
  async function memoryAfter(packets) {
    while (handled < packets && errors.length === 0) await Promise.all([setTimeout(1), stat('.')]);
    expect(errors).toEqual([]);
    globalThis.gc();
    return process.memoryUsage.rss();
  }
  await Promise.all(workers.map((worker) => once(worker, 'online')));
  const before = await memoryAfter(20_000);
  // 100 MB go through, and the producers would have made many times that if nothing held them back.
  expect((await memoryAfter(120_000)) - before).toBeLessThan(40e6);
  expect(onMessage).not.toHaveBeenCalled();
  expect(buffer.stats()).toMatchObject({ dropped: 0, refused: 0 });
});

test("a subscription's own onError gets its errors, and the dispatcher's gets the others", async () => {
  const [own, shared] = [[], []];
  const dispatcher = createDispatcher({ onError: (error) => shared.push(error.message) });
  for (const options of [{ onError: (error) => own.push(error.message) }, {}]) {
    const buffer = PacketBuffer.create({ capacity: 64 });
    buffer.producer().putText(options.onError ? 'own' : 'shared');
    dispatcher.add(
      buffer,
      (packet) => {
        throw new Error(packet.text());
      },
      options,
    );
  }
  await dispatcher.flush();
  dispatcher.close();
  expect([own, shared]).toEqual([['own'], ['shared']]);
});

test.each([0, 0.05])(
  'no reply is lost between two dispatchers that poll for %s ms (field report 25)',
  async (spinMs) => {
    const { dispatcher, buffer, producer } = setUp({ spinMs });
    const replies = PacketBuffer.create({ capacity: 256 });
    // Nothing but its dispatcher keeps this worker alive.
    const exited = once(spawn('echo', [buffer, replies]), 'exit');
    let onReply = (_text) => {};
    dispatcher.add(replies, (packet) => onReply(packet.text()));
    for (let count = 0; count < 300; count++) {
      producer.putText(`${count}`);
      expect(await new Promise((resolve) => (onReply = resolve))).toBe(`${count}`);
    }
    buffer.close();
    expect(await exited).toEqual([0]);
  },
);

test.each([
  [
    'is held until its buffer ends',
    `new Worker(fixture('roles'), { workerData: { role: 'late', memories: [buffer.memory] } }).unref();`,
    'late\n',
  ],
  ['is let go by close', 'setTimeout(() => subscription.close(), 5);', ''],
  [
    'is let go by unref, after a last packet',
    `subscription.unref(); setTimeout(() => producer.putText('last'), 5);`,
    'last\n',
  ],
  [
    'is held by a flush, though unreferenced',
    `const reservation = producer.alloc(0);
     setTimeout(() => producer.abort(reservation), 50).unref();
     await subscription.unref().flush();
     console.log('flushed');`,
    'flushed\n',
  ],
])('a process %s (field report 25)', async (_what, source, stdout) => {
  const result = await runProgram(`
    const producer = buffer.producer();
    const subscription = createDispatcher().add(buffer, (packet) => console.log(packet.text()));
    ${source}`);
  expect(result).toMatchObject({ status: 0, stdout, stderr: '' });
});

test('with no onError, what a handler throws is an uncaught exception', async () => {
  const result = await runProgram(`
    createDispatcher().add(buffer, () => { throw new Error('from a handler'); });
    buffer.producer().putText('x');`);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('from a handler') });
});

test('a fault of one buffer ends its subscription once, and spares the others', async () => {
  const { dispatcher, buffer, producer, errors } = setUp();
  const damaged = PacketBuffer.create({ capacity: 64 });
  const subscription = dispatcher.add(damaged);
  const fault = new Error('damaged');
  vi.spyOn(subscription.consumer, 'drain').mockImplementation(() => {
    throw fault;
  });
  await expect(subscription.done).rejects.toBe(fault);
  const arrived = new Promise((resolve) => dispatcher.add(buffer, (packet) => resolve(packet.text())));
  producer.putText('fine');
  expect([await arrived, errors]).toEqual(['fine', [fault]]);
});

test('mistakes are named, and take no consumer', () => {
  const { dispatcher, buffer } = setUp();
  expect(() => createDispatcher({ sliceMs: -1 })).toThrow(/sliceMs must be from 0 to 1000/);
  expect(() => dispatcher.add(buffer, { 65536() {} })).toThrow(/type must be an integer from 0 to 65535/);
  expect(() => dispatcher.add(buffer, { fallback() {} })).toThrow(/"fallback"/);
  expect(() => dispatcher.add(buffer, { 1: 'x' })).toThrow(/handler for type 1 must be a function/);
  expect(() => dispatcher.add(buffer, { 1() {} }).on(1, () => {})).toThrow(/already has a handler/);
  expect(() => dispatcher.add(buffer)).toThrow(/consumer/);
});
