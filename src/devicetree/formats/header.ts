// Zephyr 4.3's devicetree_generated.h: the same macros with the same values.
import { Report } from '../diagnostics.js';
import type { ResolvedNode } from '../resolve/node.js';
import { asResolved, type ResolvedTree } from '../resolve/tree.js';
import type { Devicetree, DevicetreeNode } from '../types.js';
import { identifier, stringLiteral } from './c-text.js';
import { defineProperties, defineTokens } from './header-properties.js';
import { defineSpecialProperties } from './header-special.js';
import { MacroList, nodeId } from './macros.js';

const isEnabled = (node: DevicetreeNode): boolean => node.enabled;
const isPartition = ({ parent }: DevicetreeNode): boolean =>
  parent?.compatibles.some((name: string): boolean => name === 'fixed-partitions' || name === 'fixed-subpartitions') ??
  false;

/** C would silently mix up two nodes whose names differ only in case or punctuation. */
function checkUnique(tree: ResolvedTree, report: Report, what: string, keyOf: (node: ResolvedNode) => unknown): void {
  const owners = new Map<unknown, ResolvedNode>();
  for (const node of tree.nodes) {
    const key = keyOf(node);
    const other = owners.get(key);
    if (other !== undefined)
      report.error(`'${node.path}' and '${other.path}' have the same ${what}, ${key}`, node.source.place);
    if (key !== undefined) owners.set(key, node);
  }
}

function defineIdentity(macros: MacroList, node: ResolvedNode, id: string): void {
  macros.define(`${id}_EXISTS`, 1);
  macros.define(`${id}_PATH`, stringLiteral(node.path));
  macros.define(`${id}_FULL_NAME`, stringLiteral(node.name));
  defineTokens(macros, `${id}_FULL_NAME`, node.name);
  macros.define(`${id}_HASH`, node.hash);
  macros.define(`${id}_NODELABEL_NUM`, node.labels.length);
  macros.defineLoops(`${id}_FOREACH_NODELABEL`, node.labels, ['', '_VARGS']);
  for (const label of node.labels) macros.define(`DT_N_NODELABEL_${identifier(label)}`, id);
  for (const alias of node.aliases) macros.define(`DT_N_ALIAS_${identifier(alias)}`, id);
}

function defineRelatives(macros: MacroList, node: ResolvedNode, id: string): void {
  const ancestors: string[] = [];
  for (let ancestor = node.parent; ancestor !== undefined; ancestor = ancestor.parent) ancestors.push(nodeId(ancestor));
  macros.define(`${id}_PARENT`, ancestors[0]);
  macros.defineLoop(`${id}_FOREACH_ANCESTOR`, ancestors);
  const children = node.children.map(nodeId);
  const enabled = node.children.filter(isEnabled).map(nodeId);
  macros.define(`${id}_CHILD_NUM`, children.length);
  macros.define(`${id}_CHILD_NUM_STATUS_OKAY`, enabled.length);
  macros.defineLoops(`${id}_FOREACH_CHILD`, children);
  macros.defineLoops(`${id}_FOREACH_CHILD_STATUS_OKAY`, enabled);
  for (const [index, child] of children.entries()) macros.define(`${child}_CHILD_IDX`, index);
  macros.define(`${id}_BUS`, node.busController && nodeId(node.busController));
  for (const bus of node.onBuses) macros.define(`${id}_BUS_${identifier(bus)}`, 1);
}

function defineOrdinals(macros: MacroList, node: ResolvedNode, id: string): void {
  const list = (nodes: readonly DevicetreeNode[]): string =>
    nodes.map(({ ordinal }: DevicetreeNode): string => `${ordinal},`).join(' ');
  macros.define(`${id}_ORD`, node.ordinal);
  macros.define(`${id}_ORD_STR_SORTABLE`, String(node.ordinal).padStart(5, '0'));
  macros.define(`${id}_REQUIRES_ORDS`, list(node.dependsOnItself ? [...node.dependsOn, node] : node.dependsOn));
  macros.define(`${id}_SUPPORTS_ORDS`, list(node.requiredBy));
}

