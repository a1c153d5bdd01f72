import { hostname } from 'node:os';
import { threadId } from 'node:worker_threads';
import { describe, expect, it, vi } from 'vitest';
import { createLogBackend, createLogger } from 'westerly/log';
import { InternTable } from '../../dist/log/record/intern.js';
import { SharedLog } from '../../dist/log/shared.js';
import { capture, range } from './support.js';

describe('calls', () => {
  it("writes pino's header, and the thread", async () => {
    const { log, text } = capture();
    const times = [1700000000000, 1700000000007, 1700000000042, 1700000000999, 1700000001000, 1699999999999, 5, 0];
    const clock = vi.spyOn(Date, 'now');
    for (const time of times) {
      clock.mockReturnValueOnce(time);
      log.info({ a: 1 }, 'hello');
    }
    clock.mockRestore();
    const origin = `"pid":${process.pid},"hostname":${JSON.stringify(hostname())},"threadId":${threadId}`;
    expect(await text()).toBe(
      times.map((time) => `{"level":30,"time":${time},${origin},"a":1,"msg":"hello"}\n`).join(''),
    );
  });

  it('writes integers of every length', async () => {
    const { log, bodies } = capture();
    const list = [...range(12).flatMap((power) => [10 ** power - 1, 10 ** power]), 2 ** 31 - 1, 2 ** 31, -(2 ** 31)];
    log.info({ list });
    for (const n of list) log.info({ n });
    expect(await bodies()).toEqual([{ list }, ...list.map((n) => ({ n }))]);
  });

  it('keeps values as they were at the call', async () => {
    const { log, bodies } = capture();
    const state = { list: [1] };
    const child = log.child({ state });
    log.info(state, '%j', state);
    state.list.push(2);
    child.info('later');
    expect(await bodies()).toEqual([
      { list: [1], msg: '{"list":[1]}' },
      { state: { list: [1] }, msg: 'later' },
    ]);
  });

  it('works behind a Proxy that picks the logger, and as a prototype', async () => {
    const { log, bodies } = capture();
    const current = log.child({ request: 1 });
    new Proxy(log, { get: (_, name, receiver) => Reflect.get(current, name, receiver) }).info('%s', 'proxy');
    Object.create(current).child({ step: 2 }).info('heir');
    expect(await bodies()).toEqual([
      { request: 1, msg: 'proxy' },
      { request: 1, step: 2, msg: 'heir' },
    ]);
  });

  it('has bindings, serializers and a prefix', async () => {
    const { log, bodies } = capture({}, { serializers: { user: (user) => user.id }, msgPrefix: 'a: ' });
    const child = log.child({ user: { id: 7 } }, { msgPrefix: 'b: ' });
    child.setBindings({ step: 'é' });
    child.info('%d', 1);
    expect([log.bindings(), child.bindings()]).toEqual([{}, { user: 7, step: 'é' }]);
    expect(await bodies()).toEqual([{ user: 7, step: 'é', msg: 'a: b: 1' }]);
  });
});

describe('levels', () => {
  it.each([{ level: '' }, { level: null }, { mixin: undefined }, null])('takes %o for no options', (options) => {
    expect(capture({ level: 'warn' }).log.child({}, options).level).toBe('warn');
  });

  const names = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

  it.each([...names, 'silent'])('lets through %s and above', async (level) => {
    const { log, lines } = capture({ level: level.toUpperCase() });
    for (const name of [...names, 'silent']) log[name](name);
    const enabled = level === 'silent' ? [] : names.slice(names.indexOf(level));
    expect(log.level).toBe(level);
    expect([...names, 'loud'].filter((name) => log.isLevelEnabled(name))).toEqual(enabled);
    expect((await lines()).map(({ msg, level }) => [msg, level])).toEqual(
      enabled.map((name) => [name, 10 * names.indexOf(name) + 10]),
    );
  });

  it('follows the backend, then the nearest logger that has its own', () => {
    const { log, backend } = capture();
    const child = log.child({});
    const grandchild = child.child({});
    const levels = () => [backend, log, child, grandchild].map((each) => each.level);
    backend.level = 'warn';
    expect(levels()).toEqual(['warn', 'warn', 'warn', 'warn']);
    child.level = 'trace';
    backend.level = 'error';
    expect(levels()).toEqual(['error', 'error', 'trace', 'trace']);
    expect(child.child({}, { level: 'fatal' }).level).toBe('fatal');
  });
});

