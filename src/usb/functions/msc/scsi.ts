import type { UsbDirection } from '../../setup.js';
import type { Disk } from './disks.js';
import {
  CheckCondition,
  capacity10,
  capacity16,
  formatCapacities,
  inquiryData,
  type Labels,
  modeData,
  Op,
  READ_CAPACITY_16,
  Sense,
  type SenseCode,
  senseData,
  unitList,
  vitalProductData,
} from './scsi-data.js';

/** What a command wants to do. The transport compares that with what the host expects, before anything is done. */
export interface Task {
  readonly direction?: UsbDirection;
  readonly length: number;
  /** Fills or takes the part of the data that starts at `offset`. */
  move?(offset: number, part: Uint8Array): void | Promise<void>;
  finish?(): void | Promise<void>;
}

const FORCE_UNIT_ACCESS = 0x08;
const BYTE_CHECK = 0x06;

export const NO_DATA: Task = { length: 0 };

function reply(bytes: readonly number[], allowed: number = bytes.length): Task {
  return {
    direction: 'in',
    length: Math.min(bytes.length, allowed),
    move: (offset: number, part: Uint8Array): void => part.set(bytes.slice(offset, offset + part.length)),
  };
}

/** The first block and the number of blocks. The top bits of the operation code give the command's size. */
function extentOf(command: Buffer): [number, number] {
  switch (command.readUInt8(0) >> 5) {
    case 0:
      return [command.readUIntBE(1, 3) & 0x1f_ffff, command.readUInt8(4) || 256];
    case 4:
      return [Number(command.readBigUInt64BE(2)), command.readUInt32BE(10)];
    case 5:
      return [command.readUInt32BE(2), command.readUInt32BE(6)];
    default:
      return [command.readUInt32BE(2), command.readUInt16BE(7)];
  }
}

async function onDisk(sense: SenseCode, work: () => void | Promise<void>): Promise<void> {
  try {
    await work();
  } catch (cause) {
    throw new CheckCondition(sense, { cause });
  }
}

/** The SCSI commands of one disk. */
export class LogicalUnit {
  /** Why the last command failed. */
  sense: SenseCode = Sense.none;
  readonly #disk: Disk;
  readonly #labels: Labels;
  readonly #number: number;
  readonly #unitCount: number;
  #loaded = true;
  #locked = false;

  constructor(disk: Disk, labels: Labels, number: number, unitCount: number) {
    this.#disk = disk;
    this.#labels = labels;
    this.#number = number;
    this.#unitCount = unitCount;
  }

  /** As after power-on: an ejected medium is back. */
  reset(): void {
    this.sense = Sense.none;
    this.#loaded = true;
    this.#locked = false;
  }

  /** `command` has 16 bytes. Throws a `CheckCondition`, as the task's calls may. */
  plan(command: Buffer): Task {
    const { sense } = this;
    const byte = (index: number): number => command.readUInt8(index);
    this.sense = Sense.none;
    switch (byte(0)) {
      case Op.requestSense:
        return reply(senseData(sense), byte(4));
      case Op.inquiry:
        if (byte(1) & 1) return reply(vitalProductData(byte(2), this.#labels, this.#number), command.readUInt16BE(3));
        if (byte(2) !== 0) throw new CheckCondition(Sense.badField);
        return reply(inquiryData(this.#labels), command.readUInt16BE(3));
      case Op.modeSense6:
        return reply(modeData(byte(2), this.#disk, false), byte(4));
      case Op.modeSense10:
        return reply(modeData(byte(2), this.#disk, true), command.readUInt16BE(7));
      case Op.readFormatCapacities:
        return reply(formatCapacities(this.#disk, this.#loaded), command.readUInt16BE(7));
      case Op.reportLuns:
        return reply(unitList(this.#unitCount), command.readUInt32BE(6));
      case Op.sendDiagnostic:
        return NO_DATA;
      case Op.preventAllowRemoval:
        return { length: 0, finish: (): void => this.#lock((byte(4) & 1) !== 0) };
      case Op.startStopUnit:
        return { length: 0, finish: (): Promise<void> => this.#startOrStop(byte(4)) };
      default:
        return this.#planWithMedium(command);
    }
  }

  #planWithMedium(command: Buffer): Task {
    const [operation, flags] = [command.readUInt8(0), command.readUInt8(1)];
    if (!Object.values<number>(Op).includes(operation)) throw new CheckCondition(Sense.unknownCommand);
    if (!this.#loaded) throw new CheckCondition(Sense.noMedium);
    switch (operation) {
      case Op.testUnitReady:
        return NO_DATA;
      case Op.readCapacity10:
        return reply(capacity10(this.#disk));
      case Op.serviceActionIn:
        if ((flags & 0x1f) !== READ_CAPACITY_16) throw new CheckCondition(Sense.badField);
        return reply(capacity16(this.#disk), command.readUInt32BE(10));
      case Op.synchronizeCache10:
      case Op.synchronizeCache16:
        return { length: 0, finish: (): Promise<void> => this.#sync() };
      case Op.verify10:
      case Op.verify16:
        if (flags & BYTE_CHECK) throw new CheckCondition(Sense.badField);
        this.#span(command);
        return NO_DATA;
      case Op.read6:
      case Op.read10:
      case Op.read12:
      case Op.read16:
        return this.#read(command);
      default:
        return this.#write(command, operation !== Op.write6 && (flags & FORCE_UNIT_ACCESS) !== 0);
    }
  }

  /** In bytes. */
  #span(command: Buffer): { start: number; length: number } {
    const { blockCount, blockSize } = this.#disk;
    const [first, count] = extentOf(command);
    if (first >= blockCount || first + count > blockCount) throw new CheckCondition(Sense.outOfRange);
    return { start: first * blockSize, length: count * blockSize };
  }

  #read(command: Buffer): Task {
    const { start, length } = this.#span(command);
    const move = (offset: number, part: Uint8Array): Promise<void> =>
      onDisk(Sense.readError, (): void | Promise<void> => this.#disk.read(start + offset, part));
    return { direction: 'in', length, move };
  }

  #write(command: Buffer, mustSync: boolean): Task {
    if (this.#disk.readOnly) throw new CheckCondition(Sense.writeProtected);
    const { start, length } = this.#span(command);
    const move = (offset: number, part: Uint8Array): Promise<void> =>
      onDisk(Sense.writeError, (): void | Promise<void> => this.#disk.write(start + offset, part));
    return {
      direction: 'out',
      length,
      move,
      finish: (): Promise<void> | undefined => (mustSync ? this.#sync() : undefined),
    };
  }

  #sync(): Promise<void> {
    return onDisk(Sense.writeError, (): void | Promise<void> => this.#disk.sync());
  }

  #lock(locked: boolean): void {
    this.#locked = locked;
  }

  async #startOrStop(bits: number): Promise<void> {
    const starts = (bits & 1) !== 0;
    const movesMedium = (bits & 2) !== 0 && bits >> 4 === 0;
    if (movesMedium && !starts && this.#locked) throw new CheckCondition(Sense.removalPrevented);
    if (!starts) await this.#sync();
    if (movesMedium) this.#loaded = starts;
  }
}
