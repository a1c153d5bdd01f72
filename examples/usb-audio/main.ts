// A sound card with a tone for a microphone and a level meter for a speaker. The host plays what it records, 6 dB down.
import assert from 'node:assert/strict';
import { type AudioFormat, plugIn, UsbAudio } from 'westerly/usb';

const [CONTROL, PLAYBACK, CAPTURE] = [0, 1, 2];
const [PLAYBACK_OUT, CAPTURE_IN] = [1, 2];
const PLAYBACK_UNIT = 3;
/** 48 frames of two 16-bit samples in each millisecond. */
const PACKETS: number[] = new Array(50).fill(192);
const FULL_SCALE = 2 ** 31;

function* tone({ rate, channels }: AudioFormat): Generator<Int32Array> {
  const sampleAt = (_: number, at: number): number =>
    (FULL_SCALE / 2) * Math.sin((2 * Math.PI * 1000 * Math.floor(at / channels)) / rate);
  const second = new Int32Array(rate * channels).map(sampleAt);
  for (;;) yield second;
}

const card: UsbAudio = new UsbAudio({ capture: { source: tone } });
const { device, close } = await plugIn({ functions: [card] });
await device.open();
for (const number of [CONTROL, PLAYBACK, CAPTURE]) await device.claimInterface(number);
for (const number of [PLAYBACK, CAPTURE]) await device.selectAlternateInterface(number, 1);
await device.controlTransferOut(
  { requestType: 'class', recipient: 'interface', request: 1, value: 0x200, index: (PLAYBACK_UNIT << 8) | CONTROL },
  Int16Array.of(-6 * 256),
);
const { data } = await device.isochronousTransferIn(CAPTURE_IN, PACKETS);
assert(data);
await device.isochronousTransferOut(PLAYBACK_OUT, data, PACKETS);

let peak = 0;
for await (const { samples } of card.playback.take(PACKETS.length)) peak = Math.max(peak, ...samples);
const peakDb: number = Math.round(20 * Math.log10(peak / FULL_SCALE));
console.log(`The speaker got ${card.stats().playback.frames} frames, with a peak of ${peakDb} dB.`);
await close();
assert.equal(peakDb, -12);