function defineInstances(macros: MacroList, compatible: string, nodes: readonly ResolvedNode[]): void {
  const name = identifier(compatible);
  for (const [index, node] of nodes.entries()) macros.define(`DT_N_INST_${index}_${name}`, nodeId(node));
  const enabled = nodes.filter(isEnabled);
  if (enabled.length === 0) return;
  macros.define(`DT_COMPAT_HAS_OKAY_${name}`, 1);
  macros.define(`DT_N_INST_${name}_NUM_OKAY`, enabled.length);
  for (const form of ['', '_VARGS'] as const) {
    macros.defineLoop(`DT_FOREACH_OKAY${form}_${name}`, enabled.map(nodeId), form);
    macros.defineLoop(`DT_FOREACH_OKAY_INST${form}_${name}`, [...enabled.keys()], form);
  }
  for (const node of enabled)
    for (const bus of node.onBuses) macros.define(`DT_COMPAT_${name}_BUS_${identifier(bus)}`, 1);
}

function defineGlobals(macros: MacroList, tree: ResolvedTree): void {
  macros.comment('Chosen nodes');
  for (const [name, node] of tree.chosen) macros.defineExisting(`DT_CHOSEN_${identifier(name)}`, nodeId(node));
  macros.comment('All nodes, and all enabled nodes');
  for (const form of ['', '_VARGS'] as const) {
    macros.defineLoop(`DT_FOREACH${form}_HELPER`, tree.nodes.map(nodeId), form);
    macros.defineLoop(`DT_FOREACH_OKAY${form}_HELPER`, tree.nodes.filter(isEnabled).map(nodeId), form);
  }
  macros.comment('Instances of each compatible, enabled ones first');
  for (const [compatible, nodes] of tree.compatibles) defineInstances(macros, compatible, nodes);
  macros.comment('Flash partitions');
  for (const [index, node] of tree.nodesByOrdinal.filter(isPartition).entries())
    macros.define(`${nodeId(node)}_PARTITION_ID`, index);
  for (const table of tree.byCompatible('fixed-partitions')) {
    for (const partition of table.children) {
      const label = partition.props.get('label');
      if (label?.type === 'string')
        macros.defineExisting(`DT_COMPAT_fixed_partitions_LABEL_${identifier(label.value)}`, nodeId(partition));
    }
  }
}

/**
 * The C header that Zephyr calls `devicetree_generated.h`. `firmware/devicetree.h` has the accessors for it. Throws a
 * `DevicetreeError` for what C cannot hold, such as two nodes whose names differ only in punctuation.
 */
export function toHeader(tree: Devicetree): string {
  const resolved = asResolved(tree);
  const report = new Report();
  checkUnique(resolved, report, 'name in C', nodeId);
  checkUnique(
    resolved,
    report,
    'zephyr,memory-region',
    (node: ResolvedNode): unknown => node.props.get('zephyr,memory-region')?.value,
  );
  const macros = new MacroList();
  macros.comment(
    "Generated by westerly dt, with Zephyr 4.3's macros. Do not edit. Include devicetree.h, not this file.",
  );
  macros.define('DT_DEBRACKET_INTERNAL(...)', '__VA_ARGS__');
  for (const node of resolved.nodesByOrdinal) {
    const id = nodeId(node);
    macros.comment(node.compatible === undefined ? node.path : `${node.path} (${node.compatible})`);
    defineIdentity(macros, node, id);
    defineRelatives(macros, node, id);
    defineOrdinals(macros, node, id);
    report.attempt((): void => defineSpecialProperties(macros, node));
    defineProperties(macros, node);
  }
  defineGlobals(macros, resolved);
  report.throwErrors();
  return macros.toString();
}
