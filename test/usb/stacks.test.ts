import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CdcAcm, HidKeyboard, plugIn, SourceSink } from 'westerly/usb';
import { withCode } from '../support/errors.js';
import { BULK_PAIR, bytesOf, control, pattern, probe, until, useBench } from './support/bench.js';
import { replugStorm, setupStorm } from './support/storms.js';

const bench = useBench();
const named = (name) => expect.objectContaining({ name });
const text = (bytes) => Buffer.from(bytes.slice(2)).toString('utf16le');
const endpointsOf = ({ alternate }) =>
  alternate.endpoints.map((each) => `${each.direction}${each.endpointNumber}`).join();

describe('descriptors', () => {
  test('numbers are assigned in order, with associations and class descriptors that name them', async () => {
    const device = await bench.plug([new HidKeyboard(), new CdcAcm({ name: 'Port' })], {
      vendorId: 0x1234,
      productId: 0x5678,
    });
    expect([...device.stack.functions.keys()]).toEqual(['hid_0', 'cdc_acm_0']);
    expect(device.configuration.interfaces.map(endpointsOf)).toEqual(['in1,out1', 'in2', 'in3,out2']);
    expect(await control(device, 0x80, 6, 0x100)).toEqual([
      18, 1, 0, 2, 0xef, 2, 1, 64, 0x34, 0x12, 0x78, 0x56, 0, 1, 0, 0, 1, 1,
    ]);
    expect(await control(device, 0x80, 6, 0x600)).toEqual([10, 6, 0, 2, 0xef, 2, 1, 64, 1, 0]);
    const [high, full] = [await control(device, 0x80, 6, 0x200), await control(device, 0x80, 6, 0x700)];
    expect(Buffer.from(high).toString('hex')).toMatch(/080b010202020002.*0524060102.*07050202000200$/);
    expect([full[1], full.length, ...full.slice(-7)]).toEqual([7, high.length, 7, 5, 2, 2, 64, 0, 0]);
    expect(device.configuration.interfaces[1].alternate.interfaceName).toBe('Port');
  });

  test('strings come in any script and language, also where they fill their last packet', async () => {
    const product = { 1033: 'Lamp', 1041: 'ランプ🔦' };
    const stack = bench.stack({ manufacturer: 'я'.repeat(31), product, languages: [1033, 1041] });
    stack.compose([]);
    expect([stack.addString('MSFT100', 0xee), stack.addString('gone'), stack.removeString(4)]).toEqual([0xee, 4, true]);
    expect(() => stack.addString('x'.repeat(127))).toThrow(RangeError);
    const device = await bench.connect(stack);
    expect([device.manufacturerName, device.productName]).toEqual(['я'.repeat(31), 'Lamp']);
    expect(await control(device, 0x80, 6, 0x300)).toEqual([6, 3, 9, 4, 0x11, 4]);
    expect(text(await control(device, 0x80, 6, 0x302, 1041))).toBe('ランプ🔦');
    expect(text(await control(device, 0x80, 6, 0x3ee))).toBe('MSFT100');
    expect(await control(device, 0x80, 6, 0x304)).toBe('stall');
  });

  test('a capability adds a BOS, and attributes can change while the device is disabled', async () => {
    const stack = bench.stack();
    stack.compose([]);
    stack.addCapability([2, 0, 0, 0, 0]);
    stack.setIdentity({ productId: 7, deviceClass: { class: 0xff, protocol: 3 } }, 'high');
    stack.updateConfiguration('high', 1, { selfPowered: true, maxPowerMilliamps: 3 });
    const device = await bench.connect(stack);
    expect(device).toMatchObject({
      usbVersionMajor: 2,
      usbVersionSubminor: 1,
      productId: 7,
      deviceClass: 0xff,
      deviceProtocol: 3,
    });
    expect(await control(device, 0x80, 6, 0xf00)).toEqual([5, 15, 12, 0, 1, 7, 16, 2, 0, 0, 0, 0]);
    expect(await control(device, 0x80, 6, 0x200)).toEqual([9, 2, 9, 0, 0, 1, 0, 0xc0, 2]);
    expect(await control(device, 0x80, 0)).toEqual([1, 0]);
    expect(() => stack.setIdentity({ vendorId: 1 })).toThrow(withCode('EALREADY'));
  });

  test.each([
    [
      { a: { direction: 'in', type: 'bulk', packetSize: 64 } },
      'ENOTSUP',
      /probe_0 .* high speed.*bulk with packets of 64/,
    ],
    [{ a: { direction: 'up', type: 'bulk' } }, 'ERANGE', /direction of the endpoint a/],
    [{ a: { direction: 'in', type: 'bulk', descriptors: [[300]] } }, 'ERANGE', /byte of a descriptor/],
    [Object.fromEntries([...'abcdefghijklmnop'].map((name) => [name, BULK_PAIR.in])), 'ENODEV', /only 15 IN endpoints/],
  ])('init refuses a function that cannot be laid out, and changes nothing', (endpoints, name, message) => {
    const stack = bench.stack();
    stack.compose([probe(endpoints)]);
    expect(() => stack.init()).toThrow(
      expect.objectContaining({ code: name, message: expect.stringMatching(message) }),
    );
    expect([stack.initialized, stack.controller.initialized]).toEqual([false, false]);
  });

  test.each([
    [undefined, /`interfaces` that describe\(\) returns must be an array/],
    [{ interfaces: [{ endpoints: BULK_PAIR }] }, /Its class must be an integer/],
  ])('init names what the description %j lacks', (description, message) => {
    const stack = bench.stack();
    stack.compose([{ kind: 'mine', describe: () => description }]);
    expect(() => stack.init()).toThrow(message);
  });
});

