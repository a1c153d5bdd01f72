/** The entities that the host can read and set (USB Audio 2.0, section 5.2). */
import { le16, viewOf } from '../../setup.js';
import { le32 } from '../fields.js';

export const Request = { current: 0x01, range: 0x02 } as const;

export interface Entity {
  readonly id: number;
  get(selector: number, request: number): number[] | undefined;
  set(selector: number, data: Uint8Array): boolean;
}

const ClockControl = { frequency: 1, valid: 2 } as const;
const FeatureControl = { mute: 1, volume: 2 } as const;
/** Volumes count in 256ths of a decibel. */
const DECIBEL = 256;
const QUIETEST_DB = -60;
const SILENCE = -0x8000;
const USUAL_RATE = 48_000;

export class Clock implements Entity {
  readonly id: number;
  /** Ascending. */
  readonly rates: readonly number[];
  rate: number;
  readonly #onChange: () => void;

  constructor(id: number, rates: readonly number[], onChange: () => void) {
    this.id = id;
    this.rates = rates;
    this.rate = rates.includes(USUAL_RATE) ? USUAL_RATE : (rates.at(-1) as number);
    this.#onChange = onChange;
  }

  get(selector: number, request: number): number[] | undefined {
    if (selector === ClockControl.valid) return request === Request.current ? [1] : undefined;
    if (selector !== ClockControl.frequency) return undefined;
    if (request === Request.current) return le32(this.rate);
    const rangeOf = (rate: number): number[] => [rate, rate, 0].flatMap(le32);
    return request === Request.range ? [...le16(this.rates.length), ...this.rates.flatMap(rangeOf)] : undefined;
  }

  set(selector: number, data: Uint8Array): boolean {
    if (selector !== ClockControl.frequency || data.length !== 4) return false;
    const rate = viewOf(data).getUint32(0, true);
    if (!this.rates.includes(rate)) return false;
    if (rate !== this.rate) {
      this.rate = rate;
      this.#onChange();
    }
    return true;
  }
}

/** Mute and volume, for all channels of one direction. */
export interface AudioLevel {
  readonly muted: boolean;
  /** -60 to 0 in whole decibels, or minus infinity. */
  readonly volumeDb: number;
}

/** Mute and volume, for all channels at once. */
export class FeatureUnit implements Entity {
  readonly id: number;
  level: AudioLevel = { muted: false, volumeDb: 0 };
  readonly #onChange: (level: AudioLevel) => void;

  constructor(id: number, onChange: (level: AudioLevel) => void) {
    this.id = id;
    this.#onChange = onChange;
  }

  /** In place. At 0 dB no bit changes. */
  apply(samples: Int32Array): Int32Array {
    const { muted, volumeDb } = this.level;
    const gain = muted ? 0 : 10 ** (volumeDb / 20);
    if (gain === 1) return samples;
    for (let at = 0; at < samples.length; at++) samples[at] = (samples[at] as number) * gain;
    return samples;
  }

  get(selector: number, request: number): number[] | undefined {
    if (selector === FeatureControl.mute) return request === Request.current ? [Number(this.level.muted)] : undefined;
    if (selector !== FeatureControl.volume) return undefined;
    if (request === Request.current) return le16(Math.max(this.level.volumeDb * DECIBEL, SILENCE));
    return request === Request.range ? [1, QUIETEST_DB * DECIBEL, 0, DECIBEL].flatMap(le16) : undefined;
  }

  set(selector: number, data: Uint8Array): boolean {
    if (selector === FeatureControl.mute && data.length === 1) this.level = { ...this.level, muted: data[0] !== 0 };
    else if (selector === FeatureControl.volume && data.length === 2) {
      // A value that the control does not have becomes the nearest that it has.
      const wanted = viewOf(data).getInt16(0, true);
      const nearest = Math.min(Math.max(Math.round(wanted / DECIBEL), QUIETEST_DB), 0) || 0;
      this.level = { ...this.level, volumeDb: wanted === SILENCE ? Number.NEGATIVE_INFINITY : nearest };
    } else return false;
    this.#onChange(this.level);
    return true;
  }
}
