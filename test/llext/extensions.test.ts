import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { withCode } from '../support/errors.js';
import { built, failureOf, fixture, library, objectFile, sharedMachine, shipped, words } from './support.js';

const records = [];
const logger = Object.fromEntries(
  ['debug', 'info', 'warn', 'error'].map((level) => [level, (fields, text) => records.push([level, fields, text])]),
);
const exports = { from_host: async ([text, value], { memory }) => memory.string(text).length * 1000 + value };
const shared = sharedMachine({ firmware: built('firmware.elf'), logger }, { exports });
const PROBE = built('probe.llext');

describe('loading', () => {
  test('takes a path, a URL, bytes or a loader, and keeps load order', async () => {
    const { host } = shared;
    const file = readFileSync(shipped('hello.llext'));
    const steps = [];
    const loader = {
      size: file.length,
      read: async (offset) => file.subarray(offset, offset + 100),
      prepare: () => steps.push('prepare'),
      finalize: () => steps.push('finalize'),
    };
    await host.load(shipped('hello.llext'));
    await host.load(pathToFileURL(shipped('hello.llext')), { name: 'url' });
    await host.load(file, { name: 'bytes' });
    await host.load(loader, { name: 'loader' });
    expect([...host].map(({ name }) => name)).toEqual(['hello', 'url', 'bytes', 'loader']);
    for (const extension of host) expect(await extension.bootstrap('add', [40, -2])).toBe(38);
    expect(steps).toEqual(['prepare', 'finalize']);
    await expect(host.load({ size: 9, read: () => new Uint8Array(0) }, { name: 'x' })).rejects.toThrow(/gave 0 bytes/);
    await expect(host.load('absent.llext')).rejects.toThrow('Cannot load absent.llext: there is no such file');
    await expect(host.load(file)).rejects.toThrow(/name must be a string/);
  });

  test('counts uses, and reads nothing for a name that is loaded', async () => {
    const { host } = shared;
    const before = host.heap;
    const [probe, again] = await Promise.all([host.load(PROBE), host.load(PROBE)]);
    expect(again).toBe(probe);
    expect(await host.load('absent', { name: 'probe' })).toBe(probe);
    const client = await host.load(built('client.llext'));
    expect([probe.useCount, client.dependencies]).toEqual([4, [probe]]);
    expect([probe.unload(), probe.unload(), probe.unload()]).toEqual([3, 2, 1]);
    expect(() => probe.unload()).toThrow('it is in use by client');
    expect(client.unload()).toBe(0);
    expect([host.byName('probe').useCount, probe.unload(), host.byName('probe')]).toEqual([0, 0, undefined]);
    await expect(probe.call('count')).rejects.toThrow('probe has been unloaded');
    expect(host.heap).toEqual(before);
  });

  test('does not take another file for one that is loaded, because their names are alike', async () => {
    const probe = await shared.host.load(PROBE);
    await expect(shared.host.load(built('probe.so'))).rejects.toThrow(/probe\.llext is loaded as probe/);
    await expect(shared.host.load(built('probe.so'), 'other')).rejects.toThrow(/such as \{ name \}/);
    expect(await shared.host.load(pathToFileURL(PROBE))).toBe(probe);
    expect(probe.useCount).toBe(2);
  });

  test('refuses a name or dependencies past the limit, and cuts neither short', async () => {
    const { host } = shared;
    const names = Array.from({ length: 65 }, (_, index) => `${'n'.repeat(253)}${index}`);
    for (const name of names) await host.load(library([name]), { name });
    await expect(host.load(library(['a']), { name: 'n'.repeat(256) })).rejects.toEqual(withCode('ENAMETOOLONG'));
    const own = names.map((_, index) => `own${index}`);
    await expect(host.load(library(own, names), { name: 'x' })).rejects.toThrow(
      /from 65 extensions, and 64 is the most/,
    );
    await host.load(library(own, names.slice(1)), { name: 'x' });
    expect(names.map((name) => host.byName(name).useCount)).toEqual([1, ...Array(64).fill(2)]);
  });

  test('names the cause of a failure, and leaves nothing allocated', async () => {
    const { host } = shared;
    const probe = await host.load(PROBE);
    const before = host.heap;
    const refusal = (file) => failureOf(host.load(file, { name: 'bad' }));
    const patched = (offset, byte) => readFileSync(PROBE).fill(byte, offset, offset + 1);
    const missing = await refusal(library(['a', 'b', 'c', 'd'], ['zeta', 'next', 'not_exported', 'a\x1b']));
    expect(missing).toMatchObject({ code: 'ENODATA', symbols: ['a\x1b', 'not_exported', 'zeta'] });
    expect(missing.message).toContain('a\\u001b, not_exported (probe has it, and does not export it), zeta');
    expect((await refusal(patched(18, 40))).message).toContain('built for ARM, not RISC-V');
    expect((await refusal(patched(4, 2))).message).toContain('not 32-bit');
    expect((await refusal(patched(36, 5))).message).toContain('-mabi=ilp32');
    expect((await refusal(readFileSync(built('firmware.elf')))).message).toContain('not an object file');
    // Field report 47: a relocation is applied, or the load fails.
    const text = (type) => ({ name: '.text.f', bytes: words([0, 0]), relocations: [[4, type, 'next']] });
    expect((await refusal(objectFile([text(29)]))).message).toContain('R_RISCV_TPREL_HI20 against next at .text.f+0x4');
    expect((await refusal(objectFile([text(200)]))).message).toContain('type 200 against next at .text.f+0x4');
    expect((await refusal(objectFile([{ name: '.bss', type: 8, bytes: Buffer.alloc(2 ** 24) }]))).code).toBe('ENOMEM');
    expect([host.heap, probe.useCount, [...host].length]).toEqual([before, 1, 1]);
  });

  test('shows regions, sections and symbols', async () => {
    const probe = await shared.host.load(PROBE);
    const section = probe.findSection('.data.seed');
    expect(shared.host.memory.read(section.address, 4)).toEqual(words([7]));
    expect(readFileSync(PROBE).readUInt32LE(section.offset)).toBe(7);
    expect(section).toMatchObject({ region: 'data', size: 4, address: probe.regions.data.base });
    expect(probe.sections[section.index]).toBe(section);
    expect(probe.exports.get('step')).toBe(probe.symbols.get('count'));
    expect(probe.imports.get('printk')).toBe(shared.host.findSymbol('printk'));
    await expect(probe.call('not_exported')).rejects.toThrow('add LL_EXTENSION_SYMBOL(not_exported)');
    probe.freeInspectionData();
    expect(probe.sections).toEqual([]);
  });

  test('moves the heap only while it is empty', async () => {
    const { host } = shared;
    const before = host.heap;
    const buffer = host.allocate(10, 4096);
    expect(buffer.base % 4096).toBe(0);
    expect(() => host.releaseHeap()).toThrow(withCode('EBUSY'));
    buffer.free();
    host.releaseHeap();
    await expect(host.load(PROBE)).rejects.toThrow(/initHeap/);
    expect(() => host.initHeap({ base: 0x8000_0000, size: 4096 })).toThrow(/overlaps the firmware/);
    expect(() => host.initHeap({ base: 0x1000_0000, size: 16 })).toThrow(/must be on-chip RAM/);
    host.initHeap({ base: 0x8400_0000, size: 0x1_0000 });
    const probe = await shared.start(PROBE);
    expect([probe.base, await probe.call('count')]).toEqual([0x8400_0000, 8]);
    probe.unload();
    host.releaseHeap();
    host.initHeap(before);
  });
});

