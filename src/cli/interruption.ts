// Ctrl-C and its kin. A command with nothing to clean up does not listen, and the signal ends it at once.
import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
type StopSignal = (typeof SIGNALS)[number];

/** A terminal signals the whole process group, and `npm` or `timeout` in it then passes the same signal on. */
const ECHO_MS = 250;

const controller = new AbortController();
let isListening = false;
let first: { status: number; at: number } | undefined;

/** Asks the command to stop. A later request ends the process at once, through its `exit` handlers. */
export function interrupt(signal: StopSignal = 'SIGINT'): void {
  if (first === undefined) {
    first = { status: 128 + constants.signals[signal], at: performance.now() };
    controller.abort();
  } else if (performance.now() - first.at > ECHO_MS) {
    process.exit(first.status);
  }
}

/** From the first call on, a signal aborts the result instead of ending the process. */
export function interruptionSignal(): AbortSignal {
  if (!isListening) for (const signal of SIGNALS) process.on(signal, (): void => interrupt(signal));
  isListening = true;
  return controller.signal;
}

/** 130 after Ctrl-C, 143 after SIGTERM, and undefined if the command was not interrupted. */
export function interruptedStatus(): number | undefined {
  return first?.status;
}

/** Whether the error only says that the command stopped as it was asked to. */
export function isInterruption(error: unknown): boolean {
  return first !== undefined && error instanceof Error && error.name === 'AbortError';
}