test('functions are registered by name in several configurations, and again after a shutdown', async () => {
  const calls = [];
  const hooks = Object.fromEntries(
    ['init', 'enable', 'disable', 'shutdown'].map((name) => [name, () => calls.push(name)]),
  );
  const stack = bench.stack();
  expect([probe(BULK_PAIR, hooks), new CdcAcm(), new CdcAcm()].map((each) => stack.addFunction(each))).toEqual([
    'probe_0',
    'cdc_acm_0',
    'cdc_acm_1',
  ]);
  expect(() => stack.init()).toThrow(withCode('ENODATA'));
  expect(() => stack.enable()).toThrow(withCode('EPERM'));
  expect([
    stack.addConfiguration('full'),
    stack.addConfiguration('high'),
    stack.addConfiguration('high', { name: 'Both' }),
  ]).toEqual([1, 1, 2]);
  stack.register('probe_0', 'high', 1);
  stack.registerAll('high', 2);
  stack.unregister('probe_0', 'high', 2);
  expect(() => stack.register('probe_0', 'high', 1)).toThrow(withCode('EALREADY'));
  expect(() => stack.registerAll('high', 1)).toThrow(withCode('EALREADY'));
  expect(() => stack.register('cdc_acm_2', 'high', 1)).toThrow(/no function cdc_acm_2.*cdc_acm_1/);
  let device = await bench.connect(stack);
  expect(() => stack.register('cdc_acm_0', 'high', 1)).toThrow(withCode('EBUSY'));
  expect(() => bench.stack().init()).toThrow(withCode('EALREADY'));
  await device.selectConfiguration(2);
  expect([device.configuration.configurationName, device.configuration.interfaces.length, stack.configuration]).toEqual(
    ['Both', 4, 2],
  );
  expect(calls).toEqual(['init', 'enable', 'disable']);

  stack.shutdown();
  await once(bench.host, 'disconnect');
  for (const speed of stack.speeds) {
    stack.registerAll(speed, stack.addConfiguration(speed));
    stack.unregisterAll(speed);
    for (const name of ['cdc_acm_1', 'probe_0']) stack.register(name, speed);
  }
  device = await bench.connect(stack);
  expect(device.configurations.map(({ interfaces }) => interfaces.map(endpointsOf))).toEqual([
    ['in1', 'in2,out1', 'in3,out2'],
  ]);
  expect(calls.slice(3)).toEqual(['shutdown', 'init', 'enable']);
});

