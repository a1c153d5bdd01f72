import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WavReader } from 'westerly/usb';
import { Misuse } from '../../dist/usb/command/index.js';
import { announce, serveFunctions } from '../../dist/usb/command/serve.js';
import { ROOT, runCli, runNode, scratchFolder } from '../support/programs.js';
import { pattern, until } from '../usb/support/bench.js';
import { startUsbCommand } from '../usb/support/command.js';
import { readCapture } from '../usb/support/pcap.js';
import { wrapper } from '../usb/support/scsi.js';
import { Client } from '../usb/support/usbip-client.js';

const OPTIONS = { port: 0, listen: '127.0.0.1', speed: 'high', signal: new AbortController().signal };

test('serves a composite device, and an acknowledged write outlives SIGKILL', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'disk.img'), Buffer.alloc(4096));
  const server = await startUsbCommand(
    ['cdc-acm', 'msc=disk.img', 'hid-keyboard', '--speed', 'full', '--id', 'abcd:0102'],
    { cwd },
  );
  onTestFinished(() => server.stop('SIGKILL'));
  expect(server.output.stdout).toContain(`usbip --tcp-port ${server.port} attach -r 127.0.0.1 -b 1-1`);
  server.child.stdin.end(Buffer.from('\ufeffa\r\néb', 'utf16le'));
  const client = await Client.attach(server.port);
  expect(client.device.toString('hex', 296, 304)).toBe('00000002abcd0102');

  await client.transfer(1, Buffer.from('echo'));
  expect(String((await client.transfer(0x82, 64)).data)).toBe('echo');
  // Linux would discard keys that came with its first polls.
  const firstPoll = performance.now();
  expect((await client.transfer(0x84, 8)).data).toEqual(Buffer.alloc(8));
  const keys = [];
  while (keys.length < 6) keys.push((await client.transfer(0x84, 8)).data[2]);
  expect(keys).toEqual([4, 0, 0x28, 0, 5, 0]);
  expect(performance.now() - firstPoll).toBeGreaterThan(900);
  await client.transfer(2, wrapper(1, '2a 00 00000001 00 0001 00', 512, 'out'));
  await client.transfer(2, pattern(512));
  expect((await client.transfer(0x83, 13)).data[12]).toBe(0);

  const { stderr } = await server.stop('SIGKILL');
  expect(readFileSync(join(cwd, 'disk.img')).subarray(512, 1024)).toEqual(pattern(512));
  expect(stderr).toContain('skips U+00E9');
  expect(stderr).not.toContain('authentication');
});

test('ends with status 0 on Ctrl-C, with a client and input waiting, and a second start spares its capture', async () => {
  const pcap = join(scratchFolder(), 'usb.pcap');
  const server = await startUsbCommand(['hid-keyboard', 'hid-mouse', 'msc', '--pcap', pcap]);
  onTestFinished(() => server.stop('SIGKILL'));
  server.child.stdin.write('never read');
  await Client.attach(server.port);
  const captured = readFileSync(pcap);
  expect(captured.includes(Buffer.from('Emulated device', 'utf16le'))).toBe(true);
  const second = serveFunctions(['cdc-acm'], { ...OPTIONS, port: server.port, pcap });
  await expect(second).rejects.toThrow('another program has that port');
  expect(readFileSync(pcap)).toEqual(captured);
  expect((await server.stop()).status).toBe(0);
});

test('a capture replaces no file but a capture', async () => {
  const pcap = join(scratchFolder(), 'disk.img');
  writeFileSync(pcap, pattern(512));
  const served = serveFunctions([`msc=${pcap}`], { ...OPTIONS, pcap });
  await expect(served).rejects.toThrow(/would overwrite .*disk.img, which is not a capture/);
  expect(readFileSync(pcap)).toEqual(pattern(512));
});

