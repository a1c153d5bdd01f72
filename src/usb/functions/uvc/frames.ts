import { setTimeout } from 'node:timers/promises';
import { checkBytes } from '../../../core/bytes.js';
import { outOfRange } from '../../../core/errors.js';
import type { ActiveEndpoint } from '../../device/function.js';
import type { Choice, Size } from './formats.js';

/** What has become of a camera's frames. */
export interface UsbCameraStats {
  /** Frames that the host has taken whole. */
  frames: number;
  /** Frames of the source that it has not, as the stream ended or it left too little room for a packet. */
  dropped: number;
  /** Frame periods that passed without a frame, because the source, the bus or the host was slow. */
  late: number;
}

const HEADER_BYTES = 2;
const Flag = { frameId: 0x01, endOfFrame: 0x02, endOfHeader: 0x80 } as const;

function checkFrame(frame: Uint8Array, { encoding, width, height, maxFrameBytes }: Size): void {
  checkBytes('A frame', frame);
  const isExact = encoding === 'yuyv';
  if (frame.length > maxFrameBytes || frame.length < (isExact ? maxFrameBytes : 1)) {
    const expected = `${isExact ? '' : 'from 1 to '}${maxFrameBytes}`;
    throw outOfRange(`The length of a ${width}x${height} ${encoding} frame`, expected, frame.length);
  }
}

/** All payloads but the last are full, so the endpoint cuts one write at the right places. */
function toPayloads(frame: Uint8Array, payloadBytes: number, frameId: number): Uint8Array {
  const room = payloadBytes - HEADER_BYTES;
  const count = Math.ceil(frame.length / room);
  const bytes = new Uint8Array(frame.length + count * HEADER_BYTES);
  for (let index = 0; index < count; index++) {
    const flags = Flag.endOfHeader | frameId | (index === count - 1 ? Flag.endOfFrame : 0);
    bytes.set([HEADER_BYTES, flags], index * payloadBytes);
    bytes.set(frame.subarray(index * room, (index + 1) * room), index * payloadBytes + HEADER_BYTES);
  }
  return bytes;
}

/** Sends frames at their rate, one at a time. */
export class FrameSender {
  readonly counts: UsbCameraStats = { frames: 0, dropped: 0, late: 0 };
  /** It changes with each frame, across streams too, so that a host never joins a cut frame to the next. */
  #frameId = 0;

  async send(
    frames: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
    { size, rate }: Choice,
    { endpoint, payloadBytes }: { endpoint: ActiveEndpoint; payloadBytes: number },
    signal: AbortSignal,
  ): Promise<void> {
    const periodMs = 1000 / rate;
    const isBulk = endpoint.intervalMs === 0;
    let due: number | undefined;
    for await (const frame of frames) {
      checkFrame(frame, size);
      if (signal.aborted) {
        this.counts.dropped++;
        return;
      }
      due ??= performance.now();
      const late = Math.max(Math.floor((performance.now() - due) / periodMs), 0);
      this.counts.late += late;
      due += (late + 1) * periodMs;
      const bytes = toPayloads(frame, payloadBytes, this.#frameId);
      this.#frameId ^= Flag.frameId;
      const { status } = await endpoint.write(bytes, { zeroLengthPacket: isBulk && bytes.length % payloadBytes !== 0 });
      this.counts[status === 'ok' ? 'frames' : 'dropped']++;
      await setTimeout(Math.max(due - performance.now(), 0), undefined, { signal });
    }
  }
}
