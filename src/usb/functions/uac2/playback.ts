import type { Readable } from 'node:stream';
import type { ActiveEndpoint } from '../../device/function.js';
import type { UsbSpeed } from '../../setup.js';
import { le32 } from '../fields.js';
import { inLanes } from '../streamer.js';
import { FEEDBACK_BYTES, type Path } from './descriptors.js';
import { type AudioFormat, unpackSamples } from './pcm.js';

/** One packet from the host: about a millisecond. */
export interface AudioChunk extends AudioFormat {
  /** Interleaved, as 32-bit integers at full scale, after mute and volume. */
  readonly samples: Int32Array;
}

/** The samples that have come from the host. */
export interface AudioPlaybackStats {
  /** Frames that have gone into the stream. */
  frames: number;
  /** Frames that were lost because the stream's reader was too far behind. */
  overruns: number;
  /** Packets that were lost because they did not hold whole frames. */
  malformed: number;
  /** Packets that were lost because the main thread was too late for them. */
  missed: number;
}

/** `missed` is the controller's to count. */
export type PlaybackCounts = Omit<AudioPlaybackStats, 'missed'>;

/** Milliseconds for which the controller can go on without the main thread. */
const QUEUED_READS = 512;
const QUEUED_FEEDBACK = 32;

export function receivePlayback(
  endpoint: ActiveEndpoint,
  path: Path,
  bits: number,
  into: Readable,
  counts: PlaybackCounts,
): Promise<unknown> {
  const { channels, clock, unit } = path;
  const width = bits / 8;
  return inLanes(QUEUED_READS, async (): Promise<void> => {
    const room = new Uint8Array(endpoint.packetSize);
    for (;;) {
      const { status, data } = await endpoint.read(room);
      if (status === 'cancelled') return;
      const frames = data.length / width / channels;
      if (status === 'overflow' || !Number.isInteger(frames)) counts.malformed++;
      else if (into.destroyed || into.readableLength >= into.readableHighWaterMark) counts.overruns += frames;
      else if (frames > 0) {
        counts.frames += frames;
        const chunk: AudioChunk = { rate: clock.rate, bits, channels, samples: unit.apply(unpackSamples(data, width)) };
        into.push(chunk);
      }
    }
  });
}

/** USB 2.0, section 5.12.4.2: samples in a frame as 10.14, or in a microframe as 16.16. Our clock is that of the bus. */
export function sendFeedback(
  endpoint: ActiveEndpoint,
  rate: number,
  speed: UsbSpeed,
  signal: AbortSignal,
): Promise<unknown> {
  const value = speed === 'high' ? (rate / 8000) * 2 ** 16 : (rate / 1000) * 2 ** 14;
  const packet = Uint8Array.from(le32(Math.round(value)).slice(0, FEEDBACK_BYTES[speed]));
  return inLanes(QUEUED_FEEDBACK, async (): Promise<void> => {
    while (!signal.aborted) await endpoint.write(packet);
  });
}
