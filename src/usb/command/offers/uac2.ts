import { WesterlyError } from '../../../core/errors.js';
import { messageOf } from '../../../device/device.js';
import {
  type AudioChunk,
  type AudioFeedback,
  type AudioFormat,
  UsbAudio,
  type UsbAudioStats,
  WavReader,
} from '../../index.js';
import { Misuse } from '../misuse.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';
import { Recorder } from './recorder.js';

const USAGE = '[=IN.wav,OUT.wav[,implicit]]';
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

/** The device captures at the file's rate alone, since it does not resample. */
function cardFor(path: string, feedback: AudioFeedback, stage: Stage): UsbAudio {
  const file = new WavReader(path);
  stage.defer((): void => file.close());
  stage.files.claim('uac2', 'read', path);
  const { rate, channels } = file.format;
  const capture = { channels, rates: [rate], source: (): Iterable<Int32Array> => samplesOf(file) };
  try {
    return new UsbAudio({ feedback, capture, playback: feedback === 'implicit' ? { rates: [rate] } : {} });
  } catch (error) {
    throw new WesterlyError('EINVAL', `${path} cannot be played. ${messageOf(error)}`);
  }
}

function summarize({ playback, capture }: UsbAudioStats): string {
  const lost = `${playback.overruns} frames and ${playback.missed + playback.malformed} packets`;
  return `uac2 sent ${capture.frames} frames and received ${playback.frames}. Of the host's, it lost ${lost}.`;
}

export const uac2: Offer = {
  name: 'uac2',
  argument: USAGE,
  summary: 'a sound card that plays IN and records OUT',
  create(argument: string | undefined, stage: Stage): UsbAudio {
    const words = argument?.split(',') ?? [];
    const feedback = words.at(-1) === 'implicit' ? 'implicit' : 'explicit';
    const [input, output, ...rest] = feedback === 'implicit' ? words.slice(0, -1) : words;
    if (rest.length > 0) throw new Misuse(`uac2=${argument} does not fit uac2${USAGE}`);
    const card = input ? cardFor(input, feedback, stage) : new UsbAudio({ feedback, capture: { source: tone } });
    const recorder = output ? new Recorder(output, stage) : undefined;
    card.playback.on('data', (chunk: AudioChunk): void => {
      try {
        recorder?.write(chunk);
      } catch (error) {
        card.playback.destroy();
        stage.fail(error);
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
