import { constants, generateKeyPairSync, verify } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { arrayBuffer } from 'node:stream/consumers';
import { afterAll, afterEach, expect, onTestFinished, test } from 'vitest';
import { Machine } from 'westerly/board';
import { inspectExtension, installModules, signExtension } from 'westerly/llext';
import { scratchFolder } from '../support/programs.js';
import { built, fixture, sharedMachine, shipped } from './support.js';

const GAIN = '6F1C2A94-3B7E-4D05-9A41-C8E2507D13B6';
const MIXER = 'D27B90E3-58AC-4F62-B7D0-14F96A3C8E25';
const COUNTER = 'B36EE4DA-006F-47F9-A06D-FECBE2D8B6CE';
const [ours, theirs] = [0, 1].map(() => generateKeyPairSync('rsa', { modulusLength: 2048 }));
const firmwareDir = mkdtempSync(join(tmpdir(), 'westerly-'));
const shared = sharedMachine({}, { key: ours.publicKey, firmwareDir });
afterEach(() => {
  for (const name of readdirSync(firmwareDir)) rmSync(join(firmwareDir, name));
});
afterAll(() => rmSync(firmwareDir, { recursive: true }));

async function install(source, name = 'library') {
  const path = join(scratchFolder(), `${name}.signed`);
  writeFileSync(path, await signExtension(source, ours.privateKey));
  return installModules(path, firmwareDir, { key: ours.publicKey });
}

/** Halves one stream and adds another, through rings that are too small for either. */
async function halveAndMix({ modules }) {
  const [first, second] = [Int16Array.of(100, -200, 32_000, -32_000, 8, 6), Int16Array.of(1, 2, 32_000, -32_000)];
  const rings = [6, 4, 10, 6].map((capacity) => modules.createRing(capacity));
  const [input, halved, other, output] = rings;
  const gain = await modules.instantiate(GAIN.toLowerCase(), { config: Int32Array.of(0x8000) });
  const mixer = await modules.instantiate(MIXER);
  expect(mixer.extension).toBe(gain.extension);
  await gain.prepare({ sources: [input], sinks: [halved] });
  await mixer.prepare({ sources: [halved, other], sinks: [output] });
  const feed = (ring, samples) => ring.putAsync(new Uint8Array(samples.buffer)).then(() => ring.close());
  const streams = Promise.all([arrayBuffer(output.readable()), feed(input, first), feed(other, second)]);
  while (!output.closed) await Promise.all([gain.process(), mixer.process()]);
  const [samples] = await streams;
  expect(() => modules.freeRing(input)).toThrow(/A module has the ring/);
  await Promise.all([gain.free(), mixer.free()]);
  for (const ring of rings) modules.freeRing(ring);
  expect([...new Int16Array(samples)]).toEqual([51, -98, 32_767, -32_768, 4, 3]);
  return gain.extension;
}

test.each([shipped('audio.llext'), built('audio.so')])(
  'two modules of one signed file process a stream',
  async (path) => {
    const before = shared.host.heap;
    const { links } = await install(path, 'audio');
    expect(links.sort().map((link) => [link, readlinkSync(link)])).toEqual(
      [GAIN, MIXER].map((id) => [join(firmwareDir, `${id}.bin`), 'audio.llext']),
    );
    expect((await halveAndMix(shared.host)).state).toBe('unloaded');
    expect(shared.host.heap).toEqual(before);
  },
);

test('a file that is unloaded under its instance is loaded afresh for the next', async () => {
  const { modules, heap } = shared.host;
  await install(shipped('audio.llext'));
  const orphan = await modules.instantiate(MIXER);
  orphan.extension.unload();
  await expect(orphan.prepare()).rejects.toThrow(/has been unloaded/);
  await halveAndMix(shared.host);
  await orphan.free();
  expect(shared.host.heap).toEqual(heap);
});

test('the same source works built into the firmware, under the same UUIDs', async () => {
  const machine = await Machine.boot({ firmware: built('firmware.elf'), extensions: true });
  onTestFinished(() => machine.close());
  expect(await halveAndMix(machine.extensions)).toBeUndefined();
});

