import { AccessRefusal } from '../runtime/peripheral.js';
import type { TimingAdapterSettings } from './api.js';
import { Lane } from './lane.js';
import { defaultSettings, MODE_CLOCK_SCALE_SHIFT, Mode, PerfEvent } from './registers.js';

/** With reordering on, one transfer in this many is held back... */
const HOLD_ONE_IN = 4;
/** ...for up to this many transfers of its own size. */
const MAX_OVERTAKERS = 3;

/**
 * The adapter's timing, without registers or data. A transfer takes two calls, with the memory's access between them:
 * `admit` says when the memory sees the address, and `complete` when the master has the answer.
 */
export class Shaper {
  readonly settings: TimingAdapterSettings = defaultSettings();
  readonly reads: Lane = new Lane();
  readonly writes: Lane = new Lane();

  /** Addresses pass in the order of the calls, so this never goes back. */
  #now = 0;
  #addressHold = 0;
  #period = -1;
  #wordsInPeriod = 0;
  #gatedCycles = 0;
  #gatedUntil = 0;
  #random: number;

  constructor(seed: number) {
    this.#random = seed | 0;
  }

  /** The cycle by which all transfers so far are complete. */
  get cycles(): number {
    return Math.max(this.#now, this.reads.lastDone, this.writes.lastDone);
  }

  /** Lets all transfers finish, and returns the cycle that it is then. */
  settle(at: number): number {
    this.#advance(Math.max(at, this.cycles));
    return this.#now;
  }

  admit(isWrite: boolean, words: number, at: number): number {
    const { reads, writes, settings } = this;
    const lane = isWrite ? writes : reads;
    const offered = Math.max(at, this.#now, lane.nextAddressAt);
    this.#advance(offered);
    while (lane.isFull(isWrite ? settings.maxw : settings.maxr)) this.#advance(lane.nextDone);
    while (settings.maxrw !== 0 && reads.inFlight + writes.inFlight >= settings.maxrw) {
      this.#advance(Math.min(reads.nextDone, writes.nextDone));
    }
    this.#advance(this.#nextOpening(this.#now));
    lane.addressWaitCycles += this.#now - offered;
    this.#addressHold = !isWrite && settings.mode & Mode.reorderAr ? this.#drawHold(words) : 0;
    return this.#now + this.#addressHold;
  }

  /** Not called for a transfer that the memory refused, which so uses up no bandwidth. */
  complete(isWrite: boolean, words: number, memoryDone: number): number {
    const { mode, rlatency, wlatency } = this.settings;
    const lane = isWrite ? this.writes : this.reads;
    const now = this.#now;
    lane.nextAddressAt = now + 1;
    lane.transfers++;
    lane.words += words;
    if (words === 1) lane.singleWordTransfers++;
    this.#wordsInPeriod += words;

    let due: number;
    if (isWrite) {
      due = lane.bookInOrder(now, words) + wlatency;
    } else {
      due = now + this.#addressHold + rlatency + words;
    }
    if (memoryDone > due) this.#missDeadline(lane, due, memoryDone);

    let done = Math.max(due, memoryDone);
    if (isWrite) {
      done = mode & Mode.reorderB ? done + this.#drawHold(words) : Math.max(done, lane.lastDone + 1);
    } else if (mode & (Mode.reorderAr | Mode.reorderR)) {
      const hold = this.#addressHold + (mode & Mode.reorderR ? this.#drawHold(words) : 0);
      done = lane.bookAnywhere(done - words - this.#addressHold, words, hold);
    } else {
      done = lane.bookInOrder(done - words, words);
    }
    lane.add(done);
    return done;
  }

  /** How often an event of PERFCTRL has happened since reset. */
  count(event: number): number {
    const { reads, writes, cycles } = this;
    const scale = 1 + (this.settings.mode >>> MODE_CLOCK_SCALE_SHIFT);
    const clockOn = Math.floor((cycles - this.#gatedCycles) / scale);
    const counts: Record<number, number> = {
      [PerfEvent.cycles]: cycles,
      [PerfEvent.readDeadlineMissed]: reads.deadlinesMissed,
      [PerfEvent.writeDeadlineMissed]: writes.deadlinesMissed,
      [PerfEvent.arFull]: reads.addressWaitCycles,
      [PerfEvent.awFull]: writes.addressWaitCycles,
      [PerfEvent.rFull]: reads.dataWaitCycles,
      [PerfEvent.wFull]: writes.dataWaitCycles,
      [PerfEvent.rHandshake]: reads.words,
      [PerfEvent.wHandshake]: writes.words,
      [PerfEvent.bHandshake]: writes.transfers,
      [PerfEvent.arHandshake]: reads.transfers,
      [PerfEvent.awHandshake]: writes.transfers,
      [PerfEvent.clockOn]: clockOn,
      [PerfEvent.clockOff]: cycles - clockOn,
      [PerfEvent.arSingleBeat]: reads.singleWordTransfers,
      [PerfEvent.awSingleBeat]: writes.singleWordTransfers,
    };
    return counts[event] ?? 0;
  }

  #advance(cycle: number): void {
    this.#now = cycle;
    this.reads.advance(cycle);
    this.writes.advance(cycle);
  }

  /** The cap is checked before a transfer starts, so the last one of a period may overshoot it. */
  #nextOpening(cycle: number): number {
    const { 'pulse-on': on, 'pulse-off': off, bwcap } = this.settings;
    const length = on + off;
    if (length === 0) return cycle;
    if (on === 0) throw new AccessRefusal('the timing adapter lets no address through, as PULSE_ON is 0');
    let period = cycle - (cycle % length);
    const spent = bwcap !== 0 && period === this.#period && this.#wordsInPeriod >= bwcap;
    if (spent || cycle - period >= on) period += length;
    if (period !== this.#period) {
      this.#period = period;
      this.#wordsInPeriod = 0;
    }
    return Math.max(cycle, period);
  }

  /** Dynamic clocking stops the master's clock while the memory is late. Overlapping delays count once. */
  #missDeadline(lane: Lane, due: number, memoryDone: number): void {
    lane.deadlinesMissed++;
    if ((this.settings.mode & Mode.dynamicClock) === 0 || memoryDone <= this.#gatedUntil) return;
    this.#gatedCycles += memoryDone - Math.max(due, this.#gatedUntil);
    this.#gatedUntil = memoryDone;
  }

  #drawHold(words: number): number {
    // A linear congruential generator, of which only the high bits are good.
    this.#random = (Math.imul(this.#random, 1_664_525) + 1_013_904_223) | 0;
    const draw = (this.#random >>> 16) % (HOLD_ONE_IN * MAX_OVERTAKERS);
    return draw < MAX_OVERTAKERS ? (draw + 1) * words : 0;
  }
}
