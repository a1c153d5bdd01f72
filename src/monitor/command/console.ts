import type { Duplex, Writable } from 'node:stream';

const CONTROL_C = 3;
/** Keys that the firmware has not read, past which further ones are lost, as on a real line. */
const MOST_WAITING_KEYS: number = 2 ** 20;

/**
 * Connects a UART to standard input and to `stdout`, and returns the undoing. A terminal hands over each key as it is
 * pressed, and leaves the echo to the firmware.
 */
export function connectConsole(uart: Duplex, stdout: Writable, onControlC: () => void): () => void {
  const { stdin } = process;
  // A terminal is never paused, or Ctrl-C would wait behind the keys that firmware does not read.
  const onKeys = (keys: Buffer): void => {
    if (keys.includes(CONTROL_C)) onControlC();
    else if (uart.writableLength < MOST_WAITING_KEYS) uart.write(keys);
  };
  uart.pipe(stdout, { end: false });
  stdin.on('error', (): void => {});
  if (stdin.isTTY) stdin.setRawMode(true).on('data', onKeys);
  else stdin.pipe(uart, { end: false });
  return (): void => {
    if (stdin.isTTY) stdin.setRawMode(false);
    stdin.unpipe(uart).destroy();
  };
}