describe('chapter 9', () => {
  test('each state allows its own requests', async () => {
    const device = await bench.plug(new SourceSink());
    const { stack } = device;
    expect([stack.state, stack.speed, await control(device, 0, 5, 9)]).toEqual(['configured', 'high', 'stall']);
    expect([await control(device, 0, 9, 0), stack.state, await control(device, 0x80, 8)]).toEqual([
      'ok',
      'address',
      [0],
    ]);
    expect([await control(device, 0, 5, 99), stack.address, await control(device, 0, 5, 128)]).toEqual([
      'ok',
      99,
      'stall',
    ]);
    expect([await control(device, 0, 5, 0), stack.state, await control(device, 0, 9, 1)]).toEqual([
      'ok',
      'default',
      'stall',
    ]);
  });

  test('bad requests and indexes stall, and the next request works (field report 40)', async () => {
    const device = await bench.plug(new SourceSink());
    const refused = [
      '80 06 0102 0000 0900',
      '80 06 0004 0000 0900',
      '80 06 0903 0904 ff00',
      '80 06 000f 0000 0500',
      '00 06 0001 0000 0000',
    ];
    refused.push(
      '00 07 0001 0000 1200',
      '00 09 0200 0000 0000',
      '01 0b 0200 0000 0000',
      '01 0b 0000 0100 0000',
      '81 0a 0000 0100 0100',
    );
    refused.push(
      '82 00 0000 0f00 0200',
      '02 03 0000 8f00 0000',
      '02 01 0100 8100 0000',
      '00 03 0100 0000 0000',
      '82 0c 0000 8100 0200',
    );
    refused.push(
      '00 09 0100 0000 0100',
      'e0 00 0000 0000 0100',
      '9f 00 0000 0000 0200',
      'c0 01 0000 0000 0100',
      '21 01 0000 0000 4000',
    );
    for (const request of refused) {
      const setup = Buffer.from(request.replaceAll(' ', ''), 'hex');
      const data = new Uint8Array(setup.readUInt16LE(6));
      expect((await bench.host.attachment.submit({ endpoint: 0, setup, data }).done).status, request).toBe('stall');
      expect(await control(device, 0x80, 8)).toEqual([1]);
    }
  });

  test('a halt shows in the status, reaches the function, and ends with a new setting', async () => {
    const changes = [];
    const device = await bench.plug(probe(BULK_PAIR, { haltChanged: (...change) => changes.push(change) }));
    await control(device, 2, 3, 0, 0x81);
    expect([await control(device, 0x82, 0, 0, 0x81), (await device.transferIn(1, 512)).status]).toEqual([
      [1, 0],
      'stall',
    ]);
    await device.clearHalt('in', 1);
    await control(device, 2, 3, 0, 1);
    await device.selectAlternateInterface(0, 0);
    expect([await control(device, 0x82, 0, 0, 0x81), await control(device, 0x82, 0, 0, 1)].flat()).toEqual([
      0, 0, 0, 0,
    ]);
    expect(changes.join(' ')).toBe('in,true in,false out,true');
  });

  test('suspend, remote wake-up and resume are announced in order', async () => {
    const calls = [];
    const member = probe({}, { suspend: () => calls.push('suspend'), resume: () => calls.push('resume') });
    const device = await bench.plug(member, { configuration: { remoteWakeup: true } });
    expect(() => device.stack.wakeHost()).toThrow(withCode('EACCES'));
    expect([await control(device, 0, 3, 1), await control(device, 0x80, 0)]).toEqual(['ok', [2, 0]]);
    await bench.host.suspend();
    await until(() => device.stack.suspended);
    device.stack.wakeHost();
    expect(await control(device, 0x80, 8)).toEqual([1]);
    expect(calls).toEqual(['suspend', 'resume']);
    await bench.replug();
    expect(bench.messages.map(({ type }) => type).join(' ')).toBe(
      'vbus-ready reset configuration suspend resume vbus-removed vbus-ready reset configuration',
    );
    expect(device.stack.remoteWakeup).toBe(false);
  });

  test('a test mode begins after its status stage', async () => {
    const device = await bench.plug([]);
    expect([await control(device, 0, 3, 2, 0x900), await control(device, 0, 3, 2, 0x100)]).toEqual(['stall', 'ok']);
    await expect(control(device, 0x80, 0)).rejects.toThrow(named('NetworkError'));
    expect(await control(await bench.replug(), 0x80, 0)).toEqual([0, 0]);
  });

  test('random setup packets each get a status or a stall', () => setupStorm(bench, 1, 200));
});

