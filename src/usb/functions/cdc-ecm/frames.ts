import { Duplex } from 'node:stream';
import { checkBytes } from '../../../core/bytes.js';
import { checkInteger } from '../../../core/errors.js';
import { Condition } from '../../condition.js';
import type { ActiveEndpoint, ActiveSetting, EndpointWriteResult } from '../../device/function.js';

/** Counts of Ethernet frames. Sent is to the host, and received is from it. */
export interface CdcEcmStats {
  sent: number;
  received: number;
  /** Frames for the host that its packet filter kept out. */
  filtered: number;
  /** Frames from the host that were too short or too long, or that came with the link down or the stream destroyed. */
  dropped: number;
}

interface Link {
  readonly counts: CdcEcmStats;
  isUp(): boolean;
  isWanted(frame: Uint8Array): boolean;
}

type Done = (error?: Error | null) => void;

export const HEADER_BYTES = 14;
/** A VLAN tag, and the byte that Linux adds in place of a zero-length packet. */
const TOLERATED_BYTES = 5;
const BUFFERED_FRAMES = 64;
const MOST_IN_FLIGHT = 64;

/** One Ethernet frame for each chunk. It outlives settings: a frame is kept until a host has taken all of it. */
export class FrameStream extends Duplex {
  readonly changed: Condition = new Condition();
  readonly #link: Link;
  readonly #longest: number;
  #setting: ActiveSetting | undefined;
  #hasRoom = true;

  constructor(link: Link, longest: number) {
    super({ objectMode: true, highWaterMark: BUFFERED_FRAMES });
    this.#link = link;
    this.#longest = longest;
  }

  async run(setting: ActiveSetting): Promise<void> {
    this.#setting = setting;
    this.changed.notify();
    const { counts } = this.#link;
    const endpoint = setting.endpoint('out');
    const longest = this.#longest + TOLERATED_BYTES;
    // Whole packets, and more than a frame: so a read that fills up is part of something too long.
    const length = (Math.floor(longest / endpoint.packetSize) + 1) * endpoint.packetSize;
    const room = (): Promise<boolean> =>
      this.changed.until((): boolean => this.#hasRoom || this.destroyed, setting.signal);
    let isTail = false;
    if (!(await room())) return;
    for await (const data of endpoint.reads({ length })) {
      const isFrame = data.length >= HEADER_BYTES && data.length <= longest;
      if (!isTail && isFrame && this.#link.isUp() && !this.destroyed) {
        counts.received++;
        this.#hasRoom = this.push(Buffer.from(data.buffer, data.byteOffset, data.length));
      } else if (!isTail && data.length > 0) counts.dropped++;
      isTail = data.length === length;
      await room();
    }
  }

  override _read(): void {
    this.#hasRoom = true;
    this.changed.notify();
  }

  override _writev(entries: { chunk: Uint8Array }[], done: Done): void {
    this.#send(entries.map(({ chunk }: { chunk: Uint8Array }): Uint8Array => chunk)).then((): void => done(), done);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.changed.notify();
    done(error);
  }

  async #send(frames: Uint8Array[]): Promise<void> {
    for (const frame of frames) {
      checkBytes('A frame', frame);
      checkInteger("A frame's length", frame.length, HEADER_BYTES, this.#longest);
    }
    const isOpen = (): boolean => this.#setting?.signal.aborted === false && this.#link.isUp();
    for (let at = 0; at < frames.length; at += MOST_IN_FLIGHT) {
      let unsent = frames.slice(at, at + MOST_IN_FLIGHT);
      while (unsent.length > 0) {
        await this.changed.until((): boolean => isOpen() || this.destroyed);
        if (this.destroyed) return;
        unsent = await this.#offer((this.#setting as ActiveSetting).endpoint('in'), unsent);
      }
    }
  }

  /** Returns those that the end of the setting has cut off. */
  async #offer(endpoint: ActiveEndpoint, frames: readonly Uint8Array[]): Promise<Uint8Array[]> {
    const { counts } = this.#link;
    const wanted = frames.filter((frame: Uint8Array): boolean => this.#link.isWanted(frame));
    counts.filtered += frames.length - wanted.length;
    const writes = wanted.map(
      (frame: Uint8Array): Promise<EndpointWriteResult> => endpoint.write(frame, { zeroLengthPacket: true }),
    );
    const unsent: Uint8Array[] = [];
    for (const [index, write] of writes.entries()) {
      if ((await write).status === 'ok') counts.sent++;
      else unsent.push(wanted[index] as Uint8Array);
    }
    return unsent;
  }
}
