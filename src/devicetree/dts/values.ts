// Reads a property's value as one of the bindings' types. As in Zephyr, the way it is written decides.

import { isUtf8 } from 'node:buffer';
import { plural } from '../../text/index.js';
import { fail } from '../diagnostics.js';
import { MAX_CELL_COUNT } from '../limits.js';
import type { PropertyType } from '../types.js';
import { type Part, type Reference, type SourceNode, type SourceProperty, targetOf } from './model.js';

/** How a value of each type is written. */
const SPELLINGS: Readonly<Record<PropertyType, string>> = {
  boolean: ';',
  int: ' = <1>;',
  array: ' = <1 2 3>;',
  'uint8-array': ' = [01 02];',
  string: ' = "text";',
  'string-array': ' = "one", "two";',
  phandle: ' = <&label>;',
  phandles: ' = <&one &two>;',
  'phandle-array': ' = <&one 1 2>, <&two 3 4>;',
  path: ' = &label;',
};

export const PROPERTY_TYPES: readonly string[] = Object.keys(SPELLINGS);

/** The narrowest type that the value is written as. */
export function formOf({ parts }: SourceProperty): PropertyType | 'compound' {
  const [first] = parts;
  if (first === undefined) return 'boolean';
  if (first.kind === 'string') {
    if (parts.length === 1) return 'string';
    return parts.every((part: Part): boolean => part.kind === 'string') ? 'string-array' : 'compound';
  }
  if (first.kind !== 'cells') {
    if (parts.length > 1) return 'compound';
    return first.kind === 'path' ? 'path' : 'uint8-array';
  }
  let numbers = 0;
  let references = 0;
  for (const part of parts) {
    if (part.kind !== 'cells' || part.bits !== 32) return 'compound';
    for (const cell of part.cells) {
      if (typeof cell === 'object') references++;
      else numbers++;
    }
  }
  if (references === 0) return numbers === 1 && parts.length === 1 ? 'int' : 'array';
  if (numbers > 0) return 'phandle-array';
  return references === 1 ? 'phandle' : 'phandles';
}

export const describeProperty = (property: SourceProperty): string => `'${property.name}' of '${property.node.path}'`;

function failType(property: SourceProperty, type: PropertyType): never {
  const wanted = `must have type ${type}, as in '${property.name}${SPELLINGS[type]}'`;
  return fail(`${describeProperty(property)} ${wanted}, but is written as ${formOf(property)}`, property.place);
}

/** Fails unless the value is written as `type` or as one of the narrower `others`. */
export function checkForm(property: SourceProperty, type: PropertyType, ...others: string[]): void {
  const form = formOf(property);
  if (form !== type && !others.includes(form)) failType(property, type);
}

/** A node that no reference has been resolved to yet has phandle 0. */
const cellValue = (cell: number | bigint | Reference): number =>
  typeof cell === 'object' ? targetOf(cell).phandle : Number(cell);

function partBytes(part: Part): Uint8Array {
  if (part.kind === 'bytes') return part.bytes;
  if (part.kind !== 'cells')
    return Buffer.from(`${part.kind === 'path' ? targetOf(part.reference).path : part.bytes}\0`, 'latin1');
  const width = part.bits / 8;
  const bytes = Buffer.alloc(width * part.cells.length);
  for (const [index, cell] of part.cells.entries()) {
    if (typeof cell === 'bigint') bytes.writeBigUInt64BE(cell, index * width);
    else bytes.writeUIntBE(cellValue(cell), index * width, width);
  }
  return bytes;
}

export const bytesOf = (property: SourceProperty): Buffer => Buffer.concat(property.parts.map(partBytes));

/** The value as 32-bit cells, however it is written. */
export function cellsOf(property: SourceProperty): number[] {
  const cells: number[] = [];
  for (const part of property.parts) {
    if (part.kind !== 'cells' || part.bits !== 32) return cellsOfBytes(property);
    for (const cell of part.cells) cells.push(cellValue(cell));
  }
  return cells;
}

function cellsOfBytes(property: SourceProperty): number[] {
  const bytes = bytesOf(property);
  if (bytes.length % 4 !== 0) {
    fail(`${describeProperty(property)} must be 32-bit cells, but has ${bytes.length} bytes`, property.place);
  }
  return Array.from({ length: bytes.length / 4 }, (_: unknown, index: number): number => bytes.readUInt32BE(4 * index));
}

export function intOf(property: SourceProperty): number {
  checkForm(property, 'int');
  return cellsOf(property)[0] as number;
}

function textOf(part: Part, property: SourceProperty): string {
  const { bytes } = part as Extract<Part, { kind: 'string' }>;
  if (!/[\x80-\xff]/.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  if (!isUtf8(buffer)) fail(`${describeProperty(property)} is not valid UTF-8`, property.place);
  return buffer.toString();
}

export function stringOf(property: SourceProperty): string {
  checkForm(property, 'string');
  return textOf(property.parts[0] as Part, property);
}

export function stringsOf(property: SourceProperty): string[] {
  checkForm(property, 'string-array', 'string');
  return property.parts.flatMap((part: Part): string[] => textOf(part, property).split('\0'));
}

/** The path that a value of type `path` gives, which may start with an alias. */
export function pathOf(property: SourceProperty): string {
  checkForm(property, 'path', 'string');
  const part = property.parts[0] as Part;
  return part.kind === 'path' ? targetOf(part.reference).path : textOf(part, property);
}

/** Cuts a value into entries of `size` cells. `layout` says where the size comes from. */
export function entriesOf(property: SourceProperty, size: number, layout: string): number[][] {
  const cells = cellsOf(property);
  if (cells.length > 0 && (size === 0 || cells.length % size !== 0)) {
    const count = plural(cells.length, 'cell');
    fail(`${describeProperty(property)} has ${count}, but each entry takes ${size} (${layout})`, property.place);
  }
  const entries: number[][] = [];
  for (let at = 0; at < cells.length; at += size) entries.push(cells.slice(at, at + size));
  return entries;
}

/** The node's `#<space>-cells`. */
export function cellCountOf(node: SourceNode | undefined, space: string): number | undefined {
  const property = node?.properties.get(`#${space}-cells`);
  const count = property && intOf(property);
  if (count !== undefined && count > MAX_CELL_COUNT) {
    fail(`'#${space}-cells' is ${count}, above the limit of ${MAX_CELL_COUNT}`, property?.place);
  }
  return count;
}

/** The strings of the node's `<space>-names`, which must be one for each of `count` entries. */
export function namesOf(node: SourceNode, space: string, count: number): readonly string[] {
  const property = node.properties.get(`${space}-names`);
  if (property === undefined) return [];
  const names = stringsOf(property);
  if (names.length !== count) {
    fail(
      `${describeProperty(property)} must have one name for each entry, ${count}, but has ${names.length}`,
      property.place,
    );
  }
  return names;
}