describe("a user's function", () => {
  test('gets its requests, with its own index and endpoint name', async () => {
    const controlIn = async ({ interface: index = 9, endpoint = '' }) => Buffer.from([index, endpoint.length]);
    const stack = bench.stack();
    stack.compose([new CdcAcm(), probe(BULK_PAIR, { controlIn, vendorRequests: [1], classRequests: [2] })]);
    const stored = [];
    stack.addVendorRequest(3, { controlIn: () => stored.at(-1), controlOut: (_, data) => stored.push(data) > 0 });
    const device = await bench.connect(stack);
    const asked = [
      [0xa1, 7, 0, 0x502],
      [0xc2, 7, 0, 2],
      [0xc0, 1],
      [0xa0, 2],
      [0xc0, 2],
    ];
    expect(await Promise.all(asked.map((setup) => control(device, ...setup)))).toEqual([
      [0, 0],
      [0, 3],
      [9, 0],
      [9, 0],
      'stall',
    ]);
    expect(await control(device, 0x40, 3, 0, 0, pattern(65_535))).toBe('ok');
    expect(Buffer.from(await control(device, 0xc0, 3, 0, 0, 65_535)).equals(pattern(65_535))).toBe(true);
  });

  test('that throws stalls and is reported, and one that answers late is not heard', async () => {
    const late = [];
    const controlIn = ({ request }) => {
      if (request === 1) throw new Error('Broken');
      return new Promise((resolve) => late.push(resolve));
    };
    const device = await bench.plug(probe({}, { controlIn }));
    expect(await control(device, 0xc1, 1)).toBe('stall');
    expect(bench.messages.pop()).toEqual({ type: 'stack-error', error: new Error('Broken') });
    const abandoned = control(device, 0xc1, 2).catch(({ name }) => name);
    await until(() => late.length === 1);
    await device.close();
    await device.open();
    await device.claimInterface(0);
    const next = control(device, 0xc1, 3);
    await until(() => late.length === 2);
    for (const [index, resolve] of late.entries()) resolve(Uint8Array.of(index));
    expect([await abandoned, await next]).toEqual(['AbortError', [1]]);
  });

  test('loses its endpoints for good when their setting ends', async () => {
    const member = probe(BULK_PAIR);
    const device = await bench.plug(member);
    const old = member.setting;
    const chunks = [];
    const reading = (async () => {
      for await (const data of old.endpoint('out').reads({ length: 1024 })) chunks.push(data.length);
    })();
    await device.transferOut(1, new Uint8Array(10_000));
    await device.selectAlternateInterface(0, 0);
    await reading;
    expect(chunks).toEqual([...Array(9).fill(1024), 784]);
    expect([old.signal.aborted, await old.endpoint('in').write(Uint8Array.of(1))]).toEqual([
      true,
      { status: 'cancelled', length: 0 },
    ]);
    void member.setting.endpoint('in').write(Uint8Array.of(2));
    expect([...bytesOf(await device.transferIn(1, 512))]).toEqual([2]);
  });

  test('sees frames', async () => {
    const frames = new Set();
    await bench.plug(probe({}, { startOfFrame: (number) => frames.add(number) }));
    await until(() => frames.size > 3);
    expect(Math.max(...frames)).toBeLessThan(2048);
  });
});

