import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { capture, parseLines, range, withoutHeader } from './support.js';

const fail = () => {
  throw new Error('no');
};
const throwing = (base = {}, key = 'bad') => Object.defineProperty(base, key, { get: fail, enumerable: true });

async function logged(...args) {
  const { log, bodies } = capture();
  log.info(...args);
  const all = await bodies();
  expect(all).toHaveLength(1);
  return all[0];
}

describe('any value', () => {
  it('shows what JSON has no form for', async () => {
    const cycle = { name: 'c' };
    cycle.self = cycle;
    const twice = { x: 1 };
    const values = { cycle, pair: [twice, twice], nan: Number.NaN, holes: [undefined, fail, Symbol()], fn: fail };
    expect(await logged({ ...values, boxed: Object(1), date: new Date(0), lone: 'a\ud800b', '\udc00': -0 })).toEqual({
      cycle: { name: 'c', self: '[Circular]' },
      pair: [twice, twice],
      nan: null,
      holes: [null, null, null],
      boxed: 1,
      date: '1970-01-01T00:00:00.000Z',
      lone: 'a\ufffdb',
      '\ufffd': 0,
    });
  });

  it('writes integers of every length', async () => {
    const numbers = range(10).flatMap((power) => [10 ** power - 1, 10 ** power, -(10 ** power), 7 * 10 ** power + 3]);
    const all = [...numbers, 2 ** 31 - 1, -(2 ** 31)];
    expect(await logged({ all }, '%d %d', 1005, -(2 ** 31))).toEqual({ all, msg: '1005 -2147483648' });
  });

  it('has room for the longest escapes, wherever in the output they begin', () => {
    const fields = { ['\0'.repeat(64)]: '\x01'.repeat(256), long: '\x02'.repeat(257) };
    const { log } = capture();
    for (let length = 0; length < 4000; length += 97) {
      const bindings = { filler: 'x'.repeat(length), ...fields, nested: fields };
      expect(log.child(bindings).bindings()).toEqual(bindings);
    }
  });

  it('writes every digit of a BigInt', async () => {
    const { log, text } = capture();
    log.info({ big: -(2n ** 70n) }, '%d %j', 2n ** 64n, [1n]);
    expect(await text()).toContain('"big":-1180591620717411303424,"msg":"18446744073709551616 [1]"');
  });

  it('keeps the rest of a record when a part of it throws', async () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const T = '[Thrown: no]';
    const fields = throwing({ inner: throwing({ ok: 1 }), json: { toJSON: fail }, list: [{ toJSON: fail }, 2] });
    expect(await logged(fields, '%s %d %j', { toString: fail }, { valueOf: fail }, { toJSON: fail })).toEqual({
      inner: { ok: 1, bad: T },
      json: T,
      list: [T, 2],
      bad: T,
      msg: `${T} ${T} ${T}`,
    });
    expect((await logged({ list: throwing([1], 1) })).list).toEqual([1, T]);
    expect((await logged({ proxy })).proxy).toMatch(/^\[Thrown: .*revoked/);
    expect(await logged(proxy, 'm')).toEqual({ fields: expect.stringMatching(/revoked/), msg: 'm' });
    expect((await logged(throwing(new Error('e')))).err).toMatchObject({ message: 'e', bad: T });
    expect(
      (
        await logged({
          v: {
            toJSON: () => {
              throw proxy;
            },
          },
        })
      ).v,
    ).toBe('[Thrown]');
  });

  it('stops at depth 200', async () => {
    let deep = {};
    for (let level = 0; level < 100_000; level++) deep = { deep };
    let [value, depth] = [(await logged({ deep })).deep, 0];
    for (; typeof value === 'object'; depth++) value = value.deep;
    expect([depth, value]).toEqual([200, '[Object]']);
  });

  it('takes bounded time over graphs, sparse arrays and chains of causes', async () => {
    const { log, bodies } = capture({ capacity: 8192 });
    let shared = [];
    for (let level = 0; level < 60; level++) shared = [shared, shared];
    let error = new Error('root');
    for (let level = 0; level < 60; level++) error = { message: 'm', cause: error, errors: [error, error] };
    for (const fields of [{ shared }, { sparse: new Array(2 ** 31) }, { err: error }]) log.info(fields, 'kept');
    expect(await bodies()).toMatchObject(Array(3).fill({ msg: 'kept', truncated: true }));
  });

  it('lets a getter log, and counts a recursion that has no end', async () => {
    const { log, bodies } = capture();
    const chatty = { before: 1, inner: { toJSON: () => log.info('from within') ?? 2 }, after: 3 };
    log.info(chatty, 'outer');
    expect(await bodies()).toEqual([{ msg: 'from within' }, { before: 1, inner: 2, after: 3, msg: 'outer' }]);
    const endless = { toJSON: () => log.info({ endless }) };
    log.info({ endless });
    expect((await bodies()).at(-1)).toMatchObject({ lost: 1, causes: { recursive: 1 } });
  });

  it('lets no character break a line or reach a terminal', async () => {
    const { log, text } = capture();
    const all = String.fromCharCode(...range(0x100), 0x2027, 0x2028, 0x2029, 0x202a);
    const pieces = [all, ...all.match(/[\s\S]{1,20}/g)].flatMap((piece) => [piece, piece]);
    for (const piece of pieces) log.info({ [piece]: piece, in: [piece] }, piece.replace('%', ''));
    log.info('%s %j', all, [all]);
    const output = await text();
    expect(output.replaceAll('}\n', '')).not.toMatch(/[\p{Cc}\u2028\u2029]/u);
    expect(parseLines(output).map(withoutHeader)).toEqual([
      ...pieces.map((piece) => ({ [piece]: piece, in: [piece], msg: piece.replace('%', '') })),
      { msg: `${all} ${JSON.stringify([all])}` },
    ]);
  });
});

