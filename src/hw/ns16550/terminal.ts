import { Duplex } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { ByteRing } from '../../core/index.js';
import type { Hardware } from '../../device/hardware.js';
import type { UartTerminal } from '../../device/uart.js';
import type { Ns16550Options } from './registers.js';

/** The pause after a chunk. A reader that woke for every byte would take a core from the hart or the model. */
const GATHER_MS = 1;

/** The far ends of a UART's two rings, as a stream. */
export class Terminal extends Duplex implements UartTerminal {
  readonly #hardware: Hardware;
  readonly #toUart: ByteRing;
  readonly #fromUart: ByteRing;
  #received = 0;
  #stopped = false;
  /** Whether the stream has asked for bytes since the last push. */
  #wanted = false;
  #arrival: Promise<unknown> | undefined;

  constructor(hardware: Hardware) {
    super();
    const { rx, tx } = hardware.options as Ns16550Options;
    this.#hardware = hardware;
    this.#toUart = ByteRing.attach(rx);
    this.#fromUart = ByteRing.attach(tx);
    hardware.onStop((): void => this.#stop());
  }

  override _read(): void {
    if (this.#wanted) return;
    this.#wanted = true;
    this.#readWhenReady().catch((error: Error): void => void this.destroy(error));
  }

  async #readWhenReady(): Promise<void> {
    if (this.#received > 0) await setTimeout(GATHER_MS);
    // A push can call `_read` again, and that call then does the waiting.
    while (this.#wanted && !this.#stopped && !this.#pushWhatCame()) await this.#nextArrival();
  }

  /** One wait serves all who want it. */
  #nextArrival(): Promise<unknown> {
    this.#arrival ??= this.#fromUart.waitForDataAsync().finally((): void => {
      this.#arrival = undefined;
    });
    return this.#arrival;
  }

  #pushWhatCame(): boolean {
    const { size } = this.#fromUart;
    if (size === 0) return false;
    const chunk = Buffer.alloc(size);
    this.#received += this.#fromUart.tryGet(chunk);
    this.#hardware.wake();
    this.#wanted = false;
    this.push(chunk);
    return true;
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: (error?: Error) => void): void {
    this.#send(chunk).then((): void => done(), done);
  }

  /** What is typed at a board that has stopped goes nowhere, as on a real line. */
  async #send(chunk: Buffer): Promise<void> {
    try {
      for (let sent = 0; sent < chunk.length; ) {
        await this.#toUart.waitForSpaceAsync();
        sent += this.#toUart.tryPut(chunk.subarray(sent));
        this.#hardware.wake();
      }
    } catch (error) {
      if (!this.#stopped) throw error;
    }
  }

  async flush(): Promise<void> {
    const accepted = await this.#hardware.inspect().catch((): number => 0);
    while (!this.#stopped && this.#received < (accepted as number)) {
      if (!this.#pushWhatCame()) await this.#nextArrival();
    }
    await setImmediate();
  }

  #stop(): void {
    this.#stopped = true;
    this.#toUart.close();
    this.#fromUart.close();
    this.#pushWhatCame();
    this.push(null);
  }
}
