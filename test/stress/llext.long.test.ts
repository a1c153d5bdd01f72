import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Machine } from 'westerly/board';
import { built, fixture, library, sharedMachine, shipped } from '../llext/support.js';
import { ROOT, runCli, runNode, scratchFolder } from '../support/programs.js';

const shared = sharedMachine();

test('ten thousand loads and unloads leave the heap as it was', async () => {
  const { host } = shared;
  const files = [built('probe.llext'), built('probe.so'), shipped('hello.llext'), shipped('audio.llext')].map((path) =>
    readFileSync(path),
  );
  const [before, live] = [host.heap, []];
  const choices = fc.sample(fc.nat(), { seed: 10, numRuns: 10_000, unbiased: true });
  for (const [round, choice] of choices.entries()) {
    const extension = await host.load(files[choice % files.length], { name: `round ${round}` });
    // Memory that others have used starts afresh, and the hart sees the new code.
    if (round % 20 === 0 && extension.exports.has('count')) expect(await extension.bootstrap('count')).toBe(8);
    live.push(extension);
    if (live.length > 16) live.splice((choice >> 8) % live.length, 1)[0].unload();
  }
  for (const extension of live) extension.unload();
  expect([host.heap, [...host]]).toEqual([before, []]);
});

test.each(['probe.llext', 'probe.so'])('seeded damage to %s never crashes the loader, or leaks', async (name) => {
  const { host } = shared;
  const [file, before] = [readFileSync(built(name)), host.heap];
  const value = fc.oneof(
    fc.nat({ max: 70 }),
    fc.nat({ max: 2 ** 32 - 1 }),
    fc.constantFrom(2 ** 31, 2 ** 32 - 1, 0xfff1_0000, 0xfff2_0000),
  );
  const edit = fc.tuple(fc.noBias(fc.nat({ max: file.length - 4 })), value, fc.constantFrom(1, 4));
  const outcomes = new Set();
  for (const changes of fc.sample(fc.array(edit, { minLength: 1, maxLength: 6 }), { seed: 47, numRuns: 3000 })) {
    const damaged = Buffer.from(file);
    for (const [at, word, size] of changes) damaged.writeUIntLE(word % 256 ** size, at - (at % size), size);
    const cut = changes[0][1] === 1 ? damaged.subarray(0, changes[0][0]) : damaged;
    await host.load(cut, { name }).then(
      (extension) => outcomes.add(extension.unload()),
      (error) => {
        expect(error.name, error.stack).toBe('WesterlyError');
        outcomes.add(error.code);
      },
    );
  }
  expect([...outcomes]).toEqual(expect.arrayContaining([0, 'ENOEXEC', 'ENODATA', 'ENOTSUP']));
  expect(host.heap).toEqual(before);
});

describe('the base image', () => {
  async function helpers() {
    const caller = await shared.host.load(library(['any']), { name: 'caller' });
    return (name, args, returns) => caller.call(shared.host.findSymbol(name), args, { returns });
  }

  test.each([
    ['df', 'double', fc.double(), (value) => value, [5e-324, 2 ** -1022, Number.MAX_VALUE, 1 + 2 ** -52, 2 ** -53]],
    ['sf', 'float', fc.float(), Math.fround, [2 ** -149, 2 ** -126, 2 ** 127, 1 + 2 ** -23, 2 ** -24]],
  ])("has the host's own arithmetic in %s", async (mode, type, arbitrary, round, edges) => {
    const call = await helpers();
    const special = [0, -0, 1, -0.5, Number.NaN, 1 / 0, -1 / 0, ...edges];
    const pairs = [
      ...special.flatMap((a) => special.map((b) => [a, b])),
      ...fc.sample(fc.tuple(arbitrary, arbitrary), { seed: 3, numRuns: 200 }),
    ];
    for (const [a, b] of pairs) {
      const args = [{ [type]: a }, { [type]: b }];
      const results = await Promise.all(
        ['add', 'sub', 'mul', 'div'].map((name) => call(`__${name}${mode}3`, args, type)),
      );
      const [isLess, narrowed] = [
        (await call(`__lt${mode}2`, args)) < 0,
        await call('__truncdfsf2', [{ double: a }], 'float'),
      ];
      expect([a, b, ...results, isLess, narrowed]).toEqual([
        a,
        b,
        ...[a + b, a - b, a * b, a / b].map(round),
        a < b,
        Math.fround(a),
      ]);
    }
  });

  test("has C's memory and string functions", async () => {
    const call = await helpers();
    const block = shared.host.allocate(64);
    const text = fc.string({ unit: fc.constantFrom('a', 'b', 'é'), maxLength: 12 });
    const property = fc.asyncProperty(
      text,
      text,
      fc.nat({ max: 12 }),
      fc.nat({ max: 12 }),
      async (first, second, n, m) => {
        const [a, b] = [Buffer.from(`${first}\0`, 'latin1'), Buffer.from(`${second}\0`, 'latin1')];
        const fresh = Buffer.concat([a, Buffer.alloc(64, 'x')], 64);
        const offsetOf = async (name, ...args) => {
          block.bytes.set(fresh);
          const address = await call(name, [block, ...args]);
          return address === 0 ? -1 : address - block.base;
        };
        const after = async (name, ...args) => [
          await offsetOf(name, ...args),
          Buffer.from(block.bytes).toString('latin1'),
        ];
        const written = (part, at, result = 0) => [
          result,
          Buffer.from(fresh)
            .fill(part, at, at + part.length, 'latin1')
            .toString('latin1'),
        ];
        const spanOf = (inside) =>
          [...first, undefined].findIndex((letter) => letter === undefined || second.includes(letter) !== inside);
        expect([await call('strlen', [a]), await call('strnlen', [a, n])]).toEqual([
          first.length,
          Math.min(first.length, n),
        ]);
        expect(Math.sign(await call('strcmp', [a, b]))).toBe(Buffer.compare(a, b));
        expect(Math.sign(await call('strncmp', [a, b, n]))).toBe(Buffer.compare(a.subarray(0, n), b.subarray(0, n)));
        expect([await offsetOf('strchr', 233), await offsetOf('strrchr', 97)]).toEqual([
          first.indexOf('é'),
          first.lastIndexOf('a'),
        ]);
        expect([await offsetOf('strstr', b), await offsetOf('memchr', 98, n)]).toEqual([
          first.indexOf(second),
          fresh.subarray(0, n).indexOf(98),
        ]);
        expect([await call('strspn', [a, b]), await call('strcspn', [a, b])]).toEqual([spanOf(true), spanOf(false)]);
        expect(await offsetOf('strpbrk', b)).toBe(spanOf(false) < first.length ? spanOf(false) : -1);
        expect(await after('stpcpy', b)).toEqual(written(`${second}\0`, 0, second.length));
        expect(await after('strncpy', b, n)).toEqual(written(second.padEnd(n, '\0').slice(0, n), 0));
        expect(await after('strcat', b)).toEqual(written(`${second}\0`, first.length));
        expect(await after('strncat', b, n)).toEqual(written(`${second.slice(0, n)}\0`, first.length));
        expect(await after('memset', 0x1e9, n)).toEqual(written('é'.repeat(n), 0));
        block.bytes.set(fresh);
        await call('memmove', [block.base + n, block.base + m, 13]);
        expect(Buffer.from(block.bytes)).toEqual(Buffer.from(fresh).copyWithin(n, m, m + 13));
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 60 });
    block.free();
  });
});

