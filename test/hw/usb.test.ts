import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { udc, uhc } from 'westerly/hw';
import { withCode } from '../support/errors.js';
import { bootNodes, pairSource, pattern, until } from '../usb/support/bench.js';

/** A controller whose events can be awaited, each once. */
function watch(api) {
  const events = [];
  const init = () => api.init((event) => events.push(event));
  const next = async (type, matches = () => true) => {
    const find = () => events.findIndex((event) => event.type === type && matches(event));
    await until(() => find() >= 0);
    return events.splice(find(), 1)[0];
  };
  return { api, events, init, next };
}

const boards = [];
const started = [];

async function connect(number = 0, board = boards[0]) {
  const device = watch(board.api(`udc${number}`, udc));
  const host = watch(board.api(`uhc${number}`, uhc));
  started.push({ device, host });
  for (const side of [device, host]) {
    side.init();
    side.api.enable();
  }
  const { speed } = await host.next('connected');
  host.api.reset();
  await host.next('reset');
  await device.next('reset');
  host.api.enableFrames();
  const submit = (fields) => {
    const transfer = { address: 0, type: 'bulk', packetSize: 512, ...fields };
    host.api.enqueue(transfer);
    const done = host.next('transfer', (event) => event.transfer === transfer).then(({ result }) => result);
    return Object.assign(done, { transfer });
  };
  const request = (endpoint, data, flags) => {
    const queued = { endpoint, data, ...flags };
    device.api.enqueue(queued);
    return device.next('request', (event) => event.request === queued);
  };
  const enable = (address, type = 'bulk', packetSize = 0, transactions = 1) =>
    device.api.enableEndpoint({ address, type, packetSize, transactions });
  // Commands reach the model in order, so this says that the earlier ones have.
  const settled = async () => {
    const marker = request(0x80, new Uint8Array(0));
    device.api.dequeue(0x80);
    await marker;
  };
  const control = (bytes, data = new Uint8Array(0), rest = {}) =>
    submit({ type: 'control', endpoint: 0, packetSize: 64, setup: Uint8Array.from(bytes), data, ...rest });
  const inspect = (node) => board.hardwareOf(`${node}${number}`).inspect();
  return { device, host, speed, submit, request, enable, settled, control, inspect };
}

beforeAll(async () => {
  boards.push(await bootNodes(pairSource(0) + pairSource(1, 'high', 'full')));
});
afterEach(async () => {
  for (const { device, host } of started.splice(0)) {
    if (host.api.enabled) {
      host.api.disable();
      await device.next('vbus-removed');
    }
    if (device.api.enabled) device.api.disable();
    expect([host.api.pending, device.api.pending]).toEqual([0, 0]);
    for (const { api } of [device, host]) api.shutdown();
  }
});
afterAll(() => Promise.all(boards.map((board) => board.close())));

test.each([
  ['udc0', udc, (api) => api.setAddress(1)],
  ['uhc0', uhc, (api) => api.reset()],
])('%s goes through its states in order', (node, kind, use) => {
  const api = boards[0].api(node, kind);
  expect(() => api.enable()).toThrow(withCode('EPERM'));
  expect(() => api.shutdown()).toThrow(withCode('EALREADY'));
  expect(() => api.init()).toThrow(withCode('EINVAL'));
  api.init(() => {});
  expect(() => api.init(() => {})).toThrow(withCode('EALREADY'));
  expect(() => api.disable()).toThrow(withCode('EALREADY'));
  expect(() => use(api)).toThrow(withCode('EPERM'));
  expect([api.initialized, api.enabled, api.capabilities.maximumSpeed]).toEqual([true, false, 'high']);
  api.shutdown();
});

