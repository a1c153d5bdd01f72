import { setImmediate } from 'node:timers/promises';
import { checkBytes, type ReadonlyBytes } from '../../../core/bytes.js';
import { checkFunction, checkInteger, outOfRange, WesterlyError } from '../../../core/errors.js';
import type { Uart, UartConfig, UartLine, UartStatus } from '../../../device/uart.js';
import type { Fifos } from './fifos.js';
import { isLineCoding, type LineState } from './lines.js';

/** The rings as a UART. Nothing here depends on whether a host is there. */
export class AcmUart implements Uart {
  /** Bytes that `pollOut` has discarded. */
  dropped = 0;
  readonly #fifos: Fifos;
  readonly #lines: LineState;
  readonly #raise: (error: unknown) => void;
  readonly #enabled = { rx: false, tx: false };
  #connection: AbortController | undefined;
  #inHandler = false;
  #waiting = 0;
  #lastWait: Promise<void> = Promise.resolve();

  constructor(fifos: Fifos, lines: LineState, raise: (error: unknown) => void) {
    this.#fifos = fifos;
    this.#lines = lines;
    this.#raise = raise;
  }

  async pollIn(): Promise<number | undefined> {
    const byte = new Uint8Array(1);
    return this.#fifos.take(byte) === 1 ? byte[0] : undefined;
  }

  /** With a full ring, it waits only under flow control and outside the interrupt handler. */
  async pollOut(byte: number): Promise<void> {
    checkInteger('byte', byte, 0, 255);
    const put = (): boolean => this.#fifos.fill(Uint8Array.of(byte)) === 1;
    if (this.#waiting === 0 && put()) return;
    if (this.#inHandler || this.#lines.config.flowControl === 'none') {
      this.dropped++;
      return;
    }
    this.#waiting++;
    this.#lastWait = this.#lastWait.then(async (): Promise<void> => {
      await this.#fifos.changed.until(put);
      this.#waiting--;
    });
    await this.#lastWait;
  }

  #checkInHandler(call: string): void {
    if (!this.#inHandler) throw new WesterlyError('EPERM', `${call} may be called only from the interrupt handler`);
  }

  async fifoFill(bytes: ReadonlyBytes): Promise<number> {
    this.#checkInHandler('fifoFill');
    checkBytes('bytes', bytes);
    return this.#fifos.fill(bytes);
  }

  async fifoRead(into: Uint8Array): Promise<number> {
    this.#checkInHandler('fifoRead');
    return this.#fifos.take(into);
  }

  #status(): UartStatus {
    const { rx, tx } = this.#fifos;
    return { rxReady: this.#enabled.rx && !rx.empty, txReady: this.#enabled.tx && !tx.full, txComplete: tx.empty };
  }

  async status(): Promise<UartStatus> {
    this.#checkInHandler('status');
    return this.#status();
  }

  onInterrupt(handler: () => void | Promise<void>): () => void {
    checkFunction('handler', handler);
    if (this.#connection?.signal.aborted === false) throw new WesterlyError('EBUSY', 'The UART already has a handler');
    const connection = new AbortController();
    this.#connection = connection;
    this.#serve(handler, connection.signal).catch((error: unknown): void => {
      connection.abort();
      this.#raise(error);
    });
    return (): void => connection.abort();
  }

  async #serve(handler: () => void | Promise<void>, signal: AbortSignal): Promise<void> {
    const isDue = (): boolean => {
      const { rxReady, txReady } = this.#status();
      return !this.#inHandler && (rxReady || txReady);
    };
    while (await this.#fifos.changed.until(isDue, signal)) {
      // A turn of its own: a cause that stays must not starve the event loop, nor other code pass for the handler.
      await setImmediate();
      if (signal.aborted || !isDue()) continue;
      this.#inHandler = true;
      try {
        await handler();
      } finally {
        this.#inHandler = false;
        this.#fifos.changed.notify();
      }
    }
  }

  async enableInterrupt(cause: 'rx' | 'tx', enabled: boolean): Promise<void> {
    if (cause !== 'rx' && cause !== 'tx') throw outOfRange('cause', '"rx" or "tx"', cause);
    this.#enabled[cause] = enabled;
    this.#fifos.changed.notify();
  }

  async configure(changes: Partial<UartConfig>): Promise<void> {
    const config = { ...this.#lines.config, ...changes };
    if (!isLineCoding(config) || !['none', 'rts-cts'].includes(config.flowControl)) {
      throw new WesterlyError('ENOTSUP', `CDC ACM has no such setting: ${JSON.stringify(changes)}`);
    }
    this.#lines.config = config;
  }

  async getConfig(): Promise<UartConfig> {
    return { ...this.#lines.config };
  }

  async getLine(line: UartLine): Promise<boolean> {
    if (line !== 'dtr' && line !== 'rts' && line !== 'dcd' && line !== 'dsr') {
      throw new WesterlyError('ENOTSUP', `CDC ACM has no line ${line}`);
    }
    return this.#lines[line];
  }

  async setLine(line: UartLine, level: boolean): Promise<void> {
    if (line !== 'dcd' && line !== 'dsr') throw new WesterlyError('ENOTSUP', `A CDC ACM device cannot set ${line}`);
    this.#lines[line] = level;
    this.#fifos.changed.notify();
  }
}
