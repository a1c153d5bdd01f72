// What can only be done once the whole source is read: references, phandles and /omit-if-no-ref/.
import { hex } from '../../text/index.js';
import type { Report } from '../diagnostics.js';
import { locate } from '../location.js';
import type { NodeIndex } from './labels.js';
import {
  type Label,
  type Reference,
  referencesOf,
  type SourceNode,
  type SourceProperty,
  type SourceTree,
  targetOf,
} from './model.js';
import { bytesOf } from './values.js';

function checkLabels(nodes: readonly SourceNode[], report: Report): void {
  const seen = new Map<string, Label>();
  const add = (labels: Iterable<Label>): void => {
    for (const label of labels) {
      const earlier = seen.get(label.name);
      if (earlier === undefined) seen.set(label.name, label);
      else report.error(`duplicate label '${label.name}': it is also at ${locate(earlier)}`, label);
    }
  };
  for (const node of nodes) {
    add(node.labels.values());
    for (const property of node.properties.values()) {
      add(property.labels);
      add(property.innerLabels);
    }
  }
}

/** The old `name` property may only repeat the node's name. */
function checkNameProperty(node: SourceNode, report: Report): void {
  const property = node.properties.get('name');
  const expected = node.depth === 0 ? '' : node.name.split('@')[0];
  if (property !== undefined && bytesOf(property).toString('latin1') !== `${expected}\0`) {
    report.warn(`dtc refuses a 'name' property other than "${expected}"`, property.place);
  }
}

function takeWrittenPhandle(property: SourceProperty, owners: Map<number, SourceNode>, report: Report): void {
  const { node, name, place } = property;
  const bytes = bytesOf(property);
  const [reference] = referencesOf(property);
  if (bytes.length !== 4) report.error(`'${name}' must be one cell, but has ${bytes.length} bytes`, place);
  else if (reference !== undefined) {
    if (reference.target !== node) report.error(`'${name}' refers to another node`, place);
  } else {
    const phandle = bytes.readUInt32BE();
    const owner = owners.get(phandle) ?? node;
    if (phandle === 0 || phandle === 0xffffffff) report.error(`${hex(phandle)} cannot be a phandle`, place);
    else if (owner !== node) report.error(`duplicate phandle ${phandle}: '${owner.path}' has it too`, place);
    else if (node.phandle !== 0 && node.phandle !== phandle)
      report.error("'phandle' and 'linux,phandle' differ", place);
    else {
      node.phandle = phandle;
      owners.set(phandle, node);
    }
  }
}

/** Gives each node that a cell refers to the lowest free phandle, in the order of the references. */
function assignPhandles(nodes: readonly SourceNode[], properties: readonly SourceProperty[], report: Report): void {
  const owners = new Map<number, SourceNode>();
  for (const property of properties) {
    if (property.name === 'phandle' || property.name === 'linux,phandle') takeWrittenPhandle(property, owners, report);
  }
  let next = 1;
  const assign = (reference: Reference): void => {
    const node = targetOf(reference);
    if (node.phandle !== 0) return;
    while (owners.has(next)) next++;
    node.phandle = next++;
  };
  for (const { parts } of properties) {
    for (const part of parts) {
      if (part.kind === 'cells') for (const cell of part.cells) if (typeof cell === 'object') assign(cell);
    }
  }
  for (const node of nodes) {
    if (node.phandle === 0) continue;
    const { place = node.place, labels = [] } = node.properties.get('phandle') ?? {};
    const parts = [{ kind: 'cells', bits: 32, cells: [node.phandle] }] as const;
    node.properties.set('phandle', { name: 'phandle', node, place, parts, labels, innerLabels: [] });
  }
}

export function link(tree: SourceTree, index: NodeIndex, report: Report): void {
  const nodes = tree.root.walk();
  const properties = nodes.flatMap((node: SourceNode): SourceProperty[] => [...node.properties.values()]);
  const referenced = new Set<SourceNode>();
  checkLabels(nodes, report);
  for (const property of properties) {
    for (const reference of referencesOf(property)) {
      reference.target = index.find(reference);
      if (reference.target === undefined) report.error(index.explain(reference, report.hasFewErrors), reference);
      else referenced.add(reference.target);
    }
  }
  report.throwErrors();
  assignPhandles(nodes, properties, report);
  for (const node of nodes) {
    checkNameProperty(node, report);
    if (node.omitIfUnreferenced && !node.removed && !referenced.has(node)) node.remove();
  }
  report.throwErrors();
}
