import { type Disk, ImageDisk, RamDisk } from '../../usb/functions/msc/disks.js';
import { MassStorage } from '../../usb/functions/msc/mass-storage.js';
import { misuse, type Offer, type Stage } from '../offer.js';

const RAM_DISK_BYTES = 64 * 1024 * 1024;
const READ_ONLY = ':ro';

export const msc: Offer = {
  name: 'msc',
  argument: '[=IMAGE[:ro],...]',
  summary: 'a disk for each raw image, or one of 64 MiB in RAM',
  async create(argument: string | undefined, { defer, claimFile }: Stage): Promise<MassStorage> {
    const disks: Disk[] = argument === undefined ? [new RamDisk(RAM_DISK_BYTES)] : [];
    for (const image of argument?.split(',') ?? []) {
      const readOnly = image.endsWith(READ_ONLY);
      const path = readOnly ? image.slice(0, -READ_ONLY.length) : image;
      if (path === '') throw misuse(`msc=${argument} lacks the name of an image`);
      const disk = await ImageDisk.open(path, { readOnly });
      defer((): Promise<void> => disk.close());
      claimFile('msc', readOnly ? 'read' : 'write', path);
      disks.push(disk);
    }
    return new MassStorage({ disks });
  },
};