describe.each(['probe.llext', 'probe.so'])('%s', (file) => {
  test('is brought up and torn down in order', async () => {
    const probe = await shared.host.load(built(file));
    await expect(probe.call('count')).rejects.toThrow(/bringUp\(\) must come first/);
    expect([probe.functionTable('init').length, probe.functionTable('fini').length]).toEqual([3, 2]);
    expect(await probe.bootstrap('print', ['main '])).toBeTypeOf('number');
    expect(shared.output()).toBe('preinit init101 init main fini1 fini2 ');
    await expect(probe.call('count')).rejects.toThrow(/torn down/);
  });

  test('has its data, takes arguments and gives results', async () => {
    const probe = await shared.start(built(file));
    expect(await Promise.all(['count', 'next', 'step'].map((name) => probe.call(name)))).toEqual([8, 10, 12]);
    expect(await probe.call('weak_or', [-5], { returns: 'uint32' })).toBe(2 ** 32 - 5);
    const args = [1, 2n ** 40n, -3, 4, 5, 6, 2n ** 50n, 8, -(2n ** 33n), { double: 2.5 }, { float: 4 }];
    expect(await probe.call('many', args, { returns: 'int64' })).toBe(2n ** 40n + 2n ** 50n - 2n ** 33n + 31n);
    const cell = Int32Array.of(0);
    await probe.call('poke', [cell, 77]);
    expect(cell[0]).toBe(77);
    await expect(probe.call('peek', [1.5])).rejects.toThrow(RangeError);
    await expect(probe.call('peek', [new Uint8Array(40_000)])).rejects.toEqual(withCode('E2BIG'));
    await probe.call('formats');
    expect(shared.output()).toBe('-1 1099511627776  3.14|ab  |xy é 0xff %\n');
  });

  test('runs in user mode in a domain, with its own memory alone', async () => {
    const { host } = shared;
    const [probe, other] = [await shared.start(built(file)), await shared.start(built(file), 'other')];
    const client = await host.load(built('client.llext'));
    const [domain, buffer] = [host.createDomain(), host.allocate(4)];
    domain.add(probe);
    expect(await probe.call('count')).toBe(8);
    await probe.call('print', ['fine']);
    expect(shared.output()).toBe('fine');
    await expect(probe.call('hart_id')).rejects.toThrow(/illegal instruction.*hart_id\+0x0 in probe>, in user mode/s);
    const [text, data] = [probe.regions.text.base, probe.regions.data.base];
    for (const address of [text, probe.regions.export.base, other.regions.data.base, buffer.base, 0x8000_0000]) {
      expect((await failureOf(probe.call('poke', [address, 0]))).hart.trap).toMatchObject({ cause: 7, value: address });
    }
    await expect(probe.call(data)).rejects.toThrow(/instruction access fault/);
    await expect(probe.call('print', [other.regions.rodata.base])).rejects.toThrow(/domain allows \(in vprintk/);
    domain.addPartition(buffer);
    await probe.call('poke', [buffer, 5]);
    expect(buffer.bytes[0]).toBe(5);
    domain.removePartition(buffer);
    await expect(probe.call('peek', [buffer.base])).rejects.toEqual(withCode('ETRAP'));
    expect(() => domain.removePartition(buffer)).toThrow(withCode('ENOENT'));
    domain.addPartition(buffer, 'r');
    expect(await probe.call('peek', [buffer.base])).toBe(5);
    await expect(probe.call('poke', [buffer.base, 6])).rejects.toEqual(withCode('ETRAP'));
    buffer.free();
    await expect(probe.call('peek', [buffer.base])).rejects.toEqual(withCode('ETRAP'));
    domain.remove(probe);
    expect(await probe.call('hart_id')).toBe(1);
    domain.add(client);
    expect(await client.call('use_provider')).toBe(10_002);
    const partitions = Array.from({ length: 8 }, (_, index) => ({ base: 0x8100_0000 + index * 8, size: 4 }));
    expect(() => partitions.map((span) => domain.addPartition(span))).toThrow(withCode('ENOSPC'));
  });
});

test('imports come from the host, the firmware and extensions, while the firmware runs', async () => {
  await shared.start(PROBE);
  const client = await shared.start(built('client.llext'));
  const run = shared.machine.run();
  expect([await client.call('use_provider'), await client.call('use_all', [-4])]).toEqual([8001, 4988]);
  await client.call('stop_firmware', [9]);
  expect((await run).status).toBe(9);
  expect(await client.call('use_all', [1])).toBe(5003);
});

test('a fault or an endless loop rejects that call alone', async () => {
  const { host } = shared;
  const probe = await shared.start(PROBE);
  await expect(probe.call('peek', [4])).rejects.toThrow(/load access fault.*<peek\+0x0 in probe>/s);
  const spinning = probe.call('spin', [], { timeoutMs: 30 });
  expect(() => probe.unload()).toThrow(/a call to it has not ended/);
  await expect(spinning).rejects.toThrow(/did not return within 30 ms.*<spin\+0x0 in probe>/);
  await expect(probe.call('spin', [], { signal: AbortSignal.timeout(10) })).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  await expect(probe.call('recurse', [1e6])).rejects.toThrow(/stack, which has overflowed.*recurse\+0x/s);
  await expect(probe.call('poke', [host.findSymbol('memcpy') & ~3, 0])).rejects.toEqual(withCode('ETRAP'));
  const through = (name, run, options) => probe.call('apply', [host.exportFunction(name, run), 1], options);
  await expect(through('throws', () => Promise.reject(new Error('mine')))).rejects.toThrow('mine');
  await expect(through('real', () => 0.5)).rejects.toThrow(/result of the host function real/);
  await expect(through('again', () => probe.call('count'))).rejects.toEqual(withCode('EDEADLK'));
  await expect(through('never', () => new Promise(() => {}), { timeoutMs: 20 })).rejects.toEqual(withCode('ETIMEDOUT'));
  expect([await through('twice', ([value]) => value * 2), await probe.call('count')]).toEqual([3, 8]);
});

test('an abort ends the wait behind another call, and what was aborted never runs', async () => {
  const probe = await shared.host.load(PROBE);
  const aborted = { signal: AbortSignal.abort('early') };
  await expect(probe.bringUp(aborted)).rejects.toBe('early');
  await probe.bringUp();
  const [first, second] = [new AbortController(), new AbortController()];
  const spinning = failureOf(probe.call('spin', [], { signal: first.signal, timeoutMs: Infinity }));
  const waiting = probe.call('count', [], { signal: second.signal });
  second.abort('second');
  await expect(waiting).rejects.toBe('second');
  first.abort('first');
  expect(await spinning).toBe('first');
  await expect(probe.tearDown(aborted)).rejects.toBe('early');
  await expect(probe.call('count', [], 100)).rejects.toThrow(/options must be an object/);
  expect(await probe.call('count')).toBe(8);
});

test('an init pointer outside the code stops the bring-up before any of it runs', async () => {
  const relocations = [
    [0, 1, 'trap'],
    [4, 1, 'memcpy'],
  ];
  const sections = [
    { name: '.text', bytes: words([0]) },
    { name: '.init_array', type: 14, flags: 3, bytes: words([0, 0]), relocations },
  ];
  const extension = await shared.host.load(objectFile(sections, { trap: ['.text', 0] }), { name: 'stray' });
  await expect(extension.bringUp()).rejects.toMatchObject({
    code: 'EFAULT',
    message: expect.stringMatching(/^Entry 1/),
  });
});

test('field report 49: a jump out of reach gets a stub, and a branch an error', async () => {
  const load = (type, bits) =>
    shared.host.load(objectFile([{ name: '.text', bytes: words([bits]), relocations: [[0, type, 'triple']] }]), {
      name: `far${type}`,
    });
  const jumper = await load(17, 0x6f);
  expect(await jumper.call(jumper.base, [14])).toBe(42);
  await expect(load(16, 0x63)).rejects.toThrow(
    /R_RISCV_BRANCH against triple at .text\+0x0: its target is \d{10} bytes away.*-fno-reorder-blocks-and-partition/,
  );
});

test('field report 50: a record is as it was at the call, after its extension has gone', async () => {
  const probe = await shared.start(PROBE);
  await probe.call('log_and_change');
  probe.unload();
  await shared.host.load(shipped('audio.llext'));
  expect(records).toEqual([['warn', { module: 'probe' }, 'before, 1']]);
});

test('saved extensions come back with their data and dependencies, all or none', async () => {
  const { host } = shared;
  const empty = host.heap;
  const probe = await shared.start(PROBE);
  const client = await shared.start(built('client.llext'));
  await client.call('use_provider');
  expect(() => host.save([client])).toThrow(/depends on probe, which is not being saved/);
  const snapshot = host.save([client, probe]);
  expect(() => host.restore(snapshot)).toThrow(withCode('EEXIST'));
  client.unload();
  probe.unload();

  const [gap, obstacle] = [host.allocate(client.base - empty.base), host.allocate(64)];
  gap.free();
  expect(() => host.restore(snapshot)).toThrow(/saved client: its \d+ bytes at 0x\w+ are not free/);
  obstacle.free();
  const rival = host.allocate(65_536);
  const usurper = await host.load(library(['next']), { name: 'usurper' });
  rival.free();
  expect(() => host.restore(snapshot)).toThrow(/not where they were: next/);
  usurper.unload();
  expect(() => host.restore(snapshot.subarray(0, -1))).toThrow(withCode('EBADMSG'));
  expect(() => host.restore(Buffer.from(snapshot).fill(2, 8, 9))).toThrow(/version 2/);
  expect(host.heap).toEqual(empty);

  const [provider, user] = host.restore(snapshot);
  expect([provider.state, provider.useCount, user.dependencies]).toEqual(['up', 2, [provider]]);
  expect([await user.call('use_provider'), shared.output()]).toEqual([10_002, '']);
});

// Never write this file anew: users have their own. It holds probe after two counts, and an extension that imports
// probe's next, from_host and all that is built in, so it pins every address. Add to the base image at its end.
test('what the first release saved still opens', async () => {
  const [probe, all] = shared.host.restore(readFileSync(fixture('saved-v1.bin')));
  expect([probe.state, all.dependencies, await probe.call('count')]).toEqual(['up', [probe], 12]);
  expect(await all.call(all.imports.get('strlen'), ['four'])).toBe(4);
  expect(await all.call(all.imports.get('from_host'), ['ab', 3])).toBe(2003);
});
