import { nap } from '../core/backoff.js';
import { hasCode } from './fault.js';
import { Phase } from './ledger.js';
import type { RingPort } from './ring-ports.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

/** A thread gives up its side after one packet in so many, and sooner among rivals. */
const TURN_CHANCES = 200;
/** The rivals together try for the side about this often. */
const RIVAL_INTERVAL_MS = 0.5;

/** A ring has one producer at a time. So the round's producers race for that side, and each keeps it for a while. */
export class RingWriter {
  readonly #port: RingPort;
  readonly #source: Source;
  readonly #rivals: number;

  constructor(port: RingPort, source: Source, producers: number) {
    this.#port = port;
    this.#source = source;
    this.#rivals = producers - 1;
  }

  /** Sends one packet, if this producer has the side or can get it. */
  step(): Promise<void> | undefined {
    const source = this.#source;
    const isSeated = source.phase !== Phase.idle;
    if (isSeated && source.random.oneIn(Math.ceil(TURN_CHANCES / Math.sqrt(1 + this.#rivals))))
      return this.#standBack();
    const payload = source.payload(0);
    this.#port.load(source.type(0, payload.length), payload);
    try {
      if (!this.#port.tryPut()) {
        source.phase = Phase.waiting;
        if (source.random.oneIn(10)) return this.#port.putAsync().then((): void => this.#accept());
        this.#port.put();
      }
    } catch (error) {
      if (isSeated || !hasCode(error, 'EBUSY')) throw error;
      return this.#standBack();
    }
    this.#accept();
    return undefined;
  }

  close(): void {
    this.#source.phase = Phase.idle;
    this.#port.ring.release();
  }

  #accept(): void {
    this.#source.accept(1);
    this.#source.phase = Phase.writing;
    this.#source.ambush.pass(Phase.holding);
  }

  #standBack(): undefined {
    this.close();
    nap(this.#rivals * RIVAL_INTERVAL_MS);
  }
}

/** Reads until the end packet, or until the ring has ended. */
export async function consumeRing(port: RingPort, sink: Sink): Promise<void> {
  while (!sink.hasEnded && (sink.random.oneIn(50) ? await port.getAsync() : port.get())) {
    sink.take(port.received);
    if (sink.random.oneIn(TURN_CHANCES)) port.ring.release();
    sink.settle();
  }
  port.ring.release();
}
