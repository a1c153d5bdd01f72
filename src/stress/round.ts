import { plural } from '../text/index.js';

export const MODES = ['reject', 'overwrite'] as const;
export const RINGS = ['byte-ring', 'item-ring', 'ring-queue'] as const;

export type Mode = (typeof MODES)[number];
export type RingKind = (typeof RINGS)[number];
/** What is under test: the packet buffer in one of its modes, or a ring. */
export type Structure = Mode | RingKind;
/** A batching consumer sleeps between its calls, so that the time goes to packets and not to wake-ups. */
export type Pace = 'fast' | 'slow' | 'stalling' | 'batching';

/** One run of producers against a consumer, which ends in an audit. The seed decides all but the threads' timing. */
export interface Round {
  readonly structure: Structure;
  readonly seed: number;
  /** In bytes. */
  readonly capacity: number;
  readonly producers: number;
  readonly pace: Pace;
  readonly minLength: number;
  /** 8 or more. */
  readonly maxLength: number;
  /** `close` closes the structure under the running producers. `drain` stops them first. */
  readonly ending: 'drain' | 'close';
  /** The first so many producers are terminated, and the consumer once if there are any. */
  readonly victims: number;
  /** The cursors start just below this value, and the round lasts until they have passed it. A ring has only one. */
  readonly cursorWrap?: number;
  /** The packet buffer's counters start just below this value. */
  readonly counterWrap?: number;
  /** Producer 0 idles while producer 1 takes the cursors through their whole range. */
  readonly idles?: boolean;
}

export const MOST_PRODUCERS = 64;
/** The most packets that a producer has under way in one call. */
export const BATCH = 8;

export function isRing(structure: Structure): structure is RingKind {
  return structure !== 'reject' && structure !== 'overwrite';
}

export function describeRound({ capacity, producers, pace, seed }: Round): string {
  return `capacity ${capacity}, ${plural(producers, 'producer')}, ${pace} consumer, round seed ${seed}`;
}
