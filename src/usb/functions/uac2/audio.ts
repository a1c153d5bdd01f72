import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { checkFunction, checkInteger, outOfRange, WesterlyError, wrongType } from '../../../core/errors.js';
import type {
  ActiveSetting,
  ControlRequest,
  FunctionContext,
  FunctionDescription,
  SettingDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import type { UsbSpeed } from '../../setup.js';
import { Streamer } from '../streamer.js';
import { type AudioCaptureStats, type AudioSource, type CaptureCounts, CaptureStream } from './capture.js';
import { type AudioLevel, Clock, type Entity, FeatureUnit, Request } from './controls.js';
import {
  AUDIO,
  type AudioDirection,
  type AudioFeedback,
  controlDescriptors,
  type Path,
  packetBytes,
  Subclass,
  streamingSetting,
} from './descriptors.js';
import type { AudioFormat } from './pcm.js';
import {
  type AudioChunk,
  type AudioPlaybackStats,
  type PlaybackCounts,
  receivePlayback,
  sendFeedback,
} from './playback.js';

/**
 * The formats of one direction of a sound card. A millisecond and one frame must fit 1,023 bytes, or `ENOSPC` is
 * thrown.
 */
export interface AudioPathOptions {
  /** 1 to 8. 2 by default. */
  readonly channels?: number | undefined;
  /** Up to 16, from 8,000 to 192,000. By default 44,100 and 48,000. */
  readonly rates?: readonly number[] | undefined;
}

/** The formats of a {@link UsbAudio}, and where its samples come from. `false` leaves a direction out. */
export interface UsbAudioOptions {
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** An alternate setting for each. Both by default. */
  readonly bits?: readonly (16 | 24)[] | undefined;
  /** With `implicit`, capture sets the pace of playback, and they share a clock with the rates that both have. */
  readonly feedback?: AudioFeedback | undefined;
  /** From the host. `bufferMs` is how far its reader may fall behind: 1,000 by default, 60,000 at most. */
  readonly playback?: (AudioPathOptions & { readonly bufferMs?: number | undefined }) | false | undefined;
  /** To the host. `source` is called each time that the stream starts or changes its format. After it comes silence. */
  readonly capture?: (AudioPathOptions & { readonly source?: AudioSource | undefined }) | false | undefined;
}

/** What the host does to a sound card. */
export interface UsbAudioEvents {
  /** A stream has started or changed its format, or, with no format, stopped. */
  format: [direction: AudioDirection, format: AudioFormat | undefined];
  /** The host has set mute or volume. */
  level: [direction: AudioDirection, level: AudioLevel];
}

/** Accounts for a sound card's isochronous data, which cannot wait. A frame is one sample of each channel. */
export interface UsbAudioStats {
  playback: AudioPlaybackStats;
  capture: AudioCaptureStats;
}

interface Side extends Path {
  /** For what must start afresh at a new rate: the capture stream, or playback's feedback. */
  readonly streamer: Streamer;
  active?: { readonly setting: ActiveSetting; readonly bits: number } | undefined;
  /** In settings that have ended. */
  missed: number;
}

const Ids = { playback: { clock: 1, unit: 3 }, capture: { clock: 5, unit: 7 } } as const;
const USUAL_RATES = [44_100, 48_000];
/** What full speed carries in a frame. A high-speed device must work there too. */
const LARGEST_PACKET = 1023;

function ratesOf(direction: AudioDirection, { rates = USUAL_RATES }: AudioPathOptions): number[] {
  if (!Array.isArray(rates)) throw wrongType(`${direction}.rates`, 'an array', rates);
  checkInteger(`The number of ${direction} rates`, rates.length, 1, 16);
  for (const rate of rates) checkInteger(`A ${direction} rate`, rate, 8000, 192_000);
  return [...new Set<number>(rates)].sort((a: number, b: number): number => a - b);
}

/** A sound card of USB Audio Class 2. The directions are named as the host sees them. */
export class UsbAudio extends EventEmitter<UsbAudioEvents> implements UsbFunction {
  readonly kind = 'uac2';
  /** What the host plays, in object mode. It stays open across streams and unplugging. */
  readonly playback: AsyncIterable<AudioChunk> & Readable;
  readonly #name: UsbString | undefined;
  readonly #bits: readonly number[];
  readonly #feedback: AudioFeedback;
  readonly #source: AudioSource;
  /** Playback comes first: Linux looks for implicit feedback in the interface after it. */
  readonly #sides: Side[] = [];
  readonly #played: PlaybackCounts = { frames: 0, overruns: 0, malformed: 0 };
  readonly #captured: CaptureCounts = { frames: 0, underruns: 0, discarded: 0 };
  #context: FunctionContext | undefined;

  constructor(options: UsbAudioOptions = {}) {
    super();
    const { name, bits = [16, 24], feedback = 'explicit', playback = {}, capture = {} } = options;
    const { bufferMs = 1000 } = playback || {};
    const { source = (): Int32Array[] => [] } = capture || {};
    if (!Array.isArray(bits) || !/^(16|24|16,24|24,16)$/.test(bits.join()))
      throw outOfRange('bits', 'a list of 16, 24 or both', String(bits));
    if (feedback !== 'explicit' && feedback !== 'implicit')
      throw outOfRange('feedback', '"explicit" or "implicit"', feedback);
    checkFunction('capture.source', source);
    if (!playback && !capture) throw new WesterlyError('EINVAL', 'A sound card needs playback or capture');
    checkInteger('playback.bufferMs', bufferMs, 1, 60_000);
    this.#name = name;
    this.#bits = [...bits];
    this.#feedback = feedback;
    this.#source = source;
    this.playback = new Readable({ objectMode: true, highWaterMark: bufferMs, read(): void {} });
    const clock = feedback === 'implicit' ? this.#sharedClock(playback, capture) : undefined;
    if (playback) this.#addSide('playback', playback, clock);
    if (capture) this.#addSide('capture', capture, clock);
  }

  #sharedClock(playback: AudioPathOptions | false, capture: AudioPathOptions | false): Clock {
    if (!playback || !capture) throw new WesterlyError('EINVAL', 'Implicit feedback needs both playback and capture');
    const captureRates = ratesOf('capture', capture);
    const rates = ratesOf('playback', playback).filter((rate: number): boolean => captureRates.includes(rate));
    if (rates.length === 0)
      throw new WesterlyError('EINVAL', 'Implicit feedback needs a rate that both directions have');
    return this.#newClock('playback', rates);
  }

  #newClock(direction: AudioDirection, rates: readonly number[]): Clock {
    const clock: Clock = new Clock(Ids[direction].clock, rates, (): void => {
      for (const side of this.#sides) {
        if (side.clock === clock) this.#start(side);
      }
    });
    return clock;
  }

  #addSide(direction: AudioDirection, options: AudioPathOptions, sharedClock: Clock | undefined): void {
    const { channels = 2 } = options;
    checkInteger(`${direction}.channels`, channels, 1, 8);
    const side: Side = {
      direction,
      channels,
      clock: sharedClock ?? this.#newClock(direction, ratesOf(direction, options)),
      unit: new FeatureUnit(
        Ids[direction].unit,
        (level: AudioLevel): void => void this.emit('level', direction, level),
      ),
      streamer: new Streamer((error: unknown): void => this.#context?.notify({ type: 'stack-error', error })),
      missed: 0,
    };
    const bits = Math.max(...this.#bits);
    const bytes = packetBytes(side, bits);
    if (bytes > LARGEST_PACKET) {
      const format = `${channels} channels of ${bits} bits at ${side.clock.rates.at(-1)} Hz`;
      throw new WesterlyError('ENOSPC', `${format} need packets of ${bytes} bytes, and ${LARGEST_PACKET} is the most`);
    }
    this.#sides.push(side);
  }

  #side(direction: AudioDirection): Side | undefined {
    return this.#sides.find((side: Side): boolean => side.direction === direction);
  }

  /** The counts so far, as a copy. */
  stats(): UsbAudioStats {
    const missed = (direction: AudioDirection): number => {
      const side = this.#side(direction);
      return (side?.missed ?? 0) + (side?.active?.setting.endpoint(direction).missed ?? 0);
    };
    return {
      playback: { ...this.#played, missed: missed('playback') },
      capture: { ...this.#captured, missed: missed('capture') },
    };
  }

  /** Undefined while the host has that stream off. */
  format(direction: AudioDirection): AudioFormat | undefined {
    const side = this.#side(direction);
    return side?.active && { rate: side.clock.rate, bits: side.active.bits, channels: side.channels };
  }

  /** Mute and volume, which the card applies to the samples. Undefined if it lacks that direction. */
  level(direction: AudioDirection): AudioLevel | undefined {
    return this.#side(direction)?.unit.level;
  }

  describe(speed: UsbSpeed): FunctionDescription {
    const name = this.#name;
    const settingsOf = (side: Side): SettingDescription[] => [
      { ...AUDIO, subclass: Subclass.streaming },
      ...this.#bits.map(
        (bits: number): SettingDescription => ({
          ...streamingSetting(side, bits, this.#feedback, speed),
          run: (setting: ActiveSetting): Promise<void> => this.#run(side, bits, setting),
        }),
      ),
    ];
    const control = { ...AUDIO, subclass: Subclass.control, name, descriptors: controlDescriptors(this.#sides) };
    return { association: { ...AUDIO, name }, interfaces: [control, ...this.#sides.map(settingsOf)] };
  }

  init(context: FunctionContext): void {
    this.#context = context;
  }

  async #run(side: Side, bits: number, setting: ActiveSetting): Promise<void> {
    const endpoint = setting.endpoint(side.direction);
    side.active = { setting, bits };
    setting.signal.addEventListener('abort', (): void => {
      side.active = undefined;
      side.missed += endpoint.missed;
      side.streamer.stop();
      this.#tellFormat(side);
    });
    this.#start(side);
    if (side.direction === 'playback') await receivePlayback(endpoint, side, bits, this.playback, this.#played);
  }

  #start(side: Side): void {
    const format = this.format(side.direction);
    if (side.active === undefined || format === undefined) return;
    const { setting } = side.active;
    this.#tellFormat(side);
    if (side.direction === 'capture') {
      const endpoint = setting.endpoint('capture');
      side.streamer.start(
        endpoint,
        (signal: AbortSignal): Promise<void> =>
          new CaptureStream(endpoint, format, side.unit, this.#captured, signal).run(this.#source),
      );
    } else if (this.#feedback === 'explicit') {
      const endpoint = setting.endpoint('feedback');
      side.streamer.start(
        endpoint,
        (signal: AbortSignal): Promise<unknown> => sendFeedback(endpoint, format.rate, setting.speed, signal),
      );
    }
  }

  #tellFormat({ direction }: Side): void {
    const format = this.format(direction);
    process.nextTick((): boolean => this.emit('format', direction, format));
  }

  /** Only the master channel, 0, has controls. */
  #entityFor({ type, recipient, value, index, interface: number }: ControlRequest): Entity | undefined {
    if (type !== 'class' || recipient !== 'interface' || number !== 0 || (value & 0xff) !== 0) return undefined;
    const entities = this.#sides.flatMap(({ clock, unit }: Side): Entity[] => [clock, unit]);
    return entities.find(({ id }: Entity): boolean => id === index >> 8);
  }

  controlIn(request: ControlRequest): Uint8Array | undefined {
    const bytes = this.#entityFor(request)?.get(request.value >> 8, request.request);
    return bytes && Uint8Array.from(bytes);
  }

  controlOut(request: ControlRequest, data: Uint8Array): boolean | Promise<boolean> {
    if (request.request !== Request.current || !this.#entityFor(request)?.set(request.value >> 8, data)) return false;
    // A new rate starts the capture stream afresh, which needs a turn to queue its first packets.
    return setImmediate(true);
  }
}
