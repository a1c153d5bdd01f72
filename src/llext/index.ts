/**
 * Loadable extensions: RV32 ELF objects that are linked into a running board and called on a hart of their own.
 * `Machine.boot({ extensions })` gives the `ExtensionHost`. The functions here inspect, sign and install files, and need
 * no board.
 *
 * @packageDocumentation
 */

// # Loading

export type { Extension, ExtensionState, LoadedSection } from './extension.js';
export type { ExtensionHost } from './host.js';
export type { ExtensionOptions } from './options.js';
export type { ExtensionLoader, ExtensionSource } from './source.js';

// # Calls

export type { CallOptions, HostArguments, HostCall, HostFunction } from './caller.js';
export type { CallArgument, CallResults } from './frame.js';

// # Memory

export type { MemoryDomain, PartitionAccess } from './domain.js';
export type { HeapStats } from './heap.js';
export type { GuestBuffer, GuestMemory } from './memory.js';

// # Signed modules

export type { RsaKey } from './keys.js';
export { type InstallOptions, installModules } from './modules/install.js';
export type { ModuleInstance, StreamSetup } from './modules/instance.js';
export type { InstanceOptions, ModuleLibrary } from './modules/library.js';
export type { ModuleManifest } from './modules/manifest.js';
export { signExtension } from './signature.js';

// # Inspecting and linking

export { type ExtensionReport, inspectExtension, type SectionHeader } from './inspect.js';
export type { RegionName } from './link/object-file.js';
export { applyRelocation, type RelocationSite } from './link/relocations.js';
