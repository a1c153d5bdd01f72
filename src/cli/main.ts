#!/usr/bin/env node
import { systemCause } from '../text/index.js';
import { ExitStatus } from './exit-status.js';
import { interruptedStatus, isInterruption } from './interruption.js';
import { printError, printFailure } from './messages.js';
import { createProgram } from './program.js';

process.on('uncaughtException', (error: Error): void => {
  printFailure(error);
  process.exit(ExitStatus.failed);
});
// Nobody is left to tell.
process.stderr.on('error', (): void => {});
process.stdout.on('error', (error: NodeJS.ErrnoException): void => {
  // A reader such as `head` has seen enough, which is no fault.
  if (error.code === 'EPIPE') process.exit();
  printError(`Cannot write the output: ${systemCause(error)}`);
  process.exit(ExitStatus.failed);
});

try {
  const program = await createProgram();
  await program.parseAsync();
} catch (error) {
  if (!isInterruption(error)) {
    printFailure(error);
    process.exitCode = ExitStatus.failed;
  }
}
// A status that the command set itself stands, as that of a fault found before the signal came.
process.exitCode ??= interruptedStatus();