test('endpoint calls give the errors of their reference', async () => {
  const { device, host, enable } = await connect();
  const { api } = device;
  expect(() => api.enable()).toThrow(withCode('EALREADY'));
  expect(() => api.shutdown()).toThrow(withCode('EBUSY'));
  expect(api.tryEndpoint({ address: 1, type: 'bulk', packetSize: 0 })).toBe(512);
  expect(api.tryEndpoint({ address: 1, type: 'isochronous', packetSize: 0 }, 'full')).toBe(1023);
  expect(() => enable(0x80)).toThrow(withCode('EINVAL'));
  expect(() => enable(0x10)).toThrow(withCode('ENODEV'));
  expect(() => enable(1, 'bulk', 64)).toThrow(withCode('ENOTSUP'));
  expect(() => enable(1, 'interrupt', 1025)).toThrow(withCode('ENOTSUP'));
  expect(() => api.disableEndpoint(1)).toThrow(withCode('EALREADY'));
  expect(() => api.setHalt(1)).toThrow(withCode('ENODEV'));
  expect(() => api.enqueue({ endpoint: 1, data: new Uint8Array(1) })).toThrow(withCode('EACCES'));
  enable(1, 'isochronous');
  expect(() => enable(1)).toThrow(withCode('EALREADY'));
  expect(() => api.setHalt(1)).toThrow(withCode('ENOTSUP'));
  expect(() => api.setTestMode(9, { dryRun: true })).toThrow(withCode('ENOTSUP'));
  expect(() => api.wakeHost()).toThrow(withCode('EACCES'));
  for (let count = 0; count < 4096; count++) api.enqueue({ endpoint: 1, data: new Uint8Array(0) });
  expect(() => api.enqueue({ endpoint: 1, data: new Uint8Array(0) })).toThrow(withCode('EBUSY'));
  expect(() => host.api.enableFrames()).toThrow(withCode('EALREADY'));
  expect(() => host.api.enqueue({ address: 0, endpoint: 0, type: 'bulk' })).toThrow(RangeError);
});

test('two pairs run at once, each at the speed that both of its ends have', async () => {
  const pairs = await Promise.all([connect(0), connect(1)]);
  expect(pairs.map(({ speed, device }) => [speed, device.api.speed])).toEqual([
    ['high', 'high'],
    ['full', 'full'],
  ]);
  const carry = async ({ enable, settled, submit, request, speed }, seed) => {
    enable(1);
    await settled();
    const [sent, received] = [pattern(300_001, seed), Buffer.alloc(400_000)];
    const packetSize = speed === 'high' ? 512 : 64;
    const [result, { length }] = await Promise.all([
      submit({ endpoint: 1, data: sent, packetSize }),
      request(1, received),
    ]);
    expect(result).toEqual({ status: 'ok', length: sent.length });
    expect(received.subarray(0, length).equals(sent)).toBe(true);
  };
  await Promise.all(pairs.map(carry));
});

describe('packets', () => {
  test('a transfer ends with a short or empty packet, or when it is full', async () => {
    const { enable, settled, submit, request } = await connect();
    enable(0x81);
    enable(1);
    await settled();
    const read = async (length) => (await submit({ endpoint: 0x81, data: new Uint8Array(length) })).length;
    const writes = [[512], [100], [1024, { zeroLengthPacket: true }], [0], [1536]].map(([length, flags]) =>
      request(0x81, new Uint8Array(length), flags),
    );
    expect([await read(4096), await read(4096), await read(4096), await read(1024), await read(512)]).toEqual([
      612, 1024, 0, 1024, 512,
    ]);
    await Promise.all(writes);

    const reads = [request(1, new Uint8Array(4096)), request(1, new Uint8Array(100))];
    await submit({ endpoint: 1, data: new Uint8Array(512), zeroLengthPacket: true });
    await submit({ endpoint: 1, data: new Uint8Array(200) });
    expect(await Promise.all(reads)).toMatchObject([
      { status: 'ok', length: 512 },
      { status: 'overflow', length: 100 },
    ]);
  });

  test('a packet that is too large babbles, or is ignored', async () => {
    const { enable, settled, submit, request } = await connect();
    enable(0x81);
    enable(1, 'interrupt', 8);
    const written = request(0x81, new Uint8Array(100));
    await settled();
    expect(await submit({ endpoint: 0x81, data: new Uint8Array(99) })).toEqual({ status: 'babble', length: 0 });
    expect(await submit({ endpoint: 0x81, data: new Uint8Array(100) })).toEqual({ status: 'ok', length: 100 });
    await written;
    expect((await submit({ endpoint: 1, type: 'interrupt', packetSize: 64, data: new Uint8Array(9) })).status).toBe(
      'no-response',
    );
  });
});

