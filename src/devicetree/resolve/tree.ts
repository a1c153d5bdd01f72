import { wrongType } from '../../core/errors.js';
import type { SourceTree } from '../dts/model.js';
import type { Devicetree, Diagnostic } from '../types.js';
import { ResolvedNode } from './node.js';

/** The steps of `resolve` fill in the tables. */
export class ResolvedTree implements Devicetree {
  readonly root: ResolvedNode;
  readonly nodes: ResolvedNode[] = [];
  readonly nodesByOrdinal: ResolvedNode[] = [];
  readonly labels: Map<string, ResolvedNode> = new Map();
  readonly aliases: Map<string, ResolvedNode> = new Map();
  readonly chosen: Map<string, ResolvedNode> = new Map();
  readonly hashes: Map<string, ResolvedNode> = new Map();
  readonly compatibles: Map<string, ResolvedNode[]> = new Map();
  readonly memoryReservations: Devicetree['memoryReservations'];
  warnings: readonly Diagnostic[] = [];
  vendors: ReadonlyMap<string, string> = new Map();
  /** False when the bindings are not meant to cover the whole tree. */
  controllersNeedBindings = false;
  readonly #paths = new Map<string, ResolvedNode>();
  readonly #phandles = new Map<number, ResolvedNode>();

  constructor(source: SourceTree) {
    this.memoryReservations = source.reservations;
    for (const sourceNode of source.root.walk()) {
      const parent = sourceNode.parent && this.#paths.get(sourceNode.parent.path);
      const node = new ResolvedNode(sourceNode, parent, this);
      parent?.children.push(node);
      this.nodes.push(node);
      this.#paths.set(node.path, node);
      if (sourceNode.phandle !== 0) this.#phandles.set(sourceNode.phandle, node);
      for (const label of node.labels) this.labels.set(label, node);
    }
    this.root = this.nodes[0] as ResolvedNode;
  }

  byPath(path: string): ResolvedNode | undefined {
    const exact = this.#paths.get(path);
    if (exact !== undefined) return exact;
    const [alias = ''] = path.split('/', 1);
    const start = path.startsWith('/') ? this.root : this.aliases.get(alias);
    const found = start?.source.descend(path.slice(alias.length));
    return found && this.#paths.get(found.path);
  }

  byLabel(label: string): ResolvedNode | undefined {
    return this.labels.get(label);
  }

  byAlias(alias: string): ResolvedNode | undefined {
    return this.aliases.get(alias);
  }

  byChosen(name: string): ResolvedNode | undefined {
    return this.chosen.get(name);
  }

  byHash(hash: string): ResolvedNode | undefined {
    return this.hashes.get(hash);
  }

  byPhandle(phandle: number): ResolvedNode | undefined {
    return this.#phandles.get(phandle);
  }

  byCompatible(compatible: string): readonly ResolvedNode[] {
    return this.compatibles.get(compatible) ?? [];
  }
}

/** The output formats need more than the public interface shows. */
export function asResolved(tree: Devicetree): ResolvedTree {
  if (tree instanceof ResolvedTree) return tree;
  throw wrongType('tree', 'the result of loadDevicetree or parseDevicetree', tree);
}
