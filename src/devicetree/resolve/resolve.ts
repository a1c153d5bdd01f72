import { hex } from '../../text/index.js';
import type { Binding } from '../bindings/binding.js';
import { BindingLibrary, readVendors } from '../bindings/library.js';
import { fail, Report } from '../diagnostics.js';
import type { SourceTree } from '../dts/model.js';
import { describeProperty, formOf, stringOf, stringsOf } from '../dts/values.js';
import { didYouMean } from '../suggest.js';
import { isPciDevice, readRanges, readRegisters, readUnitAddress } from './addresses.js';
import type { ResolvedNode } from './node.js';
import { assignOrdinals } from './ordinals.js';
import { applyBinding, inferBinding, readPinStates, STATUSES } from './properties.js';
import { readPath } from './read-value.js';
import { readInterrupts } from './specifiers.js';
import { ResolvedTree } from './tree.js';

type BindingFinder = (node: ResolvedNode) => Binding | undefined;

export function indexHashes(tree: Pick<ResolvedTree, 'nodes' | 'hashes'>, report: Report): void {
  for (const node of tree.nodes) {
    const other = tree.hashes.get(node.hash);
    if (other !== undefined)
      report.error(`hash collision between '${node.path}' and '${other.path}'`, node.source.place);
    tree.hashes.set(node.hash, node);
  }
}

function readStatus(node: ResolvedNode): void {
  const property = node.source.properties.get('status');
  if (property === undefined) return;
  const status = stringOf(property);
  node.status = status === 'ok' ? 'okay' : status;
  if (STATUSES.includes(status)) return;
  const known = STATUSES.slice(1);
  fail(
    `unknown status "${status}"${didYouMean(status, known) || `; expected one of ${known.join(', ')}`}`,
    property.place,
  );
}

function readCompatibles(node: ResolvedNode): void {
  const property = node.source.properties.get('compatible');
  if (property === undefined) return;
  node.compatibles = stringsOf(property);
  const bad = node.compatibles.find((compatible: string): boolean => !/^[a-zA-Z][\w,+.-]+$/.test(compatible));
  if (bad !== undefined) {
    fail(`the compatible "${bad}" must be a letter and then one or more letters, digits or , + - . _`, property.place);
  }
}

function indexCompatibles(tree: ResolvedTree): void {
  for (const node of tree.nodes.toSorted(
    (a: ResolvedNode, b: ResolvedNode): number => Number(b.enabled) - Number(a.enabled),
  )) {
    for (const compatible of new Set(node.compatibles)) {
      const nodes = tree.compatibles.get(compatible);
      if (nodes === undefined) tree.compatibles.set(compatible, [node]);
      else nodes.push(node);
    }
  }
}

function indexAliases(tree: ResolvedTree, report: Report): void {
  for (const [name, property] of tree.byPath('/aliases')?.source.properties ?? []) {
    if (name === 'phandle') continue;
    if (!/^[a-z\d-]+$/.test(name)) report.error(`the alias '${name}' may hold only a-z, 0-9 and '-'`, property.place);
    const node = report.attempt((): ResolvedNode => readPath(tree.root, property));
    node?.aliases.push(name);
    if (node !== undefined) tree.aliases.set(name, node);
  }
  // What names no node, such as `bootargs`, is no mistake here.
  const ignored = new Report();
  for (const [name, property] of tree.byPath('/chosen')?.source.properties ?? []) {
    const node = ignored.attempt((): ResolvedNode => readPath(tree.root, property));
    if (node !== undefined) tree.chosen.set(name, node);
    else if (formOf(property) === 'phandle')
      report.warn(
        `${describeProperty(property)} chooses no node; write the reference without '<' and '>'`,
        property.place,
      );
  }
}

function openLibraries(
  tree: ResolvedTree,
  folders: readonly string[],
  fallback: readonly string[],
  report: Report,
): BindingFinder {
  const wanted = [...tree.compatibles.keys()];
  const own = new BindingLibrary(folders, new Set(wanted), report);
  const missing = wanted.filter((compatible: string): boolean => !own.has(compatible));
  const spare = new BindingLibrary(fallback, new Set(missing), report);
  return (node: ResolvedNode): Binding | undefined => {
    for (const compatible of node.compatibles) {
      const binding = (own.has(compatible) ? own : spare).find(compatible, node.onBuses);
      if (binding !== undefined) return binding;
    }
    // Many nodes have no binding by design, so only a near miss is worth a word.
    for (const compatible of node.enabled ? node.compatibles : []) {
      const cause = own.explainMiss(compatible, node.onBuses);
      if (cause !== undefined) report.warn(`'${node.path}' has no binding: ${cause}`, node.source.place);
    }
    return undefined;
  };
}

function matchBinding(node: ResolvedNode, find: BindingFinder, report: Report): Binding | undefined {
  if (node.compatibles.length === 0) {
    return node.path === '/zephyr,user' || node.path === '/cpus'
      ? inferBinding(node, report)
      : node.parent?.binding?.child;
  }
  if (node.path === '/zephyr,user')
    report.error("'/zephyr,user' cannot have a compatible: its binding is inferred", node.source.place);
  return find(node);
}

/** The part of a node that needs only its ancestors. */
function placeNode(node: ResolvedNode, find: BindingFinder, report: Report): void {
  const { parent } = node;
  // Partitions are the same on every kind of flash, so they are on no bus.
  if (!node.compatibles.includes('fixed-partitions'))
    node.busController = parent?.binding?.buses.length ? parent : parent?.busController;
  node.binding = matchBinding(node, find, report);
  node.ranges = report.attempt((): ResolvedNode['ranges'] => readRanges(node)) ?? [];
  node.regs = report.attempt((): ResolvedNode['regs'] => readRegisters(node)) ?? [];
  node.unitAddress = readUnitAddress(node);
  const address = node.regs[0]?.address;
  if (address !== undefined && node.unitAddress !== undefined && address !== node.unitAddress && !isPciDevice(node)) {
    const reg = node.source.properties.get('reg');
    report.warn(
      `${reg && describeProperty(reg)} starts at ${hex(address)}, which is not the node's unit address`,
      reg?.place,
    );
  }
}

/** Applies the bindings. Mistakes go to the report, and leave the part that they are in empty. */
export function resolve(
  source: SourceTree,
  folders: readonly string[],
  fallback: readonly string[],
  report: Report,
): ResolvedTree {
  const tree = new ResolvedTree(source);
  tree.controllersNeedBindings = folders.length > 0 && fallback.length === 0;
  tree.vendors = readVendors(folders);
  indexHashes(tree, report);
  indexAliases(tree, report);
  for (const node of tree.nodes) {
    report.attempt((): void => readStatus(node));
    report.attempt((): void => readCompatibles(node));
  }
  indexCompatibles(tree);
  const find = openLibraries(tree, folders, fallback, report);
  for (const node of tree.nodes) placeNode(node, find, report);
  for (const node of tree.nodes) {
    applyBinding(node, report);
    node.interrupts = report.attempt((): ResolvedNode['interrupts'] => readInterrupts(node)) ?? [];
    node.pinStates = report.attempt((): ResolvedNode['pinStates'] => readPinStates(node)) ?? [];
  }
  assignOrdinals(tree, report);
  return tree;
}
