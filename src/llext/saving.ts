// Saves a machine's extensions, and links them again. snapshot.ts has the format.
import { WesterlyError } from '../core/errors.js';
import { Rights, type Span } from '../hw/runtime/part.js';
import { printable } from '../text/index.js';
import type { Extension } from './extension.js';
import type { ExtensionHost } from './host.js';
import type { Protection } from './link/layout.js';
import { checkName, type Loader } from './loader.js';
import type { GuestMemory } from './memory.js';
import { readSnapshot, type SavedExtension, writeSnapshot } from './snapshot.js';

const writableOf = ({ protections }: Extension): Protection[] =>
  protections.filter(({ rights }: Protection): boolean => (rights & Rights.write) !== 0);

function checkSavable(host: ExtensionHost, extension: Extension, chosen: ReadonlySet<Extension>): void {
  const { name, dependencies } = extension;
  const refuse = (code: string, reason: string): Error => new WesterlyError(code, `Cannot save ${name}: ${reason}`);
  if (host.byName(name) !== extension) throw refuse('ENOENT', 'it is not loaded here');
  if (extension.isBusy) throw refuse('EBUSY', 'a call to it has not ended');
  const absent = dependencies.find((provider: Extension): boolean => !chosen.has(provider));
  if (absent !== undefined) throw refuse('ENOENT', `it depends on ${absent.name}, which is not being saved`);
}

export function saveExtensions(host: ExtensionHost, extensions: Iterable<Extension>): Uint8Array {
  const chosen = new Set(extensions);
  for (const extension of chosen) checkSavable(host, extension, chosen);
  const saved: SavedExtension[] = [];
  // The host's order has providers first.
  for (const extension of host) {
    if (!chosen.has(extension)) continue;
    const { name, base, state, loads, file, imports, regions } = extension;
    const memory = Buffer.concat(
      writableOf(extension).map((span: Span): Buffer => host.memory.read(span.base, span.size)),
    );
    saved.push({ name, base, state, loads, imports: [...imports], regions: JSON.stringify(regions), file, memory });
  }
  return writeSnapshot(saved);
}

function resume(extension: Extension, saved: SavedExtension, memory: GuestMemory): void {
  const stale = (reason: string): Error =>
    new WesterlyError('ESTALE', printable(`Cannot restore ${saved.name}: ${reason}`));
  const before = new Map(saved.imports);
  const moved = [...new Set([...before.keys(), ...extension.imports.keys()])].filter(
    (name: string): boolean => before.get(name) !== extension.imports.get(name),
  );
  if (moved.length > 0) throw stale(`these imports are not where they were: ${moved.join(', ')}`);
  if (JSON.stringify(extension.regions) !== saved.regions) throw stale('its regions are not where they were');
  let at = 0;
  for (const { base, size } of writableOf(extension)) {
    memory.write(base, saved.memory.subarray(at, at + size));
    at += size;
  }
  extension.resume(saved.state, saved.loads);
}

export function restoreExtensions(loader: Loader, memory: GuestMemory, snapshot: Uint8Array): Extension[] {
  const restored: Extension[] = [];
  try {
    for (const saved of readSnapshot(snapshot)) {
      const { name, file, base } = saved;
      checkName(name);
      if (loader.extensions.has(name)) throw new WesterlyError('EEXIST', `Cannot restore ${name}: it is loaded`);
      const extension = loader.load({ name, label: `the saved ${name}`, file, base });
      restored.push(extension);
      resume(extension, saved, memory);
    }
    return restored;
  } catch (error) {
    for (const extension of restored.reverse()) {
      extension.loads = 1;
      extension.unload();
    }
    throw error;
  }
}
