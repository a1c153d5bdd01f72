import { nap } from '../core/backoff.js';
import { Ambush } from './ambush.js';
import { END, type Received } from './codec.js';
import { CONSUMER_ROW, Field, type Ledger, Phase } from './ledger.js';
import { Random } from './random.js';
import type { Pace, Round } from './round.js';
import { Witness } from './witness.js';

const SLOW_PACKET_MS = 0.01;
const BATCHING_MS = 0.1;
/** A stalling consumer sleeps on one packet in so many, for up to so long. */
const STALL_CHANCES = 100;
const LONGEST_STALL_MS = 4;

/** The consumer's work on each packet, at the round's pace, and its row of the ledger. */
export class Sink {
  readonly random: Random;
  hasEnded = false;
  readonly #witness: Witness;
  readonly #ambush: Ambush;
  readonly #pace: Pace;
  readonly #row: Int32Array;
  #packets: number;

  constructor(round: Round, ledger: Ledger, followsDeath: boolean) {
    this.random = new Random(round.seed, CONSUMER_ROW);
    this.#witness = new Witness(round, ledger, 'delivered');
    this.#witness.mayRepeat = followsDeath;
    this.#ambush = new Ambush(ledger, CONSUMER_ROW, round.victims > 0 && !followsDeath, this.random);
    this.#pace = round.pace;
    this.#row = ledger.row(CONSUMER_ROW);
    this.#packets = ledger.read(CONSUMER_ROW, Field.packets);
  }

  readonly take = (packet: Received): void => {
    if (packet.type === END.type && packet.length === END.length) {
      this.hasEnded = true;
      return;
    }
    this.#row[Field.packets] = ++this.#packets;
    this.#witness.see(packet);
    if (this.#pace === 'fast' || this.#pace === 'batching') return;
    if (this.#pace === 'slow') for (const end = performance.now() + SLOW_PACKET_MS; performance.now() < end; );
    else if (this.random.oneIn(STALL_CHANCES)) nap(1 + this.random.below(LONGEST_STALL_MS));
    this.#witness.seeAgain(packet);
  };

  /** Call it between the consumer's calls. */
  settle(): void {
    this.#row[Field.settled] = this.#packets;
    if (this.#pace === 'batching') nap(BATCHING_MS);
    this.#ambush.passMidCall(Phase.consuming);
  }
}
