// Seeded abuse. `npm test` runs a little of it, and the stress suite much.
import fc from 'fast-check';
import { expect } from 'vitest';
import { CdcAcm, HidKeyboard, HidMouse, MassStorage, RamDisk, SourceSink } from 'westerly/usb';
import { control, until } from './bench.js';
import { Client, importRequest, submission, words } from './usbip-client.js';

export function everyFunction() {
  const serial = new CdcAcm();
  serial.stream.pipe(serial.stream);
  const disks = [new RamDisk(65_536)];
  return [new SourceSink(), serial, new MassStorage({ disks }), new HidKeyboard(), new HidMouse()];
}

const often = (values, most) => fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...values) }, fc.nat(most));

/** Requests that the device of `everyFunction` accepts. */
const ACCEPTED = `8000000000000200 8100000001000200 8200000081000200 0201000001000000 0203000085000000 0003020000010000
  800600020000ff00 800601030904ff00 8006000600000a00 8008000000000100 0009010000000000 0009010000000000
  810a000000000100 010b010000000000 010b000002000000 405b000000004000 c05c000000004000 a121000001000700
  2122030001000000 a1fe000003000100 21ff000003000000 810600220400ff00 a101000104000800 210a000104000000
  2109000204000100 210b000005000000`.split(/\s+/);

/** Mostly a real request with up to three bytes changed, so that it gets past the first check. */
const setups = fc.oneof(
  fc.uint8Array({ minLength: 8, maxLength: 8 }).map((bytes) => Buffer.from(bytes)),
  {
    weight: 6,
    arbitrary: fc
      .tuple(
        fc.constantFrom(...ACCEPTED),
        fc.array(fc.tuple(fc.nat(7), often([0, 1, 2, 3, 5, 0x80], 0xff)), { maxLength: 3 }),
      )
      .map(([text, changes]) => Object.assign(Buffer.from(text, 'hex'), Object.fromEntries(changes))),
  },
);

/** Every request ends in a status or a stall, and the next one works. */
export async function setupStorm(bench, seed, count) {
  let device = await bench.plug(everyFunction());
  const outcomes = { ok: 0, stall: 0 };
  for (const setup of fc.sample(setups, { seed, numRuns: count })) {
    const data = new Uint8Array(setup.readUInt16LE(6)).fill(setup[2]);
    const { status } = await bench.host.attachment.submit({ endpoint: 0, setup, data }).done;
    expect(['ok', 'stall'], setup.toString('hex')).toContain(status);
    outcomes[status]++;
    const enteredTestMode = status === 'ok' && setup.toString('hex', 0, 4) === '00030200';
    if (enteredTestMode) device = await bench.replug();
    expect(await control(device, 0x80, 6, 0x100, 0, 2), setup.toString('hex')).toEqual([18, 1]);
  }
  expect(outcomes.ok).toBeGreaterThan(count / 10);
  expect(outcomes.stall).toBeGreaterThan(count / 4);
}

const endpoints = often([0, 0x80, 1, 2, 3, 4, 0x81, 0x82, 0x83, 0x84, 0x85], 0xff);
const lengths = often([0, 1, 31, 64, 512, 4096, 2 ** 24, 2 ** 24 + 1, 2 ** 32 - 1], 70_000);
const messages = fc.oneof(
  fc.uint8Array({ maxLength: 120 }),
  fc.nat(20).map((victim) => words(2, victim + 100, 0, 0, 0, victim, 0, 0, 0, 0, 0, 0)),
  {
    weight: 12,
    arbitrary: fc
      .tuple(fc.nat(200), endpoints, lengths, setups, often([0, -1, 0, -1, 2], 2000), fc.nat(0xff))
      .map(([sequence, endpoint, anyLength, setup, packets, flags]) => {
        const length = endpoint % 0x80 === 0 ? setup.readUInt16LE(6) : anyLength;
        const head = submission(sequence, endpoint, length, { setup: setup.toString('hex'), packets, flags });
        const sent = Buffer.alloc(endpoint < 0x80 ? Math.min(length, 70_000) : 0, flags);
        return Buffer.concat([head, sent, ...Array(Math.max(0, packets)).fill(words(0, flags, 0, 0))]);
      }),
  },
);

/** Whatever one client sends, the next can attach and use the device. */
export async function usbIpStorm(port, seed, count) {
  const visits = fc.tuple(fc.nat(9), fc.array(messages, { minLength: 1, maxLength: 12 }));
  for (const [manner, parts] of fc.sample(visits, { seed, numRuns: count })) {
    const rogue = await Client.connect(port);
    rogue.socket.write(Buffer.concat(manner === 0 ? parts : [importRequest(), ...parts]));
    await rogue.leave();
    const client = await Client.attach(port);
    expect(await client.transfer(0x80, 64, { setup: '80 06 0001 0000 4000' })).toMatchObject({ status: 0, length: 18 });
    await client.leave();
  }
}

/** Field report 39. Each round ends with transfers pending on both sides, in one of four ways. */
export async function replugStorm(bench, rounds) {
  const functions = everyFunction();
  let device = await bench.plug(functions);
  const { stack } = device;
  const cable = bench.board.findDevice('uhc0').emulator;
  const ledger = { started: 0, ended: 0 };
  const { enqueue } = stack.controller;
  stack.controller.enqueue = function counted(request) {
    const { end } = request;
    let ends = 0;
    request.end = (...result) => {
      expect(++ends).toBe(1);
      ledger.ended++;
      end(...result);
    };
    enqueue.call(this, request);
    ledger.started++;
  };
  const resources = async () => {
    // The functions are idle when the last request of enumeration has ended and each has its reads queued.
    await control(device, 0x80, 0, 0, 0, 2);
    await control(device, 0x80, 0, 0, 0, 2);
    const { endpoints, requests, transfers } = await bench.inspect();
    return { endpoints, requests, transfers, device: stack.controller.pending, host: bench.host.controller.pending };
  };
  const before = await resources();
  const ways = [
    async () => {
      cable.unplug();
      await bench.host.waitForRemoval();
      cable.plug();
    },
    () => bench.host.powerCycle(),
    () => device.reset(),
    async () => {
      stack.disable();
      await bench.host.waitForRemoval();
      stack.enable();
    },
  ];
  for (let round = 0; round < rounds; round++) {
    const flowing = [device.transferIn(1, 4096), device.transferOut(1, new Uint8Array(200_000))];
    const traffic = Promise.allSettled([
      ...flowing,
      device.transferIn(1, 1 << 20),
      device.transferIn(4, 16),
      device.transferIn(6, 8),
    ]);
    if (round % 3 > 0) await flowing[(round % 3) - 1];
    await ways[round % ways.length]();
    const results = await traffic;
    for (const { reason } of results.slice(-2)) expect(reason.name).toMatch(/^(NotFound|Abort)Error$/);
    device = await bench.open();
    bench.messages.splice(0, Infinity, ...bench.messages.filter((message) => 'error' in message));
  }
  expect(await resources()).toEqual(before);
  expect(functions[0].stats().mismatches).toBe(0);
  stack.disable();
  delete stack.controller.enqueue;
  await until(async () => (await bench.inspect()).requests === 0);
  expect(ledger.ended).toBe(ledger.started);
  expect(ledger.started).toBeGreaterThan(rounds * 10);
}
