// What a file would load as, with no board.
import { WesterlyError } from '../core/errors.js';
import type { ElfSection } from '../hw/elf/elf-file.js';
import { type RsaKey, readPublicKeys } from './keys.js';
import { Layout } from './link/layout.js';
import { LinkedImage } from './link/linker.js';
import { type ImportedSymbol, ObjectFile, type RegionName } from './link/object-file.js';
import { relocationName } from './link/relocations.js';
import {
  checkBuildInfo,
  hasManifests,
  type ModuleManifest,
  readApiVersions,
  readManifests,
} from './modules/manifest.js';
import { checkOptionNames } from './options.js';
import { unwrap } from './signature.js';
import { type ExtensionSource, pathOf, readSource } from './source.js';

/** Any aligned address would do for the trial link. */
const TRIAL_BASE = 0x1000_0000;
const MOST_PROBLEMS = 100;

/** A section of an extension's ELF file. `type` and `flags` are ELF's numbers. */
export interface SectionHeader {
  readonly index: number;
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  /** In the ELF file. */
  readonly offset: number;
  readonly size: number;
  readonly alignment: number;
  /** Undefined if it is not loaded. */
  readonly region: RegionName | undefined;
}

/** What a file would load as. `westerly ext inspect --json` prints it. */
export interface ExtensionReport {
  /** Of this shape. Later releases may add fields without raising it. */
  readonly version: 1;
  /** `gcc -c` and `ld -r` make objects, and `ld.lld -shared` shared libraries. */
  readonly kind: 'object' | 'shared';
  /** The bytes of heap that it takes. */
  readonly size: number;
  /**
   * Undefined if it is not signed. `keyId` is the SHA-256 of the signer's key, and `verified` is false unless a key was
   * given.
   */
  readonly signature: { readonly keyId: string; readonly verified: boolean } | undefined;
  /** These offsets count from where the extension is loaded. */
  readonly regions: readonly { name: RegionName; offset: number; size: number }[];
  readonly exports: readonly { name: string; offset: number }[];
  readonly sections: readonly SectionHeader[];
  /** A weak one is 0 if nobody exports it. */
  readonly imports: readonly { name: string; weak: boolean }[];
  /** Those that change a loaded section. */
  readonly relocations: readonly { section: string; offset: number; type: string; symbol: string; addend: number }[];
  readonly modules: readonly ModuleManifest[];
  /** The module API that it was built for, as in `5.0.1`. Undefined if it has no build info. */
  readonly apiVersion: string | undefined;
  /** What would fail a load on any board: the first 100. */
  readonly problems: readonly string[];
}

export function headerOf(file: ObjectFile, section: ElfSection): SectionHeader {
  const { index, name, type, flags, offset, size, alignment } = section;
  return { index, name, type, flags, offset, size, alignment, region: file.sections.get(index)?.region };
}

/**
 * Reads a file and links it on trial, with no board. Rejects if it is no extension, or if there is a `key` (or several)
 * and none has signed it.
 */
export async function inspectExtension(
  source: ExtensionSource,
  options: { readonly key?: RsaKey | readonly RsaKey[] | undefined } = {},
): Promise<ExtensionReport> {
  checkOptionNames(options, ['key']);
  const label = pathOf(source) ?? 'the extension';
  const envelope = unwrap(await readSource(source, label), label, readPublicKeys(options.key));
  const file = new ObjectFile(envelope.elf, label);
  const { elf } = file;
  const layout = new Layout(file);
  const problems = new Set<string>();
  const note = ({ message }: Error): unknown => problems.size < MOST_PROBLEMS && problems.add(message);
  const attempt = <Result>(read: () => Result): Result | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof WesterlyError)) throw error;
      note(error);
      return undefined;
    }
  };
  const imports = new Map(file.imports.map(({ name }: ImportedSymbol): [string, number] => [name, 0]));
  const image = new LinkedImage(layout, TRIAL_BASE, imports, note);
  const regions: ExtensionReport['regions'][number][] = [];
  for (const [name, { base, size }] of layout.regions) regions.push({ name, offset: base, size });
  const exports: ExtensionReport['exports'][number][] = [];
  for (const [name, address] of attempt((): Map<string, number> => image.readExports()) ?? []) {
    exports.push({ name, offset: address - TRIAL_BASE });
  }
  const relocations: ExtensionReport['relocations'][number][] = [];
  for (const { header, relocations: entries } of file.sections.values()) {
    for (const { offset, type, symbol, addend } of entries) {
      relocations.push({
        section: header.name,
        offset,
        type: relocationName(type),
        symbol: file.symbolName(symbol),
        addend,
      });
    }
  }
  const modules: ModuleManifest[] = [];
  if (hasManifests(elf)) {
    attempt((): void => checkBuildInfo(elf));
    attempt((): void => {
      for (const { entryPoint: _, ...manifest } of readManifests(elf)) modules.push(manifest);
    });
  }
  return {
    version: 1,
    kind: file.isShared ? 'shared' : 'object',
    size: layout.size,
    signature: envelope.signature && { keyId: envelope.signature.keyId, verified: options.key !== undefined },
    regions,
    exports,
    sections: elf.sections.map((section: ElfSection): SectionHeader => headerOf(file, section)),
    imports: file.imports,
    relocations,
    modules,
    apiVersion: attempt((): string | undefined => readApiVersions(elf)[0]),
    problems: [...problems],
  };
}
