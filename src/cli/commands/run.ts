import type { Command } from 'commander';
import { MOST_HARTS } from '../../board/command/index.js';
import type { RunResult } from '../../board/index.js';
import { addDevicetreeOptions, type DevicetreeFlags, toLoadOptions } from '../devicetree-options.js';
import { ExitStatus } from '../exit-status.js';
import { addExtensionOptions, type ExtensionFlags, toExtensionJob } from '../extension-options.js';
import { refuseToOverwrite } from '../files.js';
import { interrupt, interruptionSignal } from '../interruption.js';
import { printError, printFailure } from '../messages.js';
import { addMonitorOptions, type MonitorFlags, toMonitorOptions } from '../monitor-options.js';
import { integerParser, parseDuration } from '../parsers.js';

interface Flags extends DevicetreeFlags, ExtensionFlags, MonitorFlags {
  board?: string;
  harts?: number;
  timeout?: number;
  log?: string;
}

const EXAMPLES = `
The UART is the terminal, and Ctrl-C ends the run. The exit status is the
firmware's, or 124 after --timeout.

Examples:
  westerly run firmware.elf --harts 4
  westerly run firmware.elf --timeout 10 --log firmware.log --trace run.json
  westerly run --ext hello.llext --call hello
  westerly run --ext hello.llext --call add --arg 40 --arg 2 --returns int32
  westerly run zephyr.elf --board qemu_riscv32_smp.dts --zephyr ~/zephyr`;

function report({ status, source }: RunResult): number {
  if (status !== 0) printError(`the firmware failed with status ${status} (${source})`);
  // An exit status has 8 bits, and a failure must not turn into 0.
  return status > 255 ? status % 256 || 255 : status;
}

async function action(firmware: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { board, harts, log, timeout: timeoutMs } = flags;
  const files = [firmware, board, flags.key, ...(flags.overlay ?? []), ...(flags.ext ?? [])];
  refuseToOverwrite(command, log, files);
  const monitor = toMonitorOptions(command, flags, [...files, log]);
  const extensions = toExtensionJob(firmware, flags, command);
  // The default board needs nothing of a Zephyr tree, and must not change with $ZEPHYR_BASE.
  const inputs = { ...toLoadOptions(flags), ...(board === undefined && { zephyr: flags.zephyr }) };
  const { run } = await import('../../monitor/command/index.js');
  try {
    const stopping = { timeoutMs, signal: interruptionSignal(), onControlC: (): void => interrupt() };
    const result = await run({ firmware, board, inputs, harts, extensions, log, ...monitor, ...stopping });
    if (result !== undefined) process.exitCode = report(result);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ETIMEDOUT') throw error;
    printFailure(error);
    process.exitCode = ExitStatus.timedOut;
  }
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('run RV32IMAC firmware on an emulated board, with a thread for each hart')
    .argument('[firmware]', 'an ELF executable; extensions need none')
    .option('--board <file>', "the board's devicetree source (default: QEMU's virt machine)")
    .option('--harts <n>', 'how many harts run (default: all that --board names, or 1)', integerParser(1, MOST_HARTS))
    .option('--timeout <time>', 'end the run after this many seconds, or a time such as 300ms', parseDuration)
    .option('--log <file>', "append the firmware's log records as JSON lines (default: as text on standard output)");
  addDevicetreeOptions(addExtensionOptions(addMonitorOptions(command)))
    .addHelpText('after', EXAMPLES)
    .action(action);
}
