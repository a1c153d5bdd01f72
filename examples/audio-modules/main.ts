// Signs and installs the gain and the mixer of firmware/llext/audio.c, and runs a WAV file through them on a hart:
//
//   input ──────────────────────────▶ mixer ──▶ output
//   input, delayed ──▶ gain (1/2) ──▶
//
// Usage: node build/examples/audio-modules/main.js [INPUT.wav [OUTPUT.wav]]. With no input, it makes a chime.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ByteRing } from 'westerly';
import { Machine } from 'westerly/board';
import { installModules, type ModuleLibrary, signExtension } from 'westerly/llext';
import { type Audio, readWav, writeWav } from './wav-file.js';

const GAIN = '6F1C2A94-3B7E-4D05-9A41-C8E2507D13B6';
const MIXER = 'D27B90E3-58AC-4F62-B7D0-14F96A3C8E25';
const HALF_IN_Q16 = 0x8000;
const ECHO_SECONDS = 0.25;
const RING_BYTES = 16_384;

function chime(): Audio {
  const rate = 44_100;
  const sample = (_: number, index: number): number =>
    30_000 * Math.exp((-6 * index) / rate) * Math.sin((2 * Math.PI * 660 * index) / rate);
  return { rate, channels: 1, samples: new Int16Array(rate).map(sample) };
}

const bytesOf = (samples: Int16Array): Uint8Array =>
  new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);

/** Puts what fits, and returns the rest. */
function feed(ring: ByteRing, bytes: Uint8Array): Uint8Array {
  const rest = ring.closed ? bytes : bytes.subarray(ring.tryPut(bytes));
  if (rest.length === 0) ring.close();
  return rest;
}

/** The delayed copy goes through the gain, so that it becomes an echo. */
async function addEcho(
  modules: ModuleLibrary,
  { rate, channels, samples }: Audio,
  delayed: Int16Array,
): Promise<Int16Array> {
  const ring = (): ByteRing => modules.createRing(RING_BYTES);
  const [direct, late, quiet, output] = [ring(), ring(), ring(), ring()];
  const gain = await modules.instantiate(GAIN, { config: Int32Array.of(HALF_IN_Q16) });
  const mixer = await modules.instantiate(MIXER);
  await gain.prepare({ rate, channels, sources: [late], sinks: [quiet] });
  await mixer.prepare({ rate, channels, sources: [direct, quiet], sinks: [output] });
  const mixed = new Int16Array(delayed.length);
  let [toDirect, toLate, toFill] = [bytesOf(samples), bytesOf(delayed), bytesOf(mixed)];
  while (!output.ended) {
    [toDirect, toLate] = [feed(direct, toDirect), feed(late, toLate)];
    await Promise.all([gain.process(), mixer.process()]);
    toFill = toFill.subarray(output.tryGet(toFill));
  }
  await Promise.all([gain.free(), mixer.free()]);
  return mixed;
}

// Ctrl-C and SIGTERM run the exit handlers too.
process.on('SIGINT', (): never => process.exit(130)).on('SIGTERM', (): never => process.exit(143));
const folder: string = mkdtempSync(join(tmpdir(), 'westerly-'));
process.on('exit', (): void => rmSync(folder, { recursive: true }));
const [input = join(folder, 'chime.wav'), output = join(folder, 'echo.wav')] = process.argv.slice(2);
let machine: Machine | undefined;
try {
  if (process.argv.length <= 2) writeWav(input, chime());
  const audio = readWav(input);
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [signed, firmwareDir] = [join(folder, 'audio.llext'), join(folder, 'firmware')];
  const unsigned = new URL('firmware/elf/audio.llext', import.meta.resolve('westerly/package.json'));
  writeFileSync(signed, await signExtension(unsigned, privateKey));
  await installModules(signed, firmwareDir);

  machine = await Machine.boot({ extensions: { key: publicKey, firmwareDir } });
  const delay = Math.round(audio.rate * ECHO_SECONDS) * audio.channels;
  const delayed = new Int16Array(delay + audio.samples.length);
  delayed.set(audio.samples, delay);
  writeWav(output, { ...audio, samples: await addEcho(machine.extensions.modules, audio, delayed) });

  const expected = delayed.map((late: number, index: number): number =>
    Math.max(-32_768, Math.min(32_767, (audio.samples[index] ?? 0) + Math.round(late / 2))),
  );
  assert.ok(Buffer.compare(bytesOf(readWav(output).samples), bytesOf(expected)) === 0, 'The samples differ');
  console.log(`Mixed ${expected.length} samples with their echo on a hart, and they equal JavaScript's.`);
} finally {
  await machine?.close();
}
