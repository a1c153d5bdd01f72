import { isAlias, isMap, isScalar, isSeq, type Node, parseDocument, type Scalar, type YAMLError } from 'yaml';
import { formatCodePoint } from '../../text/index.js';
import { fail } from '../diagnostics.js';
import { MAX_BINDING_VALUES, MAX_NESTING } from '../limits.js';
import type { Place, SourceText } from '../location.js';
import { parseInteger } from '../operators.js';
import { joinLooseLines } from './loose-yaml.js';

export type Value = string | number | boolean | null | readonly Value[] | Mapping;
export type Mapping = ReadonlyMap<string, Entry>;

/** A value with the place of its key, which it keeps through every include. */
export interface Entry {
  readonly value: Value;
  readonly place: Place;
}

export const isMapping = (value: Value | undefined): value is Mapping => value instanceof Map;
export const isList = (value: Value | undefined): value is readonly Value[] => Array.isArray(value);
export const showValue = (value: Value): string =>
  isMapping(value) ? 'a mapping' : JSON.stringify(value).slice(0, 200);

/** Types an unquoted word as Zephyr's YAML 1.1 reader does: `on` is true and `010` is 8, but `y` and `1e3` are text. */
function plainValue(text: string): Value {
  if (/^(?:|~|null|Null|NULL)$/.test(text)) return null;
  if (/^(?:true|True|TRUE|yes|Yes|YES|on|On|ON)$/.test(text)) return true;
  if (/^(?:false|False|FALSE|no|No|NO|off|Off|OFF)$/.test(text)) return false;
  const [, sign, digits] = /^([-+]?)(0b_*[01][01_]*|0x_*[\da-fA-F][\da-fA-F_]*|0[0-7_]*|[1-9][\d_]*)$/.exec(text) ?? [];
  if (digits !== undefined && digits.length <= 100) {
    const magnitude = parseInteger(digits.replaceAll('_', '')) as bigint;
    return Number(sign === '-' ? -magnitude : magnitude);
  }
  return /^[-+]?\d+\.\d*$/.test(text) ? Number(text) : text;
}

const TOO_DEEP = `this YAML nests deeper than the limit of ${MAX_NESTING}`;

class Converter {
  readonly #source: SourceText;
  readonly #anchors = new Map<string, unknown>();
  #count = 0;

  constructor(source: SourceText) {
    this.#source = source;
  }

  #placeOf(node: unknown): Place {
    return { source: this.#source, offset: (node as Node | null)?.range?.[0] ?? 0 };
  }

  convert(node: unknown, depth: number): Value {
    if (depth > MAX_NESTING) fail(TOO_DEEP, this.#placeOf(node));
    if (++this.#count > MAX_BINDING_VALUES) {
      fail(`this YAML has more values than the limit of ${MAX_BINDING_VALUES}`, this.#placeOf(node));
    }
    if (isAlias(node)) {
      const target =
        this.#anchors.get(node.source) ?? fail(`unknown YAML anchor '${node.source}'`, this.#placeOf(node));
      return this.convert(target, depth + 1);
    }
    const anchor = (node as Scalar | null)?.anchor;
    if (anchor !== undefined) this.#anchors.set(anchor, node);
    if (isScalar(node)) return this.#scalar(node);
    if (isSeq(node)) return node.items.map((item: unknown): Value => this.convert(item, depth + 1));
    if (!isMap(node)) return null;
    const mapping = new Map<string, Entry>();
    for (const pair of node.items) {
      const place = this.#placeOf(pair.key);
      const key = isScalar(pair.key) ? String(pair.key.value) : fail('a key must be plain text', place);
      const value = this.convert(pair.value, depth + 1);
      if (key !== '<<') mapping.set(key, { value, place });
      else {
        for (const base of isList(value) ? value : [value]) {
          if (!isMapping(base)) fail("'<<' takes a mapping or a list of them", place);
          for (const [name, entry] of base) if (!mapping.has(name)) mapping.set(name, entry);
        }
      }
    }
    return mapping;
  }

  #scalar(node: Scalar): Value {
    const text = String(node.value ?? '').toWellFormed();
    return node.type === 'PLAIN' && !node.tag?.endsWith(':str') ? plainValue(text) : text;
  }
}

/** The library recurses, so the densest ways to nest are refused before it sees them. */
function checkNesting(source: SourceText): void {
  const deep = new RegExp(`(?:[[{]\\s*|[-?] +){${MAX_NESTING}}`).exec(source.text);
  if (deep !== null) fail(TOO_DEEP, { source, offset: deep.index });
}

function parse(text: string): { contents: unknown; error: YAMLError | undefined } {
  const { contents, errors } = parseDocument(text, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  // Zephyr's reader needs no space before a comment that follows a quote or a bracket.
  return {
    contents,
    error: errors.find(({ code, pos }: YAMLError): boolean => code !== 'MISSING_CHAR' || text[pos[0]] !== '#'),
  };
}

/** A pasted no-break space looks like a space, so the library's message alone would be a riddle. */
function refuse(source: SourceText, { message, pos: [offset] }: YAMLError): never {
  const line = source.text.slice(source.text.lastIndexOf('\n', offset) + 1).split('\n', 1)[0] ?? '';
  const space = /[^\P{Zs} ]/u.exec(line)?.[0];
  const hint = space === undefined ? '' : `; this line has ${formatCodePoint(space)}, which is no space to YAML`;
  return fail(`invalid YAML: ${message}${hint}`, { source, offset });
}

export function parseYaml(source: SourceText): Value {
  checkNesting(source);
  const { contents, error } = parse(source.text);
  if (error === undefined) return new Converter(source).convert(contents, 0);
  if (error.code === 'RESOURCE_EXHAUSTION') fail(TOO_DEEP, { source, offset: error.pos[0] });
  const joined = joinLooseLines(source.text);
  const second = joined === source.text ? undefined : parse(joined);
  if (second === undefined || second.error !== undefined) refuse(source, error);
  return new Converter(source).convert(second.contents, 0);
}