test('an instance goes through its interface, in user mode if the manifest says so', async () => {
  const { modules, heap } = shared.host;
  await install(built('counter.llext'));
  await expect(modules.instantiate(COUNTER)).rejects.toMatchObject({ code: 'EMODULE', result: -22 });
  expect(shared.output()).toBe('up init down ');
  const [counter, prying] = await Promise.all(
    [0, 0x8000_0000].map((at) => modules.instantiate(COUNTER, { config: Uint32Array.of(at) })),
  );
  await expect(modules.instantiate(COUNTER)).rejects.toThrow(/COUNTER8 has 2 instances/);
  await expect(counter.process()).rejects.toThrow(/not prepared/);
  const ring = modules.createRing(8);
  await counter.prepare({ sinks: [ring], rate: 8000 });
  await expect(prying.prepare({ sinks: [ring] })).rejects.toThrow(/another writer/);
  expect([await counter.process(), await counter.process(), ring.size]).toEqual([1, 2, 4]);
  await counter.reset();
  await prying.prepare();
  await expect(prying.process()).rejects.toThrow(/load access fault.*user mode/s);
  await counter.free();
  await prying.free();
  modules.freeRing(ring);
  expect(shared.output()).toBe('up init init prepare 8000 reset prepare 48000 free reset free down ');
  expect(shared.host.heap).toEqual(heap);
});

test('with a key, nothing runs of a file that is unsigned, altered or signed by another', async () => {
  const { host } = shared;
  const plain = readFileSync(built('counter.llext'));
  const signed = Buffer.from(await signExtension(plain, ours.privateKey));
  const flipped = (at) => Buffer.from(signed).fill(signed.at(at) ^ 1, at, at + 1);
  const forged = Buffer.from(await signExtension(plain, theirs.privateKey));
  const cases = [
    [plain, 'ENOKEY'],
    [forged, 'EKEYREJECTED'],
    [Buffer.concat([signed.subarray(0, 52), forged.subarray(52)]), 'EBADMSG'],
    [flipped(200), 'EBADMSG'],
    [flipped(signed.length - 1), 'EBADMSG'],
    [flipped(8), 'EPROTO'],
    [signed.subarray(0, -1), 'EBADMSG'],
    [Buffer.concat([signed, plain]), 'EBADMSG'],
  ];
  for (const [file, code] of cases) {
    writeFileSync(join(firmwareDir, `${COUNTER}.bin`), file);
    await expect(host.modules.instantiate(COUNTER)).rejects.toMatchObject({ code });
    await expect(host.load(file, { name: 'plain' })).rejects.toMatchObject({ code });
  }
  expect([shared.output(), host.heap.blocks]).toEqual(['', 0]);
  const pss = { key: ours.publicKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  expect(verify('sha384', signed.subarray(0, -256), pss, signed.subarray(-256))).toBe(true);
});

test('keys work as people save them, and a wrong one is named', async () => {
  const path = shipped('hello.llext');
  const pem = ours.privateKey.export({ type: 'pkcs8', format: 'pem' });
  const windows = `\ufeff${pem.replaceAll('\n', '\r\n')}`;
  for (const key of [pem, windows, Buffer.from(windows), Buffer.from(windows, 'utf16le')]) {
    expect((await inspectExtension(await signExtension(path, key), { key })).signature.verified).toBe(true);
  }
  const locked = ours.privateKey.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'word' });
  await signExtension(path, locked, { passphrase: 'word' });
  await expect(signExtension(path, locked)).rejects.toThrow(/passphrase/);
  await expect(signExtension(path, 'private.pem')).rejects.toThrow(/no private key in PEM form/);
  await expect(signExtension(path, ours.publicKey)).rejects.toThrow(/private RSA key/);
  await expect(signExtension(path, generateKeyPairSync('ed25519').privateKey)).rejects.toThrow(/RSA/);
});

test('a key in another form is refused with the remedy', async () => {
  const path = shipped('hello.llext');
  const locked = ours.privateKey.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'word' });
  await expect(inspectExtension(path, { key: locked })).rejects.toThrow(/give the public one/);
  for (const [key, message] of [
    ['\r\n', /it is empty/],
    [ours.privateKey.export({ type: 'pkcs8', format: 'der' }), /DER form/],
    [ours.publicKey.export({ type: 'spki', format: 'pem' }), /signing takes the private key/],
    ['ssh-rsa AAAA user', /OpenSSH/],
  ]) {
    await expect(signExtension(path, key)).rejects.toThrow(message);
  }
});

