import { threadId } from 'node:worker_threads';
import type { ReadonlyBytes } from '../../core/bytes.js';
import { PacketBuffer } from '../../core/index.js';
import type { Producer } from '../../core/packet/types.js';
import { type Activity, ActivityMeter } from './activity.js';
import { isClosedError } from './faults.js';
import { Code, packetType } from './protocol.js';
import { type BoardWiring, boardClock, type Sender } from './wiring.js';

/** Something that happened on a board, outside any call. */
export interface BoardEvent {
  /** Such as `access-denied`, or whatever a model gave to `report`. */
  readonly name: string;
  /** The node that it concerns. */
  readonly path: string;
  /** Its fields depend on the name. */
  readonly detail: Readonly<Record<string, unknown>>;
}

const [BEGUN, FINISHED] = [0, 1];
const encoder = new TextEncoder();

function ignoreIfClosed(error: unknown): void {
  if (!isClosedError(error)) throw error;
}

/** One thread's way into the event buffer. It loses nothing until the board closes. */
export class EventWriter {
  readonly #producer: Producer;
  readonly #mayBlock: boolean;
  readonly #name: string;
  readonly #sent: Float64Array;
  readonly #epoch: bigint;

  constructor({ events, eventThread, epoch }: BoardWiring, { name, sent }: Sender) {
    this.#producer = PacketBuffer.attach(events).producer();
    this.#mayBlock = threadId !== eventThread;
    this.#name = name;
    this.#sent = new Float64Array(sent);
    this.#epoch = epoch;
  }

  put(type: number, payload: ReadonlyBytes): void {
    (this.#sent[BEGUN] as number)++;
    try {
      if (this.#mayBlock) this.#producer.put(payload, type);
      else this.#producer.putAsync(payload, type).catch(ignoreIfClosed);
    } catch (error) {
      ignoreIfClosed(error);
    }
    (this.#sent[FINISHED] as number)++;
  }

  report(event: BoardEvent): void {
    this.#say(Code.report, event);
  }

  /** A meter that reports through this writer. */
  meter(unit: Activity['unit']): ActivityMeter {
    const report = (activity: Activity): void => this.#say(Code.activity, activity);
    return new ActivityMeter(unit, boardClock(this.#epoch), report);
  }

  #say(code: number, message: BoardEvent | Activity): void {
    this.put(packetType(0, code), encoder.encode(JSON.stringify([this.#name, message])));
  }

  close(): void {
    this.#producer.close();
  }
}
