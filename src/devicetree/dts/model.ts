// The tree as the source gives it, before any binding.
import type { Place } from '../location.js';

/** `&label` or `&{/path}`. */
export interface Reference extends Place {
  /** A label, or a path if it starts with `/`. */
  readonly name: string;
  /** Set once the whole source is read. */
  target: SourceNode | undefined;
}

export interface Label extends Place {
  readonly name: string;
}

/** One of the comma-separated parts of a value. Only 64-bit cells are bigints. */
export type Part =
  | { readonly kind: 'cells'; readonly bits: number; readonly cells: readonly (number | bigint | Reference)[] }
  | { readonly kind: 'bytes'; readonly bytes: Uint8Array }
  /** `bytes` has one character for each byte, without the final NUL. */
  | { readonly kind: 'string'; readonly bytes: string }
  | { readonly kind: 'path'; readonly reference: Reference };

export interface SourceProperty {
  readonly name: string;
  readonly node: SourceNode;
  /** Where the value that won is set. */
  readonly place: Place;
  readonly parts: readonly Part[];
  readonly labels: readonly Label[];
  /** Labels inside the value. They name nothing that can be referred to, but must be unique. */
  readonly innerLabels: readonly Label[];
}

export class SourceNode {
  readonly name: string;
  readonly path: string;
  readonly parent: SourceNode | undefined;
  readonly depth: number;
  readonly place: Place;
  readonly labels: Map<string, Label> = new Map();
  readonly properties: Map<string, SourceProperty> = new Map();
  readonly children: Map<string, SourceNode> = new Map();
  omitIfUnreferenced = false;
  removed = false;
  /** 0 while it has none. */
  phandle = 0;

  constructor(name: string, parent: SourceNode | undefined, place: Place) {
    this.name = name;
    this.parent = parent;
    this.place = place;
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    this.path = parent === undefined ? '/' : `${parent.depth === 0 ? '' : parent.path}/${name}`;
  }

  /** This node and all below it, parents first. */
  walk(nodes: SourceNode[] = []): SourceNode[] {
    nodes.push(this);
    for (const child of this.children.values()) child.walk(nodes);
    return nodes;
  }

  /** Follows a path down from here. */
  descend(path: string): SourceNode | undefined {
    let node: SourceNode | undefined = this;
    for (const name of path.split('/')) if (name !== '') node = node?.children.get(name);
    return node;
  }

  remove(): void {
    this.parent?.children.delete(this.name);
    for (const node of this.walk()) node.removed = true;
  }
}

export interface SourceTree {
  readonly root: SourceNode;
  readonly reservations: readonly { readonly address: bigint; readonly size: bigint }[];
}

export function referencesOf(property: SourceProperty): Reference[] {
  const references: Reference[] = [];
  for (const part of property.parts) {
    if (part.kind === 'path') references.push(part.reference);
    else if (part.kind === 'cells') for (const cell of part.cells) if (typeof cell === 'object') references.push(cell);
  }
  return references;
}

export const targetOf = (reference: Reference): SourceNode => reference.target as SourceNode;
