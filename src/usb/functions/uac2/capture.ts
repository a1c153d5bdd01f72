import { setImmediate } from 'node:timers/promises';
import { Condition } from '../../condition.js';
import type { ActiveEndpoint, EndpointWriteResult } from '../../device/function.js';
import { checkIterable } from '../streamer.js';
import type { FeatureUnit } from './controls.js';
import { type AudioFormat, checkSamples, packSamples } from './pcm.js';

/** Gives whole frames of interleaved 32-bit samples. It is asked for more only as the host takes them. */
export type AudioSource = (
  format: AudioFormat,
  signal: AbortSignal,
) => Iterable<Int32Array> | AsyncIterable<Int32Array>;

/** The samples that have gone to the host. */
export interface AudioCaptureStats {
  /** Frames of the source that the host has taken. */
  frames: number;
  /** Frames of silence that the host got because the source was late. */
  underruns: number;
  /** Frames of the source that the host never got, as the stream ended or it left too little room for a packet. */
  discarded: number;
  /** Packets that went out empty because the main thread was too late for them. */
  missed: number;
}

/** `missed` is the controller's to count. */
export type CaptureCounts = Omit<AudioCaptureStats, 'missed'>;

/** Packets of a millisecond. The source is read this far ahead of the host. */
const MOST_QUEUED = 128;
/** With fewer, silence goes out: a host's playback may take its pace from this stream. */
const LEAST_QUEUED = 16;

/** One stream to the host, at one format. */
export class CaptureStream {
  readonly #endpoint: ActiveEndpoint;
  readonly #format: AudioFormat;
  readonly #unit: FeatureUnit;
  readonly #counts: CaptureCounts;
  readonly #signal: AbortSignal;
  readonly #taken = new Condition();
  #packet: Int32Array;
  #filled = 0;
  #queued = 0;
  /** Thousandths of a frame that earlier packets have left over. */
  #remainder = 0;
  #sourceHasEnded = false;

  constructor(
    endpoint: ActiveEndpoint,
    format: AudioFormat,
    unit: FeatureUnit,
    counts: CaptureCounts,
    signal: AbortSignal,
  ) {
    this.#endpoint = endpoint;
    this.#format = format;
    this.#unit = unit;
    this.#counts = counts;
    this.#signal = signal;
    this.#packet = this.#nextPacket();
  }

  async run(source: AudioSource): Promise<void> {
    await Promise.all([this.#feed(source), this.#keepAlive()]);
  }

  #nextPacket(): Int32Array {
    const due = this.#remainder + this.#format.rate;
    this.#remainder = due % 1000;
    return new Int32Array(Math.floor(due / 1000) * this.#format.channels);
  }

  async #feed(source: AudioSource): Promise<void> {
    const { channels } = this.#format;
    try {
      for await (const samples of checkIterable('capture.source', source(this.#format, this.#signal))) {
        checkSamples('What an audio source gives', samples, channels);
        // A source that gives nothing, and at once, must not starve the event loop.
        if (samples.length === 0) await setImmediate();
        await this.#queue(samples);
        if (this.#signal.aborted) return;
      }
    } finally {
      this.#sourceHasEnded = true;
    }
  }

  async #queue(samples: Int32Array): Promise<void> {
    for (let at = 0; at < samples.length; ) {
      await this.#taken.until((): boolean => this.#queued < MOST_QUEUED, this.#signal);
      if (this.#signal.aborted) {
        this.#counts.discarded += (samples.length - at) / this.#format.channels;
        return;
      }
      const part = samples.subarray(at, at + this.#packet.length - this.#filled);
      this.#packet.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      if (this.#filled === this.#packet.length) this.#send();
    }
  }

  /** Its first turn is booked at once, and so comes before that in which the host hears that the stream has started. */
  async #keepAlive(): Promise<void> {
    const isLow = (): boolean => this.#queued < LEAST_QUEUED;
    do {
      // What the source has ready goes first.
      await setImmediate();
      while (isLow() && !this.#signal.aborted) this.#send();
    } while (await this.#taken.until(isLow, this.#signal));
    this.#counts.discarded += this.#filled / this.#format.channels;
  }

  /** What the packet still lacks is silence. */
  #send(): void {
    const { channels, bits } = this.#format;
    const frames = this.#filled / channels;
    const lacking = this.#sourceHasEnded ? 0 : this.#packet.length / channels - frames;
    const write = this.#endpoint.write(packSamples(this.#unit.apply(this.#packet), bits / 8));
    this.#queued++;
    this.#packet = this.#nextPacket();
    this.#filled = 0;
    void write.then(({ status }: EndpointWriteResult): void => {
      this.#counts[status === 'ok' ? 'frames' : 'discarded'] += frames;
      if (status === 'ok') this.#counts.underruns += lacking;
      this.#queued--;
      this.#taken.notify();
    });
  }
}
