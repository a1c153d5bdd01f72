/** The operation and sense codes of SCSI, and the data that its inquiring commands return (SPC-2 and SBC-2). All is big-endian. */
import type { Disk } from './disks.js';

export const Op = {
  testUnitReady: 0x00,
  requestSense: 0x03,
  read6: 0x08,
  write6: 0x0a,
  inquiry: 0x12,
  modeSense6: 0x1a,
  startStopUnit: 0x1b,
  sendDiagnostic: 0x1d,
  preventAllowRemoval: 0x1e,
  readFormatCapacities: 0x23,
  readCapacity10: 0x25,
  read10: 0x28,
  write10: 0x2a,
  verify10: 0x2f,
  synchronizeCache10: 0x35,
  modeSense10: 0x5a,
  read16: 0x88,
  write16: 0x8a,
  verify16: 0x8f,
  synchronizeCache16: 0x91,
  serviceActionIn: 0x9e,
  reportLuns: 0xa0,
  read12: 0xa8,
  write12: 0xaa,
} as const;
export const READ_CAPACITY_16 = 0x10;
export const SENSE_BYTES = 18;

/** Sense key, additional sense code and qualifier. */
export type SenseCode = readonly [number, number, number];

export const Sense = {
  none: [0x0, 0x00, 0x00],
  noMedium: [0x2, 0x3a, 0x00],
  writeError: [0x3, 0x0c, 0x00],
  readError: [0x3, 0x11, 0x00],
  unknownCommand: [0x5, 0x20, 0x00],
  outOfRange: [0x5, 0x21, 0x00],
  badField: [0x5, 0x24, 0x00],
  noSuchUnit: [0x5, 0x25, 0x00],
  cannotSave: [0x5, 0x39, 0x00],
  removalPrevented: [0x5, 0x53, 0x02],
  writeProtected: [0x7, 0x27, 0x00],
} as const;

/** Ends a command with CHECK CONDITION. */
export class CheckCondition extends Error {
  readonly sense: SenseCode;

  constructor(sense: SenseCode, options?: ErrorOptions) {
    super('CHECK CONDITION', options);
    this.sense = sense;
  }
}

export interface Labels {
  readonly vendor: string;
  readonly product: string;
  readonly revision: string;
}

const Page = { caching: 0x08, all: 0x3f } as const;
const PageControl = { changeable: 1, saved: 3 } as const;
const LAST_32_BIT = 0xffff_ffff;

/** The bytes of a number. */
function be(value: number, length: number): number[] {
  return Array.from(
    { length },
    (_: unknown, index: number): number => Math.floor(value / 256 ** (length - 1 - index)) % 256,
  );
}

const zeros = (length: number): number[] => be(0, length);
const text = (label: string, length: number): Buffer => Buffer.from(label.padEnd(length), 'latin1');

export function senseData([key, code, qualifier]: SenseCode): number[] {
  return [0x70, 0, key, ...zeros(4), 10, ...zeros(4), code, qualifier, ...zeros(4)];
}

/** Sense data in words, where it has a code of `Sense`, and in numbers. */
export function describeSense(data: Uint8Array): string {
  const code = [(data[2] ?? 0) & 0x0f, data[12] ?? 0, data[13] ?? 0];
  const known = Object.entries(Sense).find(([, each]: [string, SenseCode]): boolean => `${each}` === `${code}`);
  const words = known?.[0].replace(/[A-Z]/g, ' $&').toLowerCase() ?? 'check condition';
  return `${words} (sense ${Buffer.from(code).toString('hex')})`;
}

export function inquiryData({ vendor, product, revision }: Labels): number[] {
  const [removable, spc2, format] = [0x80, 4, 2];
  return [0, removable, spc2, format, 31, 0, 0, 0, ...text(vendor, 8), ...text(product, 16), ...text(revision, 4)];
}

export function vitalProductData(page: number, { vendor }: Labels, unit: number): number[] {
  const serial = [...text(String(unit).padStart(4, '0'), 4)];
  const [ascii, vendorBased] = [2, 1];
  const pages: Record<number, number[]> = {
    0: [0x00, 0x80, 0x83],
    128: serial,
    131: [ascii, vendorBased, 0, 8 + serial.length, ...text(vendor, 8), ...serial],
  };
  const body = pages[page];
  if (body === undefined) throw new CheckCondition(Sense.badField);
  return [0, page, ...be(body.length, 2), ...body];
}

/** The write cache is announced, so that hosts send SYNCHRONIZE CACHE. */
export function modeData(selector: number, { readOnly }: Disk, isLong: boolean): number[] {
  const [control, page] = [selector >> 6, selector & 0x3f];
  if (control === PageControl.saved) throw new CheckCondition(Sense.cannotSave);
  if (page !== Page.caching && page !== Page.all) throw new CheckCondition(Sense.badField);
  const caching = [Page.caching, 18, control === PageControl.changeable ? 0 : 0x04, ...zeros(17)];
  const rest = [0, readOnly ? 0x80 : 0, ...zeros(isLong ? 4 : 1), ...caching];
  return [...be(rest.length, isLong ? 2 : 1), ...rest];
}

export function capacity10({ blockCount, blockSize }: Disk): number[] {
  return [...be(Math.min(blockCount - 1, LAST_32_BIT), 4), ...be(blockSize, 4)];
}

export function capacity16({ blockCount, blockSize }: Disk): number[] {
  return [...be(blockCount - 1, 8), ...be(blockSize, 4), ...zeros(20)];
}

export function formatCapacities({ blockCount, blockSize }: Disk, loaded: boolean): number[] {
  return [...be(8, 4), ...be(Math.min(blockCount, LAST_32_BIT), 4), loaded ? 2 : 3, ...be(blockSize, 3)];
}

export function unitList(count: number): number[] {
  const units = Array.from({ length: count }, (_: unknown, unit: number): number[] => [0, unit, ...zeros(6)]);
  return [...be(count * 8, 4), ...zeros(4), ...units.flat()];
}