test.each(['SIGINT', 'SIGTERM'])(
  '%s in the midst of traffic leaves a whole capture, image and recording',
  async (signal) => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'disk.img'), Buffer.alloc(1 << 20));
    const server = await startUsbCommand(['msc=disk.img', 'uac2=,out.wav', '--pcap', 'usb.pcap'], { cwd });
    onTestFinished(() => server.stop('SIGKILL'));
    const client = await Client.attach(server.port);
    await client.transfer(0, 0, { setup: '01 0b 0100 0200 0000' });
    const packets = Array.from({ length: 1000 }, (_, at) => [at * 192, 192]);
    client.submit(2, Buffer.alloc(192_000, 1), { packets });
    await until(() => server.output.stderr.includes('uac2 records'));
    // The second write never gets the rest of its data.
    await client.transfer(1, wrapper(1, '2a 00 00000000 00 0001 00', 512, 'out'));
    await client.transfer(1, pattern(512));
    await client.transfer(0x81, 13);
    client.submit(1, wrapper(2, '2a 00 00000001 00 0400 00', 1 << 19, 'out'));
    client.submit(1, Buffer.alloc(1024, 0xff));

    const { status, stderr } = await server.stop(signal);
    expect(status).toBe(0);
    expect(readdirSync(cwd)).toEqual(['disk.img', 'out.wav', 'usb.pcap']);
    expect(readFileSync(join(cwd, 'disk.img')).equals(Buffer.concat([pattern(512)], 1 << 20))).toBe(true);
    const recording = new WavReader(join(cwd, 'out.wav'));
    expect(stderr).toContain(`and received ${recording.frames}.`);
    expect(new Set(recording.read(0, recording.frames))).toEqual(new Set([0x0101_0000]));
    recording.close();
    const count = (wanted) => readCapture(join(cwd, 'usb.pcap')).filter(({ event }) => event === wanted).length;
    expect(count('C')).toBe(count('S'));
  },
);

test('a stop during the start serves nothing, and leaves no file', async () => {
  const folder = scratchFolder();
  const results = vi.spyOn(console, 'log');
  onTestFinished(() => vi.restoreAllMocks());
  const stop = new AbortController();
  const options = { ...OPTIONS, pcap: join(folder, 'usb.pcap'), signal: stop.signal };
  const served = serveFunctions([`uac2=,${folder}/out.wav`], options);
  stop.abort();
  await served;
  expect([results.mock.calls, readdirSync(folder)]).toEqual([[], []]);
});

test.each([
  [['modem'], 2, /no function "modem".*cdc-acm +a serial port/s],
  [['hid-keyboard', 'msc=absent.img'], 1, /absent.img: it does not exist/],
  [['hid-keyboard', 'hid-keyboard'], 2, /Only one function can have standard input/],
])('refuses %j with the cause', async (args, expected, message) => {
  const { status, stderr } = await runCli(['usb', ...args, '--port', '0']);
  expect([status, stderr]).toEqual([expected, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test.each([
  ...['msc', 'uac2', 'uvc', 'bt-hci', 'source-sink'].map((name) => [`${name}=`, /lacks its argument. Its form is/]),
  ['cdc-acm=fast', /takes no argument/],
  ['bt-hci=02:57', /bt-hci takes an address like/],
  ['bt-hci msc bt-hci', /there can be only one/],
  ['source-sink=ones', /no argument but mod63/],
  ['msc=:ro', /lacks the name of an image/],
  [`msc=${Array(17).fill('a')}`, /at most 16 images/],
  ['uac2=a,b,c', /does not fit/],
])('%s is a misuse', async (line, message) => {
  const error = await serveFunctions(line.split(' '), OPTIONS).catch((reason) => reason);
  expect(error).toBeInstanceOf(Misuse);
  expect(error.message).toMatch(message);
});

test.each(['pcap', 'listen'])('an empty --%s is a misuse', async (flag) => {
  const error = await serveFunctions(['cdc-acm'], { ...OPTIONS, [flag]: '' }).catch((reason) => reason);
  expect([error instanceof Misuse, error.message]).toEqual([true, expect.stringContaining(`--${flag} lacks`)]);
});

test.each([
  ['uac2=', 'Cannot read the WAV file'],
  ['uac2=,', 'uac2 cannot record into'],
])('%s says once which file it cannot reach', async (start, what) => {
  const path = join(scratchFolder(), 'absent/a.wav');
  await expect(serveFunctions([start + path], OPTIONS)).rejects.toMatchObject({
    code: 'ENOENT',
    message: `${what} ${path}: no such file or directory`,
  });
});

test('warns that USB/IP has no authentication, unless it is on loopback', () => {
  const results = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const warn = vi.fn();
  for (const address of ['127.0.0.1', '::1', '0.0.0.0']) {
    announce({ address, port: 3240, busId: '1-1' }, 'msc', { ...OPTIONS, warn });
  }
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/no authentication.*0\.0\.0\.0 port 3240/)]]);
  expect(results.mock.lastCall[0]).toContain('sudo usbip attach -r THIS_MACHINE -b 1-1');
});

test('the example runs', async () => {
  const result = await runNode([join(ROOT, 'build/examples/usb-serial/main.js')]);
  expect(result).toMatchObject({ status: 0, stdout: expect.stringContaining('HELLO, DEVICE') });
});
