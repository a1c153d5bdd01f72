import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import { Board, parseBoardTree } from 'westerly/board';
import { defineDriver } from 'westerly/device';
import { definePart, spanOf } from 'westerly/hw';
import { Rights } from '../../dist/hw/runtime/part.js';

export { LATENCY, Probe, WAKE } from './fixtures/probe-model.js';

const module = new URL('./fixtures/probe-model.js', import.meta.url);

definePart({
  compatible: 'test,probe',
  plan: (node) => ({
    model: {
      module,
      options: { size: spanOf(node, 1).size, gate: new SharedArrayBuffer(8), failToStart: node.raw.has('broken') },
      windows: [spanOf(node, 0), { ...spanOf(node, 1), memory: true }],
    },
  }),
});
defineDriver({ compatible: 'test,probe', create: () => ({}) });
definePart({
  compatible: 'test,brake',
  plan: (node) => ({ model: { module, export: 'Brake', intercepts: [spanOf(node)] } }),
});
definePart({
  compatible: 'test,guard',
  plan: (node) => ({
    guards: [{ ...spanOf(node), grants: [{ owner: 2, secure: Rights.read | Rights.write, nonSecure: Rights.read }] }],
  }),
});
definePart({
  compatible: 'test,intc',
  plan: (_, { settings }) => ({
    interruptInput: ({ values }) => ({
      module,
      export: 'Input',
      options: { levels: settings.levels, line: values[0] },
    }),
  }),
});

export const treeOf = (body, options?) =>
  parseBoardTree(`/dts-v1/;\n/ {\n#address-cells = <1>; #size-cells = <1>;\n${body}\n};`, options);

/** A board that closes when the test ends. */
export async function boot(body, options?) {
  const board = await Board.boot(treeOf(body), options);
  onTestFinished(() => board.close());
  return board;
}

export const REGISTERS = 0x4000_0000;
export const MEMORY = 0x6000_0000;
export const MEMORY_BYTES = 0x10_0000;
export const RAM = MEMORY - 0x1_0000;
export const PROBE = `probe: probe@40000000 { compatible = "test,probe"; reg = <0x40000000 0x100 0x60000000 0x100000>; };`;
/** It ends where the probe's memory begins. */
export const SRAM = `sram: memory@5fff0000 { compatible = "mmio-sram"; reg = <0x5fff0000 0x10000>; };`;

/** Starts a job of master-worker.js. `result` is its first message. */
export function startMaster(board, handle, job, data = {}) {
  const workerData = { handle, job, registers: REGISTERS, memory: MEMORY, ...data };
  const worker = new Worker(new URL('./fixtures/master-worker.js', import.meta.url), { workerData });
  board.supervise(worker);
  return { worker, result: once(worker, 'message').then(([message]) => message) };
}

export function nextEvent(board, name) {
  return new Promise((resolve) => board.on('event', (event) => event.name === name && resolve(event)));
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('It did not throw');
}
