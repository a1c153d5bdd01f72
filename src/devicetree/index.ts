/**
 * Reads a devicetree as Zephyr's build does: the C preprocessor, the source language, overlays and bindings. The result
 * is a read-only tree, which can be written as source, JSON, a blob, a C header or a TypeScript module.
 *
 * @packageDocumentation
 */

// # Loading

export { DevicetreeError } from './diagnostics.js';
export { loadDevicetree, parseDevicetree } from './load.js';
export type { LoadOptions, ParseOptions } from './options.js';

// # The tree

export type {
  AddressRange,
  BindingInfo,
  Devicetree,
  DevicetreeNode,
  Diagnostic,
  MapEntry,
  PinState,
  Property,
  PropertyType,
  PropertyValue,
  PropertyValues,
  RawProperty,
  RegEntry,
  SourceLocation,
  Specifier,
} from './types.js';

// # Output formats

export { toDtb } from './formats/dtb.js';
export { toDts } from './formats/dts.js';
export { toHeader } from './formats/header.js';
export { toJson } from './formats/json.js';
export { toTypeScript } from './formats/typescript.js';
