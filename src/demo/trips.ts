/** The file's round trips: over USB to the board's disk and serial port, and back. */
import type { Board, Machine } from '../board/index.js';
import { type Span, uhc } from '../hw/index.js';
import type { Monitor } from '../monitor/index.js';
import { formatBytes, formatCount, formatSize, printable } from '../text/index.js';
import { UsbHostStack } from '../usb/index.js';
import { ChecksumExtension } from './extension.js';
import { type Flow, isIntact } from './flow.js';
import type { InputFile } from './input.js';
import type { DemoLogger } from './log.js';
import { startUsbDevice } from './usb-device.js';
import { UsbClient } from './usb-host.js';
import { unlessStalled } from './waiting.js';

/** Long enough to watch. A file that is back sooner sets out again. */
const LEAST_MS = 3000;
const TRIPS_A_RECORD = 50;
const BYTES_A_LINE: number = 64 * 2 ** 20;

interface TripPlan {
  readonly file: InputFile;
  readonly signedExtension: Uint8Array;
  readonly diskArea: Span;
  readonly monitor: Monitor;
  readonly logger: DemoLogger;
  /** Tells the user of a step. */
  readonly say: (line: string) => void;
  /** Gets the failures of the board's side, which no call of the host waits for. */
  readonly onError: (error: unknown) => void;
}

export interface Trips {
  readonly trips: number;
  readonly fileBytes: number;
  /** Of the last trip. One that goes wrong is the last. */
  readonly flows: readonly Flow[];
}

/** Plugs the board's device into its host controller. */
async function connect(board: Board, checksum: ChecksumExtension, plan: TripPlan): Promise<UsbClient> {
  startUsbDevice(board, plan.diskArea, checksum, plan.onError);
  const host = new UsbHostStack(board.api('uhc', uhc));
  const device = await host.waitForDevice();
  const client = await UsbClient.open(device);
  const functions = `a serial port and a disk of ${formatSize(client.diskBytes)}`;
  plan.say(`The USB host finds "${device.productName}" at ${host.speed} speed: ${functions}`);
  return client;
}

async function travel(client: UsbClient, checksum: ChecksumExtension, { file, logger, say }: TripPlan): Promise<Trips> {
  const until = performance.now() + LEAST_MS;
  // The serial port is the slower way.
  const tell = (bytes: number): void => {
    if (bytes % BYTES_A_LINE === 0) say(`${formatSize(bytes)} are back`);
  };
  for (let trips = 1; ; trips++) {
    const [disk, serial] = await Promise.all([client.throughDisk(file), client.throughSerialPort(file, tell)]);
    const ofFile = { producer: 'the file', unit: 'bytes' };
    const flows = [
      { ...ofFile, route: 'USB disk > SDRAM > back', ...disk },
      { ...ofFile, route: 'USB serial > extension', sent: serial.sent, received: await checksum.take() },
      { ...ofFile, route: 'USB serial > back', ...serial },
    ];
    if (!flows.every(isIntact) || performance.now() >= until) return { trips, fileBytes: disk.sent.count, flows };
    if (trips % TRIPS_A_RECORD === 0) logger.info({ module: 'usb-host' }, `trip ${formatCount(trips)} is back intact`);
  }
}

export async function makeTrips({ board, extensions }: Machine, plan: TripPlan): Promise<Trips> {
  const { file, monitor, say } = plan;
  const load = (): Promise<ChecksumExtension> => ChecksumExtension.load(extensions, plan.signedExtension);
  const checksum = await monitor.span('load the extension', load);
  say('The extension "checksum" has a valid signature, and runs on a third hart');

  const enumerate = (): Promise<UsbClient> => unlessStalled('the USB device', connect(board, checksum, plan));
  const client = await monitor.span('enumerate the device', enumerate);

  say(`Moving ${printable(file.name)} (${formatBytes(file.size)}) through both, and back`);
  const trips = await monitor.span('move the file', (): Promise<Trips> => travel(client, checksum, plan));
  await checksum.unload();
  return trips;
}
