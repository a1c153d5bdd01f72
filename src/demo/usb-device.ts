/** The board's end of the USB cable: one composite device, with a disk in SDRAM and a serial port that echoes. */
import type { Duplex } from 'node:stream';
import type { Board } from '../board/index.js';
import { type Span, udc } from '../hw/index.js';
import { CdcAcm, type Disk, MassStorage, UsbDeviceStack, type UsbMessage } from '../usb/index.js';
import type { ChecksumExtension } from './extension.js';

const BLOCK_BYTES = 512;

/** Its blocks are reached over the bus, so they pass the timing adapter and compete with the harts for open rows. */
function diskIn({ bus }: Board, { base, size }: Span): Disk {
  return {
    blockSize: BLOCK_BYTES,
    blockCount: size / BLOCK_BYTES,
    readOnly: false,
    async read(offset: number, into: Uint8Array): Promise<void> {
      await bus.read(base + offset, into);
    },
    write: (offset: number, data: Uint8Array): Promise<void> => bus.write(base + offset, data),
    sync(): void {},
  };
}

/** Shows the extension all that arrives, and sends it back. The host is held back while either is busy. */
async function echo(port: Duplex, checksum: ChecksumExtension): Promise<void> {
  for await (const chunk of port) {
    await checksum.add(chunk);
    await new Promise((written: (error: unknown) => void): boolean => port.write(chunk, written));
  }
}

/** The device lasts until the board closes. */
export function startUsbDevice(
  board: Board,
  diskArea: Span,
  checksum: ChecksumExtension,
  onError: (error: unknown) => void,
): void {
  const serial = CdcAcm.of(board.device('serial'));
  const storage = new MassStorage({ disks: [diskIn(board, diskArea)], product: 'SDRAM disk' });
  const stack = new UsbDeviceStack(board.api('udc', udc), { manufacturer: 'Westerly', product: 'Demo board' });
  stack.on('message', (message: UsbMessage): void => {
    if ('error' in message) onError(message.error);
  });
  stack.compose([storage, serial]);
  stack.init();
  stack.enable();
  echo(serial.stream, checksum).catch(onError);
}
