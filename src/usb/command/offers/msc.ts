import { type Disk, ImageDisk, RamDisk } from '../../functions/msc/disks.js';
import { MassStorage, MOST_DISKS } from '../../functions/msc/mass-storage.js';
import { Misuse } from '../misuse.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';

const RAM_DISK_BYTES = 64 * 1024 * 1024;
const READ_ONLY = ':ro';

export const msc: Offer = {
  name: 'msc',
  argument: '[=IMAGE[:ro],...]',
  summary: 'a disk for each raw image, or 64 MiB in RAM',
  async create(argument: string | undefined, stage: Stage): Promise<MassStorage> {
    if (argument === undefined) return new MassStorage({ disks: [new RamDisk(RAM_DISK_BYTES)] });
    const images = argument.split(',');
    if (images.length > MOST_DISKS) throw new Misuse(`msc takes at most ${MOST_DISKS} images`);
    const disks: Disk[] = [];
    for (const image of images) {
      const readOnly = image.endsWith(READ_ONLY);
      const path = readOnly ? image.slice(0, -READ_ONLY.length) : image;
      if (path === '') throw new Misuse(`msc=${argument} lacks the name of an image`);
      const disk = await ImageDisk.open(path, { readOnly });
      stage.defer((): Promise<void> => disk.close());
      stage.files.claim('msc', readOnly ? 'read' : 'write', path);
      disks.push(disk);
    }
    return new MassStorage({ disks });
  },
};
