import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, run, scratchFolder } from '../support/programs.js';
import { probe, useBench } from './support/bench.js';
import { readCapture } from './support/pcap.js';

describe.each([
  ['high', [0, 64, 32]],
  ['full', [0, 8, 4]],
])('at %s speed', (speed, intervals) => {
  const bench = useBench(speed);

  test("a capture has Linux's intervals, and counts the isochronous packets that have failed", async () => {
    const member = probe({
      bulk: { direction: 'in', type: 'bulk' },
      interrupt: { direction: 'in', type: 'interrupt', intervalMs: 10 },
      isochronous: { direction: 'in', type: 'isochronous', intervalMs: 4 },
    });
    const device = await bench.plug(member);
    const path = join(scratchFolder(), 'usb.pcap');
    const capture = bench.host.capture(path);
    for (const name of ['bulk', 'interrupt', 'isochronous']) member.setting.endpoint(name).write(Uint8Array.of(1, 2));
    await device.transferIn(1, 512);
    await device.transferIn(2, 8);
    await device.isochronousTransferIn(3, [1, 8]);
    capture.close();
    const records = readCapture(path);
    expect(records.map(({ interval }) => interval)).toEqual(intervals.flatMap((interval) => [interval, interval]));
    expect(records.map(({ failedPackets }) => failedPackets)).toEqual([0, 0, 0, 0, 0, 1]);
  });

  test('a named pipe takes a capture once it has a reader, and never blocks before', async () => {
    await bench.plug([]);
    const path = join(scratchFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    expect(() => bench.host.capture(path)).toThrow(/pipe: nobody reads it yet/);
    const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    bench.host.capture(path).close();
    expect(readSync(reader, Buffer.alloc(100))).toBe(24);
    closeSync(reader);
  });
});

test('a capture that finds no more room ends with a whole record', async () => {
  const path = join(scratchFolder(), 'usb.pcap');
  const program = `import('westerly/usb')
    .then(({ plugIn }) => plugIn({ functions: [], pcap: process.argv[1] }))
    .then((pair) => pair.close())`;
  const limited = ['-c', 'ulimit -f 1; exec "$@"', 'sh', process.execPath, '-e', program, path];
  const { status, stderr } = await run('sh', limited, { cwd: ROOT });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/Cannot write the capture .*: file too large/)]);
  expect(readCapture(path).length).toBeGreaterThan(2);
});
