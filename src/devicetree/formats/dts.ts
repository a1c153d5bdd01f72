import { isUtf8 } from 'node:buffer';
import { isAbsolute, relative } from 'node:path';
import { hex } from '../../text/index.js';
import { type Label, type Part, type Reference, type SourceNode, type SourceProperty, targetOf } from '../dts/model.js';
import { locate, type Place } from '../location.js';
import { asResolved } from '../resolve/tree.js';
import type { Devicetree } from '../types.js';
import { commentText } from './c-text.js';

const COMMENT_COLUMN = 56;
const TAB_WIDTH = 8;
const NAMED_ESCAPES: Readonly<Record<string, string>> = {
  '\n': '\\n',
  '\t': '\\t',
  '\r': '\\r',
  '"': '\\"',
  '\\': '\\\\',
};

const hexBytes = (bytes: Uint8Array): string[] =>
  Array.from(bytes, (byte: number): string => byte.toString(16).padStart(2, '0'));

/** Printable UTF-8 stays as it is. Any other byte becomes an escape. */
function quote(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
  const special = encoding === 'utf8' ? /["\\\p{Cc}\p{Cf}\p{Zl}\p{Zp}\ufffd]/gu : /["\\]|[^ -~]/g;
  const escaped = (character: string): string =>
    NAMED_ESCAPES[character] ?? `\\x${hexBytes(Buffer.from(character, encoding)).join('\\x')}`;
  return `"${bytes.toString(encoding).replace(special, escaped)}"`;
}

const referenceText = ({ name }: Reference): string => (name.startsWith('/') ? `&{${name}}` : `&${name}`);

// A reference into an omitted node keeps its value, but has nothing left to name.
function cellText(cell: number | bigint | Reference): string {
  if (typeof cell !== 'object') return hex(cell);
  return targetOf(cell).removed ? hex(targetOf(cell).phandle) : referenceText(cell);
}

function partText(part: Part): string {
  switch (part.kind) {
    case 'string':
      return quote(part.bytes);
    case 'bytes':
      return `[${hexBytes(part.bytes).join(' ')}]`;
    case 'path':
      return targetOf(part.reference).removed ? quote(targetOf(part.reference).path) : referenceText(part.reference);
    case 'cells':
      return `${part.bits === 32 ? '' : `/bits/ ${part.bits} `}<${part.cells.map(cellText).join(' ')}>`;
  }
}

const labelsText = (labels: Iterable<Label>): string =>
  Array.from(labels, ({ name }: Label): string => `${name}: `).join('');

/** A backslash keeps the preprocessor from taking a name such as `#line-cells` for a directive. */
const nameText = (name: string): string =>
  /^#(?:$|(?:if|ifn?def|el(?:se|if|ifn?def)|endif|define|undef|include|include_next|import|line|error|warning|pragma|ident|assert)\b)/.test(
    name,
  )
    ? `\\${name}`
    : name;

function propertyText({ name, labels, parts }: SourceProperty): string {
  return `${labelsText(labels)}${nameText(name)}${parts.length === 0 ? '' : ' = '}${parts.map(partText).join(', ')};`;
}

class Writer {
  readonly lines: string[] = [];
  readonly #fileNames = new Map<string, string>();

  node(node: SourceNode): void {
    this.#line(node.depth, `${labelsText(node.labels.values())}${node.name} {`, node.place);
    for (const property of node.properties.values()) this.#line(node.depth + 1, propertyText(property), property.place);
    let isFirst = node.properties.size === 0;
    for (const child of node.children.values()) {
      if (!isFirst) this.lines.push('');
      isFirst = false;
      this.node(child);
    }
    this.lines.push(`${'\t'.repeat(node.depth)}};`);
  }

  #line(depth: number, text: string, place: Place): void {
    const { file, line } = locate(place);
    const padded = text.padEnd(COMMENT_COLUMN - TAB_WIDTH * depth);
    this.lines.push(`${'\t'.repeat(depth)}${padded} /* ${this.#fileName(file)}:${line} */`);
  }

  /** A file below the working folder is named from there. */
  #fileName(file: string): string {
    let name = this.#fileNames.get(file);
    if (name === undefined) {
      const near = isAbsolute(file) ? relative('.', file) : file;
      name = commentText(near.startsWith('..') ? file : near);
      this.#fileNames.set(file, name);
    }
    return name;
  }
}

/** The merged source, with the origin of each node and property in a comment. */
export function toDts(tree: Devicetree): string {
  const writer = new Writer();
  writer.lines.push('/dts-v1/;', '');
  for (const { address, size } of tree.memoryReservations)
    writer.lines.push(`/memreserve/ ${hex(address)} ${hex(size)};`);
  if (tree.memoryReservations.length > 0) writer.lines.push('');
  writer.node(asResolved(tree).root.source);
  return `${writer.lines.join('\n')}\n`;
}