test('a NAKed endpoint sleeps until its timeout, a halt or data', async () => {
  const { device, enable, settled, submit, request, inspect } = await connect();
  enable(0x81);
  await settled();
  const [before, start] = [await inspect('udc'), performance.now()];
  expect(await submit({ endpoint: 0x81, data: new Uint8Array(512), timeoutFrames: 40 })).toEqual({
    status: 'timeout',
    length: 0,
  });
  expect(performance.now() - start).toBeGreaterThanOrEqual(40);
  expect((await inspect('udc')).tokens - before.tokens).toBeLessThanOrEqual(1);

  const { naks } = await inspect('uhc');
  const waiting = submit({ endpoint: 0x81, data: new Uint8Array(512) });
  await until(async () => (await inspect('uhc')).naks > naks);
  device.api.setHalt(0x81);
  expect((await waiting).status).toBe('stall');
  device.api.clearHalt(0x81);
  await settled();
  const [result] = await Promise.all([
    submit({ endpoint: 0x81, data: new Uint8Array(512) }),
    request(0x81, Uint8Array.of(1)),
  ]);
  expect(result).toEqual({ status: 'ok', length: 1 });
});

test('a dequeue on either side tells how far the data got', async () => {
  const { device, host, enable, settled, submit, request } = await connect();
  enable(1);
  await settled();
  const sending = submit({ endpoint: 1, data: new Uint8Array(4096) });
  const behind = submit({ endpoint: 1, data: new Uint8Array(5) });
  await request(1, new Uint8Array(1024));
  expect([host.api.dequeue(behind.transfer), host.api.dequeue(sending.transfer)]).toEqual([true, true]);
  expect(await Promise.all([sending, behind])).toEqual([
    { status: 'cancelled', length: 1024 },
    { status: 'cancelled', length: 0 },
  ]);
  expect(host.api.dequeue(sending.transfer)).toBe(false);

  const reading = request(1, new Uint8Array(4096));
  await submit({ endpoint: 1, data: new Uint8Array(512) });
  device.api.dequeue(1);
  expect(await reading).toMatchObject({ status: 'cancelled', length: 512 });
});

test('a control transfer names its last stage, and a new address holds after the status', async () => {
  const { device, control, request } = await connect();
  const setAddress = control([0, 5, 9, 0, 0, 0, 0, 0]);
  expect([...(await device.next('setup')).setup]).toEqual([0, 5, 9, 0, 0, 0, 0, 0]);
  device.api.setAddress(9);
  await request(0x80, new Uint8Array(0));
  expect(await setAddress).toEqual({ status: 'ok', length: 0, stage: 'status' });

  const getStatus = [0x80, 0, 0, 0, 0, 0, 2, 0];
  expect(await control(getStatus, new Uint8Array(2))).toEqual({ status: 'no-response', length: 0, stage: 'setup' });
  const refused = control(getStatus, new Uint8Array(2), { address: 9 });
  await device.next('setup');
  device.api.setHalt(0);
  expect(await refused).toEqual({ status: 'stall', length: 0, stage: 'data' });
});

test('periodic transfers are paced, and isochronous losses are counted', async () => {
  const { device, enable, settled, submit, request } = await connect();
  enable(0x81, 'interrupt', 8);
  enable(0x82, 'isochronous', 1024, 3);
  enable(2, 'isochronous', 100);
  const queued = [
    request(0x81, new Uint8Array(80)),
    request(0x82, pattern(3072 * 30 + 5)),
    request(2, new Uint8Array(100)),
  ];
  await settled();
  const timed = async (fields) => {
    const start = performance.now();
    return { ...(await submit(fields)), ms: performance.now() - start };
  };
  const missed = [0x82, 2].map((address) => device.api.missed(address));
  const data = Buffer.alloc(3072 * 160);
  const [interrupt, video, audio] = await Promise.all([
    timed({ endpoint: 0x81, type: 'interrupt', packetSize: 8, interval: 6, data: new Uint8Array(80) }),
    timed({
      endpoint: 0x82,
      type: 'isochronous',
      packetSize: 1024,
      transactions: 3,
      data,
      packetLengths: Array(160).fill(3072),
    }),
    timed({
      endpoint: 2,
      type: 'isochronous',
      packetSize: 100,
      interval: 4,
      data: pattern(30),
      packetLengths: [10, 0, 20],
    }),
  ]);
  expect(interrupt.ms).toBeGreaterThanOrEqual(8 * 4);
  expect(video.ms).toBeGreaterThanOrEqual(19);
  expect(video.packets.map(({ length }) => length)).toEqual([...Array(30).fill(3072), 5, ...Array(129).fill(0)]);
  expect(data.subarray(0, video.length).equals(pattern(3072 * 30 + 5))).toBe(true);
  expect(audio).toMatchObject({ status: 'ok', length: 30 });
  expect((await Promise.all(queued))[2].length).toBe(10);
  expect([device.api.missed(0x82) - missed[0], device.api.missed(2) - missed[1]]).toEqual([129, 1]);
});

