import type { Command } from 'commander';
import { ExitStatus } from '../exit-status.js';
import { interruptionSignal } from '../interruption.js';
import { addMonitorOptions, type MonitorFlags, toMonitorOptions } from '../monitor-options.js';

const EXAMPLES = `
Two harts work in SDRAM, a signed extension runs, and a USB host moves the file
through the board's disk and serial port. The table at the end compares what was
sent with what arrived. The file is only read, and has at most 1 GiB.

Examples:
  westerly demo
  westerly demo photo.jpg
  westerly demo --trace demo.json

Exit status: 0 if all arrived intact, and 1 if anything was lost or wrong, or
the file cannot be read.`;

async function demo(file: string | undefined, flags: MonitorFlags, command: Command): Promise<void> {
  const signal = interruptionSignal();
  const { formatDemoReport, hasPassed, runDemo, SHIPPED_FILES } = await import('../../demo/index.js');
  const monitor = toMonitorOptions(command, flags, [file, ...SHIPPED_FILES]);
  const report = await runDemo({ ...monitor, file, signal });
  if (!hasPassed(report)) process.exitCode = ExitStatus.failed;
  // Sets the table off from the steps.
  if (monitor.show) console.error();
  console.log(formatDemoReport(report));
}

export function register(program: Command): void {
  const command = program
    .command('demo')
    .description('run a whole emulated board for a few seconds, and verify all that it moves')
    .argument('[file]', "the file to move over USB (default: the demo's own firmware)");
  addMonitorOptions(command).addHelpText('after', EXAMPLES).action(demo);
}
