import { hex, printableJson } from '../../text/index.js';
import { asResolved } from '../resolve/tree.js';
import type { Devicetree, DevicetreeNode, Property, RegEntry, Specifier } from '../types.js';

/** `Object.fromEntries` keeps a key such as `__proto__` as data. */
export const mapValues = <T, U>(map: ReadonlyMap<string, T>, convert: (value: T) => U): Record<string, U> =>
  Object.fromEntries(Array.from(map, ([key, value]: [string, T]): [string, U] => [key, convert(value)]));

const pathOf = (node: DevicetreeNode): string => node.path;
const hexOf = (value: bigint | undefined): string | undefined => (value === undefined ? undefined : hex(value));
const unlessEmpty = <T>(list: readonly T[]): readonly T[] | undefined => (list.length === 0 ? undefined : list);

export const plainSpecifier = (entry: Specifier | null): object | null =>
  entry && { controller: entry.controller.path, cells: entry.cells, name: entry.name };

/** The value with a path in place of each node. */
export function plainValue(property: Property): unknown {
  switch (property.type) {
    case 'phandle':
    case 'path':
      return property.value.path;
    case 'phandles':
      return property.value.map(pathOf);
    case 'phandle-array':
      return property.value.map(plainSpecifier);
    default:
      return property.value;
  }
}

function plainNode(node: DevicetreeNode): object {
  const props = mapValues(node.props, (property: Property): object => ({
    type: property.type,
    value: plainValue(property),
  }));
  return {
    labels: unlessEmpty(node.labels),
    status: node.status,
    compatible: node.compatible,
    ordinal: node.ordinal,
    hash: node.hash,
    regs: unlessEmpty(
      node.regs.map(({ address, size, name }: RegEntry): object => ({ addr: hexOf(address), size: hexOf(size), name })),
    ),
    interrupts: unlessEmpty(node.interrupts.map(plainSpecifier)),
    props: node.props.size === 0 ? undefined : props,
  };
}

/** The resolved tree as JSON text: `{ aliases, chosen, nodes }`, with a path in place of each reference. */
export function toJson(tree: Devicetree): string {
  const nodes = Object.fromEntries(
    asResolved(tree).nodes.map((node: DevicetreeNode): [string, object] => [node.path, plainNode(node)]),
  );
  const document = { aliases: mapValues(tree.aliases, pathOf), chosen: mapValues(tree.chosen, pathOf), nodes };
  return printableJson(document);
}
