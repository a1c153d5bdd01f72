/** A log that tallies each message twice: when it is logged, and when it has come out of the log buffer as a line. */
import type { MachineOptions } from '../board/index.js';
import { createLogger, type LogBackend, type LogMethod } from '../log/index.js';
import type { Monitor } from '../monitor/index.js';
import { type Flow, RunningTally, type Tally } from './flow.js';

export type DemoLogger = NonNullable<MachineOptions['logger']>;

export class CountedLog {
  readonly backend: LogBackend;
  /** Each call takes fields and a finished message. */
  readonly logger: DemoLogger;
  readonly #sent = new RunningTally();
  readonly #received = new RunningTally();
  readonly #recordsOfHart: number[] = [];

  constructor(monitor: Monitor) {
    this.backend = monitor.createLog({ level: 'trace', onLine: (line: string): void => this.#receive(line) });
    const logger = createLogger(this.backend.handle);
    const counted =
      (level: keyof DemoLogger): LogMethod =>
      (fields: unknown, message: unknown): void => {
        this.#sent.add(String(message), 1);
        logger[level](fields, String(message));
      };
    this.logger = {
      trace: counted('trace'),
      debug: counted('debug'),
      info: counted('info'),
      warn: counted('warn'),
      error: counted('error'),
      fatal: counted('fatal'),
    };
  }

  #receive(line: string): void {
    const { msg, hart }: { msg: string; hart?: number } = JSON.parse(line);
    this.#received.add(msg, 1);
    if (hart !== undefined) this.#recordsOfHart[hart] = this.receivedFrom(hart).count + 1;
  }

  receivedFrom(hart: number): Tally {
    return { count: this.#recordsOfHart[hart] ?? 0 };
  }

  get flow(): Flow {
    return { producer: 'loggers', route: 'log buffer', unit: 'records', sent: this.#sent, received: this.#received };
  }
}
