/** The file's round trips: over USB to the board's disk and serial port, and back. */
import type { Machine } from '../board/index.js';
import { type Span, uhc } from '../hw/index.js';
import { formatBytes, formatSize } from '../text/index.js';
import { UsbHostStack } from '../usb/index.js';
import { ChecksumExtension } from './extension.js';
import { type Flow, isIntact } from './flow.js';
import type { InputFile } from './input.js';
import type { DemoLogger } from './log.js';
import { startUsbDevice } from './usb-device.js';
import { UsbClient } from './usb-host.js';
import { unlessStalled } from './waiting.js';

export interface TripPlan {
  readonly file: InputFile;
  readonly signedExtension: Uint8Array;
  readonly diskArea: Span;
  /** A file that is back sooner sets out again. */
  readonly leastMs: number;
  readonly logger: DemoLogger;
  /** Gets the failures of the board's side, which no call of the host waits for. */
  readonly onError: (error: unknown) => void;
}

export interface Trips {
  readonly trips: number;
  readonly fileBytes: number;
  /** Of the last trip. One that goes wrong is the last. */
  readonly flows: readonly Flow[];
}

export async function makeTrips({ board, extensions }: Machine, plan: TripPlan): Promise<Trips> {
  const { file, logger } = plan;
  const until = performance.now() + plan.leastMs;
  const checksum = await ChecksumExtension.load(extensions, plan.signedExtension);
  logger.info({ module: 'loader' }, 'accepted the signature of the extension "checksum"');

  startUsbDevice(board, plan.diskArea, checksum, plan.onError);
  const host = new UsbHostStack(board.api('uhc', uhc));
  const device = await unlessStalled('the USB device', host.waitForDevice());
  const client = await unlessStalled('the USB device', UsbClient.open(device));
  const found = `a serial port and a disk of ${formatSize(client.diskBytes)}`;
  logger.info({ module: 'usb-host' }, `found "${device.productName}" at ${host.speed} speed, with ${found}`);
  logger.info({ module: 'usb-host' }, `moves ${file.name} (${formatBytes(file.size)}) through both`);

  for (let trips = 1; ; trips++) {
    const [disk, serial] = await Promise.all([client.throughDisk(file), client.throughSerialPort(file)]);
    const ofFile = { producer: 'USB host', unit: 'bytes' };
    const flows = [
      { ...ofFile, route: 'disk > SDRAM > back', ...disk },
      { ...ofFile, route: 'serial > extension', sent: serial.sent, received: await checksum.take() },
      { ...ofFile, route: 'serial > back', ...serial },
    ];
    if (flows.every(isIntact) && performance.now() < until) continue;
    await checksum.unload();
    return { trips, fileBytes: disk.sent.count, flows };
  }
}
