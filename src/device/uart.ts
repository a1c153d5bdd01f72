import type { Duplex } from 'node:stream';
import type { ReadonlyBytes } from '../core/bytes.js';
import { type DeviceApi, defineApi } from './api.js';

/** A serial line's settings. */
export interface UartConfig {
  readonly baudRate: number;
  readonly dataBits: number;
  readonly parity: 'none' | 'odd' | 'even' | 'mark' | 'space';
  readonly stopBits: 1 | 1.5 | 2;
  readonly flowControl: 'none' | 'rts-cts';
}

/** What a UART could do at one moment. */
export interface UartStatus {
  /** `fifoRead` would get a byte. */
  readonly rxReady: boolean;
  /** `fifoFill` would take a byte. */
  readonly txReady: boolean;
  /** All that was written has left. */
  readonly txComplete: boolean;
}

/** A modem line. `dtr` and `rts` are the outputs of a UART, and the others its inputs. */
export type UartLine = 'dtr' | 'rts' | 'dcd' | 'dsr' | 'cts';

/** A serial port, for polling or for interrupts. */
export interface Uart {
  /** The next byte, or undefined if none has come. */
  pollIn(): Promise<number | undefined>;
  /** Waits for room. Bytes leave in call order. */
  pollOut(byte: number): Promise<void>;
  /** Takes as many bytes as there is room for, and returns their number. */
  fifoFill(bytes: ReadonlyBytes): Promise<number>;
  /** Gives as many bytes as have come and fit, and returns their number. */
  fifoRead(into: Uint8Array): Promise<number>;
  status(): Promise<UartStatus>;
  /** The handler runs again and again while an enabled cause holds. Returns the function that removes it. */
  onInterrupt(handler: () => void | Promise<void>): () => void;
  /** The cause of `rx` is `rxReady`, and that of `tx` is `txReady`. */
  enableInterrupt(cause: 'rx' | 'tx', enabled: boolean): Promise<void>;
  /** Changes the given settings. One that the hardware lacks rejects with `ENOTSUP`, and nothing changes. */
  configure(config: Partial<UartConfig>): Promise<void>;
  getConfig(): Promise<UartConfig>;
  /** Whether the line is asserted. */
  getLine(line: UartLine): Promise<boolean>;
  /** Rejects with `ENOTSUP` for a line that is an input on this side. */
  setLine(line: UartLine, level: boolean): Promise<void>;
}

/**
 * The far end of the serial line: what is written to it is received by the UART, and what the UART sends is read from
 * it. Its readable side ends, after the last byte, when the board closes.
 */
export interface UartTerminal extends Duplex {
  /** Resolves once all that the UART has taken so far has been pushed into the stream, and a flowing reader has it. */
  flush(): Promise<void>;
}

/** The API of serial ports. Its emulator is a stream for the far end of the line. */
export const uart: DeviceApi<Uart, UartTerminal> = defineApi('uart');
