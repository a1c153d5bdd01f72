// The sections that make an ELF file a library of modules. Their layouts are Sound Open Firmware's.

import { outOfRange, WesterlyError } from '../../core/errors.js';
import type { ElfFile, ElfSection } from '../../hw/elf/elf-file.js';
import { hex, printable } from '../../text/index.js';

const MANIFEST_SECTION = '.module';
const BUILD_INFO_SECTIONS: readonly string[] = ['.mod_buildinfo', '.buildinfo'];
const [MANIFEST_BYTES, BUILD_INFO_BYTES] = [120, 8];
const Field = { name: 4, uuid: 12, type: 28, entryPoint: 64, affinity: 72, maxInstances: 76 } as const;
const USER_MODE: number = 1 << 17;
const FORMAT = 0x8000_0000;
const API_VERSION = '5.0.1';

/** What a file says of one of its modules, in Sound Open Firmware's terms. */
export interface ModuleManifest {
  readonly name: string;
  /** In capitals, as in the name of its link. */
  readonly uuid: string;
  /** The word of flags. */
  readonly type: number;
  /** Whether its file runs in a memory domain. */
  readonly userMode: boolean;
  /** The mask of cores that it asks for. It has no effect here. */
  readonly affinity: number;
  /** 0 means no limit. */
  readonly maxInstances: number;
}

export interface LinkedManifest extends ModuleManifest {
  /** The module's interface, or a function that returns it. */
  readonly entryPoint: number;
}

const refusal = (elf: ElfFile, reason: string): Error =>
  new WesterlyError('EPROTO', printable(elf.refusal(reason).message));

export function normalUuid(uuid: string): string {
  const match = /^\{?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\}?$/i.exec(String(uuid));
  if (match === null) throw outOfRange('uuid', 'hexadecimal digits in groups of 8-4-4-4-12', uuid);
  return (match[1] as string).toUpperCase();
}

/** The first three groups are little-endian numbers, and the rest is bytes. */
function uuidAt(entry: Buffer): string {
  const group = (from: number, to: number): Buffer => Buffer.from(entry.subarray(Field.uuid + from, Field.uuid + to));
  return [group(0, 4).reverse(), group(4, 6).reverse(), group(6, 8).reverse(), group(8, 10), group(10, 16)]
    .map((bytes: Buffer): string => bytes.toString('hex').toUpperCase())
    .join('-');
}

export function hasManifests(elf: ElfFile): boolean {
  return elf.sections.some(({ name }: ElfSection): boolean => name === MANIFEST_SECTION);
}

type Reader = (section: ElfSection) => Buffer;

function* entriesOf(elf: ElfFile, names: readonly string[], size: number, read?: Reader): Generator<Buffer> {
  for (const section of elf.sections) {
    if (!names.includes(section.name)) continue;
    const contents = read?.(section) ?? elf.contentsOf(section);
    if (contents.length % size !== 0) {
      throw refusal(elf, `${section.name} has ${contents.length} bytes, which is not whole entries of ${size}`);
    }
    for (let at = 0; at < contents.length; at += size) yield contents.subarray(at, at + size);
  }
}

/** An entry point means something only if `read` gives linked bytes, or the file is an executable. */
export function readManifests(elf: ElfFile, read?: Reader): LinkedManifest[] {
  const manifests = new Map<string, LinkedManifest>();
  for (const entry of entriesOf(elf, [MANIFEST_SECTION], MANIFEST_BYTES, read)) {
    const [uuid, type] = [uuidAt(entry), entry.readUInt32LE(Field.type)];
    if (manifests.has(uuid)) throw refusal(elf, `two of its modules have the UUID ${uuid}`);
    manifests.set(uuid, {
      name: entry.toString('utf8', Field.name, Field.uuid).replace(/\0.*/s, ''),
      uuid,
      type,
      userMode: (type & USER_MODE) !== 0,
      affinity: entry.readUInt32LE(Field.affinity),
      maxInstances: entry.readUInt16LE(Field.maxInstances),
      entryPoint: entry.readUInt32LE(Field.entryPoint),
    });
  }
  if (manifests.size === 0) throw refusal(elf, `it has no manifest in a ${MANIFEST_SECTION} section`);
  return [...manifests.values()];
}

/** One for each build info, as `5.0.1`. */
export function readApiVersions(elf: ElfFile): string[] {
  return Array.from(entriesOf(elf, BUILD_INFO_SECTIONS, BUILD_INFO_BYTES), (entry: Buffer): string => {
    const [format, version] = [entry.readUInt32LE(0), entry.readUInt32LE(4)];
    if (format !== FORMAT) throw refusal(elf, `its build info has the format ${hex(format, 8)}, not ${hex(FORMAT, 8)}`);
    return `${version >>> 20}.${(version >>> 10) & 1023}.${version & 1023}`;
  });
}

export function checkBuildInfo(elf: ElfFile): void {
  const versions = readApiVersions(elf);
  if (versions.length === 0) throw refusal(elf, `it has no build info in ${BUILD_INFO_SECTIONS.join(' or ')}`);
  const other = versions.find((version: string): boolean => version !== API_VERSION);
  if (other !== undefined) throw refusal(elf, `it is built for the module API ${other}, and this is ${API_VERSION}`);
}
