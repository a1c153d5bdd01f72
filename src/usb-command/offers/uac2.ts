import { closeSync, existsSync, openSync } from 'node:fs';
import { extname } from 'node:path';
import { messageOf } from '../../device/device.js';
import { UsbAudio, type UsbAudioOptions, type UsbAudioStats } from '../../usb/functions/uac2/audio.js';
import type { AudioFormat } from '../../usb/functions/uac2/pcm.js';
import type { AudioChunk } from '../../usb/functions/uac2/playback.js';
import { WavReader, WavWriter } from '../../usb/index.js';
import { checkIsReplaceable, statsOf } from '../files.js';
import { misuse, type Offer, type Stage } from '../offer.js';

const USAGE = '[=IN.wav,OUT.wav[,implicit]]';
/** RIFF, RF64 or BW64, a size, and WAVE. */
const WAV_HEAD = /^(52494646|52463634|42573634).{8}57415645/;
const FRAMES_IN_A_READ = 4096;
const TONE_HZ = 440;
const TONE_AMPLITUDE = 2 ** 29;

function* tone({ rate, channels }: AudioFormat): Generator<Int32Array> {
  const second = new Int32Array(rate * channels).map(
    (_: number, at: number): number =>
      TONE_AMPLITUDE * Math.sin((2 * Math.PI * TONE_HZ * Math.floor(at / channels)) / rate),
  );
  for (;;) yield second;
}

/** Synchronous, so that a slow disk delays the samples and never puts silence between them. */
function* samplesOf(file: WavReader): Generator<Int32Array> {
  for (let at = 0; at < file.frames; at += FRAMES_IN_A_READ) yield file.read(at, FRAMES_IN_A_READ);
}

/** OUT-2.wav, or the next that does not exist: only a file that the user has named may be replaced. */
function freeNameAfter(path: string): string {
  const extension = extname(path);
  for (let number = 2; ; number++) {
    const name = `${path.slice(0, path.length - extension.length)}-${number}${extension}`;
    if (!existsSync(name)) return name;
  }
}

/** A WAV file has one format and 4 GiB. Past either, the recording goes on in another. */
class Recorder {
  readonly #path: string;
  readonly #say: Stage['say'];
  #writer: WavWriter | undefined;

  constructor(path: string, { say, claimFile }: Stage) {
    // The header is rewritten in place, and opening a pipe would wait for ever.
    if (statsOf(path)?.isFile() === false) throw misuse(`uac2 cannot record into ${path}, which is no regular file`);
    checkIsReplaceable('uac2', path, 'a WAV file', WAV_HEAD);
    // Fails now if it cannot be written, but keeps what it holds until there is something to record.
    closeSync(openSync(path, 'a'));
    claimFile('uac2', 'write', path);
    this.#path = path;
    this.#say = say;
  }

  write(chunk: AudioChunk): void {
    const { rate, bits, samples } = chunk;
    if (this.#writer?.format.rate !== rate || this.#writer.format.bits !== bits || !this.#writer.fits(samples)) {
      const path = this.#writer === undefined ? this.#path : freeNameAfter(this.#path);
      const next = new WavWriter(path, chunk);
      this.#writer?.close();
      this.#writer = next;
      this.#say(`uac2 records ${bits} bits at ${rate} Hz into ${path}.`);
    }
    this.#writer.write(samples);
  }

  close(): void {
    if (this.#writer === undefined && statsOf(this.#path)?.size === 0) {
      this.#writer = new WavWriter(this.#path, { rate: 48_000, bits: 16, channels: 2 });
    }
    this.#writer?.close();
  }
}

/** The device captures at the file's rate alone, since it does not resample. */
function cardFor(path: string, feedback: UsbAudioOptions['feedback'], { defer, claimFile }: Stage): UsbAudio {
  const file = new WavReader(path);
  defer((): void => file.close());
  claimFile('uac2', 'read', path);
  const { rate, channels } = file.format;
  const capture = { channels, rates: [rate], source: (): Iterable<Int32Array> => samplesOf(file) };
  try {
    return new UsbAudio({ feedback, capture, playback: feedback === 'implicit' ? { rates: [rate] } : {} });
  } catch (error) {
    throw misuse(`${path} cannot be played. ${messageOf(error)}`);
  }
}

function summarize({ playback, capture }: UsbAudioStats): string {
  const lost = `${playback.overruns} frames and ${playback.missed + playback.malformed} packets`;
  return `uac2 sent ${capture.frames} frames and received ${playback.frames}. Of the host's, it lost ${lost}.`;
}

export const uac2: Offer = {
  name: 'uac2',
  argument: USAGE,
  summary: 'a sound card that plays IN (or a tone) to the host, and records it into OUT',
  create(argument: string | undefined, stage: Stage): UsbAudio {
    const words = argument?.split(',') ?? [];
    const last = words.at(-1);
    const feedback = last === 'implicit' || last === 'explicit' ? last : undefined;
    const [input, output, ...rest] = feedback === undefined ? words : words.slice(0, -1);
    if (rest.length > 0) throw misuse(`uac2=${argument} does not fit uac2${USAGE}`);
    const card = input ? cardFor(input, feedback, stage) : new UsbAudio({ feedback, capture: { source: tone } });
    const recorder = output ? new Recorder(output, stage) : undefined;
    card.playback.on('data', (chunk: AudioChunk): void => {
      try {
        recorder?.write(chunk);
      } catch (error) {
        card.playback.destroy();
        stage.spawn(Promise.reject(error));
      }
    });
    stage.defer((): void => {
      recorder?.close();
      const stats = card.stats();
      if (stats.playback.frames + stats.capture.frames > 0) stage.say(summarize(stats));
    });
    return card;
  },
};