test('suspend holds transfers back, and the device can wake the host', async () => {
  const { device, host, enable, settled, submit, request } = await connect();
  enable(0x81);
  const written = request(0x81, Uint8Array.of(1));
  device.api.reportFrames(true);
  const frames = [await device.next('start-of-frame'), await device.next('start-of-frame')];
  expect(frames[1].frameNumber).not.toBe(frames[0].frameNumber);
  await settled();
  host.api.suspend();
  expect(() => host.api.suspend()).toThrow(withCode('EALREADY'));
  await Promise.all([host.next('suspended'), device.next('suspend')]);
  device.events.splice(0);
  expect((await submit({ endpoint: 0x81, data: new Uint8Array(1), timeoutFrames: 5 })).status).toBe('timeout');
  expect([device.events, device.api.suspended]).toEqual([[], true]);

  const held = submit({ endpoint: 0x81, data: new Uint8Array(1) });
  device.api.wakeHost();
  await host.next('remote-wakeup');
  const start = performance.now();
  host.api.resume();
  expect(() => host.api.reset()).toThrow(withCode('EBUSY'));
  await Promise.all([host.next('resumed'), device.next('resume'), device.next('start-of-frame'), written]);
  expect(performance.now() - start).toBeGreaterThanOrEqual(20);
  expect((await held).status).toBe('ok');
});

test('a test mode outlasts a reset, and ends with VBUS', async () => {
  const { device, host, submit, settled, control, inspect } = await connect();
  device.api.setTestMode(3);
  await settled();
  host.api.reset();
  await host.next('reset');
  expect((await control([0, 0, 0, 0, 0, 0, 0, 0])).status).toBe('no-response');
  const naked = submit({ endpoint: 0x81, data: new Uint8Array(1) });
  const cable = boards[0].emulator('uhc0', uhc);
  cable.unplug();
  expect((await naked).status).toBe('no-device');
  await Promise.all([host.next('removed'), device.next('vbus-removed')]);
  expect((await inspect('udc')).testMode).toBe(0);
  cable.plug();
  await host.next('connected');
});

test('a low-speed device is reported, and the death of its worker looks like an unplugging', async () => {
  const board = await bootNodes(pairSource(0, 'low'));
  boards.push(board);
  const { device, host, speed, enable, settled, submit, request } = await connect(0, board);
  started.pop();
  expect(speed).toBe('low');
  expect(() => enable(1)).toThrow(withCode('ENOTSUP'));
  enable(0x81, 'interrupt');
  enable(1, 'interrupt');
  await settled();
  const pending = [
    submit({ endpoint: 0x81, type: 'interrupt', packetSize: 8, data: new Uint8Array(8) }),
    request(1, new Uint8Array(8)),
  ];
  await board.workerOf('udc0').terminate();
  expect(await Promise.all(pending)).toMatchObject([{ status: 'no-device' }, { status: 'cancelled' }]);
  expect((await device.next('error')).error.code).toBe('EIO');
  await host.next('removed');
  await board.workerOf('uhc0').terminate();
  expect((await host.next('error')).error.code).toBe('EIO');
});

test('closing the board is an unplugging, and no error', async () => {
  const board = await bootNodes(pairSource(0));
  const { device, host } = await connect(0, board);
  started.pop();
  await board.close();
  expect([device, host].map(({ events }) => events.at(-1).type)).toEqual(['vbus-removed', 'removed']);
});

test('two cables to one port are refused', async () => {
  const second = 'more { compatible = "westerly,udc"; cable = <&uhc0>; };';
  await expect(bootNodes(pairSource(0) + second)).rejects.toThrow('/uhc0 has one port, but /udc0 and /more');
});
