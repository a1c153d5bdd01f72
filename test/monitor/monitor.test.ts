import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createLogger } from 'westerly/log';
import { Monitor } from '../../dist/monitor/index.js';
import { TraceFile } from '../../dist/monitor/trace/trace-file.js';
import { elfPath, runWith } from '../hw/riscv/support.js';
import { scratchFolder } from '../support/programs.js';
import { checkTrace } from './support.js';

test('counts and spans are what the firmware did', async () => {
  const trace = join(scratchFolder(), 'trace.json');
  const monitor = new Monitor({ title: 'test', show: false, trace });
  const log = monitor.createLog();
  const machine = await monitor.boot({ firmware: elfPath('concurrency'), harts: 2, logger: createLogger(log.handle) });
  onTestFinished(() => machine.close());
  const runs = [await runWith(machine, 'p8000\n'), await runWith(machine, 'l0\n')];
  await machine.close();
  await log.close();
  monitor.close();

  const to = (buffer) => monitor.producers().filter((producer) => producer.buffer === buffer);
  const counts = (buffer) => Object.fromEntries(to(buffer).map(({ name, packets }) => [name, packets]));
  expect(counts('firmware')).toEqual({ 'hart 0': 8002, 'hart 1': 8002 });
  expect(counts('log')).toEqual({ main: 4 });
  expect(Object.keys(counts('events'))).toEqual(expect.arrayContaining(['hart 0', 'hart 1', '/soc/serial@10000000']));
  for (const { sent, packets } of to('events')) expect(sent).toBe(packets);
  for (const { name, delivered } of monitor.buffers()) {
    expect(to(name).reduce((sum, { packets }) => sum + packets, 0)).toBe(delivered);
  }

  const { tracks, events } = checkTrace(trace);
  expect([...tracks.keys()]).toEqual(['main', '/soc/clint@2000000', '/soc/serial@10000000', 'hart 0', 'hart 1']);
  const bootEnd = events.findLast(({ name }) => name === 'boot').ts;
  for (const hart of [0, 1]) {
    const spans = events.filter(({ ph, tid }) => ph === 'X' && tid === tracks.get(`hart ${hart}`));
    const executed = runs.reduce((sum, { harts }) => sum + harts[hart].instructions, 0);
    expect(spans.reduce((sum, { args }) => sum + args.instructions, 0)).toBe(executed);
    expect(spans[0].ts).toBeGreaterThan(bootEnd);
  }
  const fills = events.filter(({ name }) => name === 'firmware buffer').map(({ args }) => args.bytes);
  expect(Math.max(...fills)).toBeGreaterThan(0);
});

test('a trace is a whole document at every moment, and little of it waits in memory', () => {
  const path = join(scratchFolder(), 'trace.json');
  const written = () => JSON.parse(readFileSync(path, 'utf8')).traceEvents;
  const file = new TraceFile(path);
  expect(written()).toEqual([]);
  const event = { name: '"]}\n\ud800é'.padEnd(1000) };
  for (let count = 1; count <= 300; count++) {
    file.add(event);
    if (count % 50 === 0) expect(count - written().length).toBeLessThan(66);
  }
  file.close();
  expect(written()).toEqual(Array(300).fill(event));
});

test('an earlier trace outlives a boot that fails, and no other', async () => {
  const trace = join(scratchFolder(), 'trace.json');
  const earlier = JSON.stringify({ otherData: { format: 'westerly-trace' }, x: 'x'.repeat(100_000) }, undefined, 4);
  writeFileSync(trace, earlier);
  const failing = new Monitor({ title: 'test', show: false, trace });
  await expect(failing.boot({ firmware: Buffer.from('no ELF file') })).rejects.toMatchObject({ code: 'ENOEXEC' });
  failing.close();
  expect(readFileSync(trace, 'utf8')).toBe(earlier);

  const monitor = new Monitor({ title: '\x1b[2J', show: false, trace });
  await (await monitor.boot({})).close();
  void monitor.span('never ends', () => new Promise(() => {}));
  monitor.close();
  const { events } = checkTrace(trace);
  expect(events[0].args.name).toBe('\\u001b[2J');
  expect(events.at(-1)).toMatchObject({ ph: 'e', name: 'never ends', args: { unfinished: true } });
});