describe('WebUSB', () => {
  test('misuse gets the errors that the specification names', async () => {
    const device = await bench.plug(new SourceSink());
    const fails = (promise, name) => expect(promise).rejects.toThrow(named(name));
    await fails(device.transferIn(9, 1), 'NotFoundError');
    await fails(device.transferIn(16, 1), 'IndexSizeError');
    await fails(device.isochronousTransferIn(1, [1]), 'InvalidAccessError');
    await fails(device.selectConfiguration(2), 'NotFoundError');
    await fails(device.selectAlternateInterface(0, 2), 'NotFoundError');
    await fails(device.claimInterface(1), 'NotFoundError');
    await fails(device.transferOut(1, 'text'), 'TypeError');
    await fails(device.clearHalt('IN', 1), 'TypeError');
    await fails(device.transferIn(1, 2 ** 31), 'RangeError');
    expect((await device.transferIn(1, 100)).status).toBe('babble');
    await device.releaseInterface(0);
    await fails(device.transferOut(1, new ArrayBuffer(1)), 'NotFoundError');
    await fails(device.selectAlternateInterface(0, 1), 'InvalidStateError');
    await device.close();
    await fails(device.claimInterface(0), 'InvalidStateError');
    await bench.replug();
    await fails(device.open(), 'NotFoundError');
  });

  test('isochronous packets lie where their lengths say', async () => {
    const tester = new SourceSink({ pattern: 'mod63' });
    const device = await bench.plug(tester);
    await device.selectAlternateInterface(0, 1);
    expect([await control(device, 0x81, 10), device.configuration.interfaces[0].alternate.alternateSetting]).toEqual([
      [1],
      1,
    ]);
    const { packets } = await device.isochronousTransferIn(3, [256, 10, 256]);
    expect(packets.map(({ status, data }) => [status, data.byteOffset, data.byteLength])).toEqual([
      ['ok', 0, 256],
      ['babble', 256, 0],
      ['ok', 266, 256],
    ]);
    expect(packets[2].data.getUint8(64)).toBe(1);
    const sent = await device.isochronousTransferOut(3, Uint8Array.of(0, 1, 2, 0, 7), [3, 2]);
    expect(sent.packets.map(({ bytesWritten }) => bytesWritten)).toEqual([3, 2]);
    await until(() => tester.stats().received === 5);
    expect(tester.stats().mismatches).toBe(1);
    await expect(device.isochronousTransferOut(3, new Uint8Array(4), [3])).rejects.toThrow(named('DataError'));
    expect(await control(device, 0x82, 12, 0, 0x83, 2)).toHaveLength(2);
  });

  test('the host stands in for navigator.usb', async () => {
    const device = await bench.plug(new HidKeyboard());
    const { host } = bench;
    expect(await host.requestDevice({ filters: [{ vendorId: 1 }, { classCode: 3, subclassCode: 1 }] })).toBe(device);
    await expect(host.requestDevice({ filters: [], exclusionFilters: [{ classCode: 3 }] })).rejects.toThrow(
      named('NotFoundError'),
    );
    await expect(host.requestDevice({ filters: [{ productId: 1 }] })).rejects.toThrow(TypeError);
    await device.forget();
    expect([device.opened, await host.getDevices()]).toEqual([false, []]);
    const seen = [];
    host.onconnect = host.ondisconnect = (event) => seen.push([event.type, event.device === device]);
    expect([await bench.replug()]).toEqual(await host.getDevices());
    expect(seen).toEqual([
      ['disconnect', true],
      ['connect', false],
    ]);
  });

  test('replugging under traffic cancels each transfer once, and leaks nothing (field report 39)', () =>
    replugStorm(bench, 24));
});

test('plug() gives the new device, also if unplug() was not awaited', async () => {
  const pair = await plugIn({ functions: [new SourceSink()] });
  onTestFinished(pair.close);
  const old = pair.device;
  const [, device] = await Promise.all([pair.unplug(), pair.plug()]);
  expect([device === old, device === pair.device]).toEqual([false, true]);
  await device.open();
});