describe('a record too large for the buffer', () => {
  it('keeps its small fields and its message', async () => {
    const { log, bodies } = capture({ capacity: 4096 });
    log.info({ first: 1, one: 'x'.repeat(1e6), other: 'y'.repeat(1e6), last: 2 }, 'upload');
    log.info({ id: 3, list: range(1e5) }, 'many %s', 'numbers');
    log.child({ blob: 'z'.repeat(1e4) }).info('bound');
    log.info({ huge: 10n ** 5000n });
    const [texts, list, bound, huge] = await bodies();
    expect(texts).toMatchObject({ first: 1, last: 2, msg: 'upload', truncated: true });
    expect(Math.min(texts.one.length, texts.other.length)).toBeGreaterThan(950);
    expect(list).toEqual({ id: 3, list: range(list.list.length), msg: 'many numbers', truncated: true });
    expect(list.list.length).toBeGreaterThan(380);
    expect(bound).toMatchObject({ msg: 'bound', truncated: true });
    expect(huge).toEqual({ huge: expect.stringMatching(/^10+$/), truncated: true });
  });

  it('field report 19: round-trips all widths at every offset, and cuts between characters', async () => {
    const { log, bodies } = capture({ capacity: 256 });
    const messages = range(70).flatMap((n) =>
      ['a', 'é', '€', '😀'].map((wide) => 'x'.repeat(n % 7) + wide.repeat(n * 2)),
    );
    for (const [n, message] of messages.entries()) log.info(`${n}${message}`);
    const all = await bodies();
    expect(all).toHaveLength(messages.length);
    for (const [n, { msg, truncated = false }] of all.entries()) {
      const whole = `${n}${messages[n]}`;
      expect(whole.startsWith(msg) && msg.isWellFormed()).toBe(true);
      expect(truncated).toBe(Buffer.byteLength(whole) > 100);
      expect(Buffer.byteLength(msg)).toBeGreaterThan(Math.min(96, Buffer.byteLength(whole) - 1));
    }
  });

  it('is valid JSON wherever the cut falls, and whole unless it is marked', async () => {
    const small = capture({ capacity: 256 });
    const large = capture();
    const text = fc.string({
      unit: fc.constantFrom('a', '"', '€', '😀', '%s', '%j', '%%', '%d'),
      maxLength: 60,
      size: 'max',
    });
    const value = fc.anything({
      key: text,
      values: [text, fc.double(), fc.integer(), fc.bigInt()],
      maxDepth: 3,
      maxKeys: 3,
    });
    const calls = fc.sample(fc.tuple(value, text, fc.array(value, { maxLength: 3 })), { seed: 19, numRuns: 500 });
    for (const [v, message, args] of calls) for (const { log } of [small, large]) log.info({ v }, message, ...args);
    const [cut, whole] = [await small.bodies(), await large.bodies()];
    expect(cut).toHaveLength(calls.length);
    expect(cut.filter((line) => typeof line.msg !== 'string')).toEqual([]);
    const unmarked = (_, index) => !cut[index].truncated;
    expect(cut.filter(unmarked)).toEqual(whole.filter(unmarked));
    expect(cut.filter(unmarked).length).toBeGreaterThan(10);
  });
});

describe('pretty', () => {
  const clock = /^\d\d:\d\d:\d\d\.\d{3} /gm;

  it('shows level, thread, message, fields and stack', async () => {
    const { log, text } = capture({ format: 'pretty' });
    log.info({ user: 'a,b', level: 60, big: 2n ** 70n, at: { x: [1] } }, 'hello %s', 'you');
    log.error(Object.assign(new RangeError('far'), { code: 'E', stack: 'RangeError: far\n    at here' }));
    expect((await text()).replace(clock, '').replace(/ \[\d+\] /g, ' [T] ')).toBe(
      [
        'INFO  [T] hello you user="a,b" level=60 big=1180591620717411303424 at={"x":[1]}',
        'ERROR [T] far err={"code":"E"}',
        '    | RangeError: far',
        '    |     at here\n',
      ].join('\n'),
    );
  });

  it.each([false, true])('lets no value forge a line or an escape (colors: %s)', async (colors) => {
    const { log, text } = capture({ format: 'pretty', colors });
    const evil = '\n12:00:00.000 FATAL forged\r\x1b[2J\x9b2J\x07\x7f\u2028\u202e';
    log.info({ [evil]: evil, nested: { [evil]: [evil] } }, evil);
    log.error({ err: { message: evil, stack: evil } });
    const output = await text();
    const plain = output.replace(new RegExp(`${'\x1b'}\\[\\d+m`, 'g'), '');
    expect(plain !== output).toBe(colors);
    expect(plain.match(clock)).toHaveLength(2);
    expect(plain.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
  });
});
