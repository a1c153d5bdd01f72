import { type Command, InvalidArgumentError, Option } from 'commander';
import type { UsbCommandOptions } from '../../usb/command/index.js';
import { ExitStatus } from '../exit-status.js';
import { interruptionSignal } from '../interruption.js';
import { warn } from '../messages.js';
import { integerParser } from '../parsers.js';

type UsbFlags = Omit<UsbCommandOptions, 'signal' | 'warn'>;

const EXAMPLES = `
Examples:
  westerly usb cdc-acm                            a serial port, on port 3240
  westerly usb cdc-acm msc=disk.img hid-keyboard  three functions in one device
  westerly usb msc=a.img,b.img:ro --speed full    two disks, one read-only
  westerly usb uac2=,out.wav                      a sound card; IN is a tone
  westerly usb cdc-acm --pcap serial.pcap         with a capture for Wireshark

The device has the bus id 1-1, and is served until Ctrl-C.`;

const load = (): Promise<typeof import('../../usb/command/index.js')> => import('../../usb/command/index.js');

function parseId(text: string): UsbCommandOptions['id'] {
  if (!/^[\da-f]{4}:[\da-f]{4}$/i.test(text)) throw new InvalidArgumentError('It must be like 1209:0001.');
  const [vendorId, productId] = text.split(':').map((half: string): number => Number.parseInt(half, 16));
  return { vendorId, productId };
}

async function serve(functions: string[], flags: UsbFlags, command: Command): Promise<void> {
  const signal = interruptionSignal();
  const { Misuse, serveFunctions } = await load();
  try {
    await serveFunctions(functions, { ...flags, signal, warn });
  } catch (error) {
    if (error instanceof Misuse) command.error(error.message);
    throw error;
  }
  // Ctrl-C is how a server ends.
  process.exitCode = ExitStatus.ok;
}

export function register(program: Command): void {
  let functionList = '  `westerly usb --help` lists them.';
  const command = program
    .command('usb')
    .description('serve an emulated USB device over USB/IP, for Linux to attach')
    .argument('<function...>', 'what the device is made of')
    .option('--port <n>', 'the TCP port; with 0 the system picks one', integerParser(0, 0xffff), 3240)
    .option('--listen <address>', 'where to listen; USB/IP has no authentication', '127.0.0.1')
    .addOption(new Option('--speed <speed>', "the device's fastest speed").choices(['full', 'high']).default('high'))
    .option('--pcap <file>', 'write a usbmon capture')
    .option('--id <vendor:product>', 'the ids, in hexadecimal (default: 1209:0001)', parseId)
    .addHelpText('after', (): string => `\nFunctions:\n${functionList}\n${EXAMPLES}`)
    .action(serve);
  // Help is made synchronously, and other commands must not load this layer.
  program.hook('preSubcommand', async (_: Command, chosen: Command): Promise<void> => {
    if (chosen === command) functionList = (await load()).describeFunctions();
  });
}
