import { type Command, InvalidArgumentError, Option } from 'commander';
import type { UsbCommandOptions } from '../../usb-command/index.js';

const EXAMPLES = `
Examples:
  westerly usb cdc-acm                            a serial port, on the usual port 3240
  westerly usb cdc-acm msc=disk.img hid-keyboard  three functions in one device
  westerly usb msc=a.img,b.img:ro --speed full    two disks, the second read-only
  westerly usb cdc-acm --pcap serial.pcap         with a capture for Wireshark

The device has the bus id 1-1, and is served until Ctrl-C.`;

const load = (): Promise<typeof import('../../usb-command/index.js')> => import('../../usb-command/index.js');

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 0xffff) throw new InvalidArgumentError('It must be from 0 to 65535.');
  return Number(text);
}

function parseId(text: string): UsbCommandOptions['id'] {
  if (!/^[\da-f]{4}:[\da-f]{4}$/i.test(text)) throw new InvalidArgumentError('It must be like 1209:0001.');
  const [vendorId, productId] = text.split(':').map((half: string): number => Number.parseInt(half, 16));
  return { vendorId, productId };
}

async function serve(functions: string[], options: UsbCommandOptions): Promise<void> {
  const stop = new AbortController();
  // Once only, so that a second signal ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, (): void => stop.abort());
  await (await load()).serveFunctions(functions, options, stop.signal);
}

export function register(program: Command): void {
  let functionList = '  `westerly usb --help` lists them.';
  const command = program
    .command('usb')
    .description('serve an emulated USB device over USB/IP, for Linux to attach')
    .argument('<function...>', 'what the device is made of')
    .option('--port <n>', 'the TCP port; with 0 the system picks one', parsePort, 3240)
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