describe('redact', () => {
  it('keeps secrets out of the output and out of shared memory', async () => {
    const redact = ['password', 'req.headers["x-key"]', 'users[*].token', '*.pin', 'err.secret', 'list[1]'];
    const { log, backend, bodies } = capture({ redact });
    const secret = 'hunter2';
    log.child({ password: secret }).info({ req: { headers: { 'x-key': secret, host: 'h' }, pin: secret } });
    log.info({ users: [{ token: secret, id: 1 }], list: [0, secret], card: { toJSON: () => ({ pin: secret }) } });
    log.info('%o', { password: secret });
    log.error(Object.assign(new Error('no'), { secret, stack: '' }));
    const R = '[Redacted]';
    expect(await bodies()).toEqual([
      { password: R, req: { headers: { 'x-key': R, host: 'h' }, pin: R } },
      { users: [{ token: R, id: 1 }], list: [0, R], card: { pin: R } },
      { msg: `{"password":"${R}"}` },
      { err: { type: 'Error', message: 'no', stack: '', secret: R }, msg: 'no' },
    ]);
    expect(Buffer.from(backend.handle.memory).includes(secret)).toBe(false);
  });

  it("adds a logger's paths, with their own censor, to the backend's", async () => {
    const { log, bodies } = capture({ redact: { paths: ['a'], remove: true } });
    const censor = (value, path) => `${path.join('/')} ends in ${value.slice(-1)}`;
    log.child({}, { redact: { paths: ['b.*'], censor } }).info({ a: 1, b: { c: 'xyz', d: 'abc' } });
    log.info({ a: 1, b: { c: 'xyz' } });
    expect(await bodies()).toEqual([{ b: { c: 'b/c ends in z', d: 'b/d ends in c' } }, { b: { c: 'xyz' } }]);
  });

  it.each(['', 'a..b', '.a', 'a.', 'a[', 'a["b]', 'a[0]b', 'a,b', 'a. b'])('refuses the path %j', (path) => {
    expect(() => createLogBackend({ redact: [path] })).toThrow(/redact path .* is malformed at character \d/);
  });
});

describe('interning', () => {
  it('sends references, and no text, once a call recurs', () => {
    const { log, backend } = capture();
    const sizes = range(3).map(() => {
      const before = backend.stats().used;
      log.info({ aRatherLongKeyForAField: 1.5 }, 'a template of some length, with the number %d', 123456789);
      return backend.stats().used - before;
    });
    expect(sizes[0]).toBeGreaterThan(110);
    expect(sizes.slice(1)).toEqual([48, 48]);
  });

  it('falls back to inline text when the table is full, and keeps room for keys', async () => {
    const { log, backend, bodies } = capture();
    const messages = range(1500).flatMap((n) => Array(2).fill(`${n} ${'é'.repeat(100)}`));
    for (const message of messages) log.info(message);
    expect((await bodies()).map(({ msg }) => msg)).toEqual(messages);
    log.info({ ['k'.repeat(60)]: true });
    await backend.flush();
    log.info({ ['k'.repeat(60)]: true });
    expect(backend.stats().used).toBe(32);
  });

  it('gives threads one entry for one text, also when hashes collide', () => {
    const { handle } = capture().backend;
    const [one, other] = [new SharedLog(handle).table, new SharedLog(handle).table];
    expect(one).toBeInstanceOf(InternTable);
    const ids = ['a', 'b', ''].map((text) => one.intern(text, 8191, 1000));
    expect(new Set(ids).size).toBe(3);
    expect(['a', 'b', ''].map((text) => other.intern(text, 8191, 0))).toEqual(ids);
  });
});

describe('mistakes', () => {
  it.each([
    [{ level: 'loud' }, /level must be one of trace, .* but is "loud"/],
    [{ capacity: 100 }, /capacity must be a multiple of 8 from 256/],
    [{ onFull: 'wait' }, /onFull must be one of block, drop, overwrite/],
    [{ format: 'xml' }, /format must be one of json, pretty/],
    [{ blockTimeoutMs: -1 }, /blockTimeoutMs must be 0 or more/],
    [{ redacts: [] }, /name must be one of .*redact.* but is "redacts"/],
    [{ redact: 'a' }, /redact must be an array/],
    [{ redact: { paths: ['a'], censor() {} } }, /give it to createLogger/],
    [{ destination: {} }, /a path, a descriptor or a stream/],
    [{ destination: 987654 }, /Cannot open descriptor 987654 for the log: bad file descriptor/],
    [{ destination: { write() {} }, thread: true }, /stream cannot move/],
    [{ flightRecorder: true, onFull: 'block' }, /flight recorder overwrites/],
  ])('refuses the options %j', (options, message) => {
    expect(() => createLogBackend(options)).toThrow(message);
  });

  it.each([{ redacts: ['a'] }, { mixin() {} }, { name: 'app' }, { serializers: { msg: String } }])(
    'refuses a logger the option %o, which would do nothing',
    (options) => {
      const { backend, log } = capture();
      const message = new RegExp(`no option "${Object.keys(options)[0]}.*pinoDestination`);
      expect(() => createLogger(backend.handle, options)).toThrow(message);
      expect(() => log.child({}, options)).toThrow(message);
    },
  );

  it('refuses what is no handle', () => {
    const { backend, log } = capture();
    for (const wrong of [undefined, backend, JSON.parse(JSON.stringify(backend.handle))]) {
      expect(() => createLogger(wrong)).toThrow(/the `handle` of a log backend/);
    }
    expect(() => createLogger({ memory: new SharedArrayBuffer(512) })).toThrow(/holds no log backend/);
    expect(() => log.child()).toThrow(/bindings must be an object/);
  });

  it('counts what is logged after close, and does not throw', async () => {
    const { backend, log } = capture();
    await backend.close();
    await backend.close();
    await backend.flush();
    log.info('late');
    createLogger(backend.handle).info('later');
    expect(backend.stats().lost.closed).toBe(2);
  });
});
