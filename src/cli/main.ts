#!/usr/bin/env node
import { ExitStatus } from './exit-status.js';
import { interruptedStatus, isInterruption } from './interruption.js';
import { describeError, printError } from './messages.js';
import { createProgram } from './program.js';

function die(message: string): never {
  printError(message);
  process.exit(ExitStatus.failed);
}

process.on('uncaughtException', (error: Error): void => die(describeError(error)));
// Nobody is left to tell.
process.stderr.on('error', (): void => {});
process.stdout.on('error', (error: NodeJS.ErrnoException): void => {
  // A reader such as `head` has seen enough, which is no fault.
  if (error.code === 'EPIPE') process.exit();
  die(`Cannot write the output: ${error.message}`);
});

try {
  const program = await createProgram();
  await program.parseAsync();
} catch (error) {
  if (!isInterruption(error)) {
    printError(describeError(error));
    process.exitCode = ExitStatus.failed;
  }
}
// A status that the command set itself stands, as that of a fault found before the signal came.
process.exitCode ??= interruptedStatus();