describe('the command line', () => {
  const HELLO = ['run', '--no-monitor', '--ext', shipped('hello.llext')];
  const PROBE = ['run', '--no-monitor', '--ext', built('probe.llext')];

  test.each([
    [[...HELLO, '--call', 'add', '--arg', '0x28', '--arg', '-2', '--returns', 'int32'], 0, /^38\nGoodbye\n$/, /^$/],
    [[...HELLO, '--call', 'nope'], 1, /^$/, /^westerly: hello does not export nope\n$/],
    [[...HELLO, '--board', fixture('board.dts'), '--call', 'hello'], 0, /^Hello/, /^$/],
    [[...PROBE, '--call', 'log_and_change'], 0, /WARN.*before, 1/, /^$/],
    [[...PROBE, '--call', 'peek', '--arg', '0'], 1, /init $/, /load access fault.*peek\+0x0 in probe/s],
    [[...PROBE, '--call', 'spin', '--timeout', '2'], 124, /init $/, /spin\+0x0 in probe/],
    [
      [...PROBE, built('firmware.elf'), '--call', 'poke', '--arg', '0x100000', '--arg', '0x73333'],
      7,
      /fini2 $/,
      /status 7/,
    ],
    [
      ['run', '--ext', built('client.llext')],
      1,
      /^$/,
      /nothing exports common_counter, from_host, next, stop, ticks, triple\n$/,
    ],
    [[...HELLO, '--key', fixture('elf')], 1, /^$/, /Cannot read the key .*elf': it is a folder\n$/],
    [['run'], 2, /^$/, /name the firmware, or an extension/],
    [['ext', 'inspect', fixture('probe.c')], 1, /^$/, /not an ELF file\n$/],
  ])('westerly %j', async (args, status, stdout, stderr) => {
    expect(await runCli(args)).toMatchObject({
      status,
      stdout: expect.stringMatching(stdout),
      stderr: expect.stringMatching(stderr),
    });
  });

  test('signs, inspects, installs and runs with a key', async () => {
    const folder = scratchFolder();
    const [secret, known, signed, firmware] = ['private.pem', 'public.pem', 'out/audio.llext', 'lib'].map((name) =>
      join(folder, name),
    );
    const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 3072 });
    writeFileSync(secret, privateKey.export({ type: 'pkcs1', format: 'pem' }));
    writeFileSync(known, publicKey.export({ type: 'spki', format: 'pem' }));
    expect((await runCli(['ext', 'sign', shipped('audio.llext'), '--key', secret, '-o', signed])).status).toBe(0);
    expect((await runCli(['ext', 'sign', signed, '--key', secret, '-o', folder])).stdout).toBe(
      `${join(folder, 'audio.llext')}\n`,
    );
    expect((await runCli(['ext', 'inspect', signed, '--key', known])).stdout).toMatch(
      /\(verified\).*Regions.*text.*Imports.*memcpy.*Exports.*Relocations.*R_RISCV_32 +gain_interface.*Manifests \(2\).*GAIN +API 5.0.1/s,
    );
    expect((await runCli(['ext', 'install', signed, firmware, '--key', known])).status).toBe(0);
    expect(readdirSync(firmware)).toHaveLength(3);
    expect((await runCli(['run', '--no-monitor', '--ext', signed, '--key', known])).status).toBe(0);
    expect(await runCli([...HELLO, '--key', known])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('not signed'),
    });
  });
});

test('the example audio-modules', async () => {
  expect(await runNode([join(ROOT, 'build/examples/audio-modules/main.js')])).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  [{ extensions: { keys: [] } }, /no option "keys", only .*key,/],
  [{ extensions: true, key: '' }, /belongs in the option extensions/],
  [{ extensions: { output: [] } }, /output must be a function/],
])('a machine does not boot with %j', async (options, message) => {
  await expect(Machine.boot(options)).rejects.toThrow(message);
});