test('each public key of one PEM file counts', async () => {
  const signed = await signExtension(shipped('hello.llext'), ours.privateKey);
  const other = readFileSync(fixture('signed-v1.pem'), 'utf8');
  const key = `${other}# The newer one\n${ours.publicKey.export({ type: 'pkcs1', format: 'pem' })}`;
  for (const file of [signed, fixture('signed-v1.bin')]) {
    expect((await inspectExtension(file, { key })).signature.verified).toBe(true);
  }
  await expect(inspectExtension(signed, { key: other + other })).rejects.toMatchObject({ code: 'EKEYREJECTED' });
});

test('a folder that cannot be made is named, with the cause', async () => {
  const file = shipped('audio.llext');
  await expect(installModules(file, file)).rejects.toMatchObject({ code: 'ENOTDIR' });
  await expect(installModules(file, join(file, 'a'))).rejects.toThrow(/^Cannot install .* in '.*a': not a directory$/);
});

test('manifests and build info are checked', async () => {
  const file = readFileSync(built('counter.llext'));
  const { sections, modules, apiVersion } = await inspectExtension(file);
  const offsetOf = (name) => sections.find((section) => section.name === name).offset;
  expect([modules, apiVersion]).toMatchObject([
    [{ name: 'COUNTER8', uuid: COUNTER, type: 0x2_0022, maxInstances: 2 }],
    '5.0.1',
  ]);
  expect(file.toString('hex', offsetOf('.module') + 12, offsetOf('.module') + 28)).toBe(
    'dae46eb36f00f947a06dfecbe2d8b6ce',
  );
  const machine = await Machine.boot({ extensions: { firmwareDir } });
  onTestFinished(() => machine.close());
  const refusal = (bytes, uuid = COUNTER) => {
    writeFileSync(join(firmwareDir, `${uuid}.bin`), bytes);
    return expect(machine.extensions.modules.instantiate(uuid)).rejects;
  };
  const info = offsetOf('.mod_buildinfo');
  await refusal(Buffer.from(file).fill(2, info + 4, info + 5)).toThrow(/module API 5.0.2, and this is 5.0.1/);
  await refusal(Buffer.from(file).fill(0, info + 3, info + 4)).toThrow(/format 0x00000000/);
  await refusal(Buffer.from(file.toString('latin1').replaceAll('mod_buildinfo', 'mod_buildinfx'), 'latin1')).toThrow(
    /no build info/,
  );
  await refusal(readFileSync(shipped('hello.llext'))).toMatchObject({ code: 'EPROTO' });
  await refusal(file, GAIN).toThrow(`it has no module ${GAIN}`);
  await expect(machine.extensions.modules.instantiate(MIXER)).rejects.toThrow(`no ${MIXER}.bin in ${firmwareDir}`);
});

test('an install takes no UUID from another file unasked, and drops its own stale links', async () => {
  await install(shipped('audio.llext'), 'first');
  await expect(install(shipped('audio.llext'), 'second')).rejects.toMatchObject({ code: 'EEXIST' });
  await expect(installModules(shipped('audio.llext'), firmwareDir, { key: ours.publicKey })).rejects.toThrow(
    /not signed/,
  );
  const notFolder = join(firmwareDir, 'first.llext');
  await expect(installModules(shipped('audio.llext'), notFolder)).rejects.toThrow(/first.llext': it is not a folder/);
  await install(built('counter.llext'), 'first');
  expect(readdirSync(firmwareDir).sort()).toEqual([`${COUNTER}.bin`, 'first.llext']);
});

test('a key that is misspelt or misplaced is an error, and never a check left out', async () => {
  const [file, key] = [shipped('audio.llext'), ours.publicKey];
  const pem = key.export({ type: 'spki', format: 'pem' });
  for (const options of [key, pem, Buffer.from(pem), { publicKey: key }]) {
    await expect(inspectExtension(file, options)).rejects.toMatchObject({ code: 'EINVAL' });
    await expect(installModules(file, firmwareDir, options)).rejects.toMatchObject({ code: 'EINVAL' });
  }
  await expect(installModules(readFileSync(file), firmwareDir)).rejects.toThrow(/source must be a path/);
  expect(readdirSync(firmwareDir)).toEqual([]);
});
