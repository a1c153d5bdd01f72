import { fail, type Report } from '../diagnostics.js';
import { MAX_NESTING } from '../limits.js';
import { locate, type Place } from '../location.js';
import { didYouMean } from '../suggest.js';
import { Expressions } from './expression.js';
import { NodeIndex } from './labels.js';
import { link } from './link.js';
import { type Label, SourceNode, type SourceTree } from './model.js';
import { type Hints, LABEL_RULE, type Scanner } from './scanner.js';
import { ValueParser } from './value-parser.js';

const NAME = /\\?[\w,.+*#?@-]+/y;
const ROOT = /\/(?![a-z])/y;
const DIRECTIVE = /#[a-z]+/y;
const DIRECTIVES = ['#include', '#define', '#undef', '#ifdef', '#ifndef', '#else', '#elif', '#endif'];

/** What is likely wrong when this comes outside every block. */
const TOP_LEVEL_HINTS: Hints = [
  [/\/dts-v1\/|\/plugin\//y, '; an overlay or an included file takes no /dts-v1/ or /plugin/'],
  [/\/delete-property\//y, ", which belongs inside its node's block"],
  [/\}/y, "; is there one '};' too many?"],
  [/[A-Za-z_][\w@,-]*\s*\{/y, "; a label needs its '&', and a new node belongs inside '/ {'"],
];

/** Parses devicetree source, merging each block into the tree as it goes. */
export class Parser {
  readonly #scanner: Scanner;
  readonly #report: Report;
  readonly #expressions: Expressions;
  readonly #values: ValueParser;
  #index!: NodeIndex;
  /** Each search for a near miss reads all siblings, so there may be only so many. */
  #missesLeft = 100;

  constructor(scanner: Scanner, macroNames: () => Iterable<string>, report: Report) {
    this.#scanner = scanner;
    this.#report = report;
    this.#expressions = new Expressions(scanner, macroNames);
    this.#values = new ValueParser(scanner, this.#expressions);
  }

  parse(): SourceTree {
    const scanner = this.#scanner;
    const reservations = this.#header();
    const root = new SourceNode('/', undefined, scanner.place());
    this.#index = new NodeIndex(root);
    if (scanner.match(ROOT) === undefined) this.#unexpected("the root node, '/ {'");
    this.#block(root, true);
    while (scanner.peek() !== '') this.#topLevel(root);
    const tree = { root, reservations };
    link(tree, this.#index, this.#report);
    return tree;
  }

  #unexpected(wanted: string, hint = ''): never {
    return this.#scanner.unexpected(wanted, didYouMean(this.#scanner.look(DIRECTIVE) ?? '', DIRECTIVES) || hint);
  }

  #header(): SourceTree['reservations'] {
    const scanner = this.#scanner;
    if (!scanner.take('/dts-v1/'))
      this.#unexpected("'/dts-v1/;' at the start", '; an overlay is given with --overlay, after its board');
    do scanner.endStatement();
    while (scanner.take('/dts-v1/'));
    const place = scanner.place();
    if (scanner.take('/plugin/'))
      fail('/plugin/ is not supported, as in Zephyr; give the file as an overlay instead', place);
    const reservations: SourceTree['reservations'][number][] = [];
    for (;;) {
      const labels = scanner.labels();
      if (!scanner.take('/memreserve/')) return labels.length === 0 ? reservations : scanner.unexpected('/memreserve/');
      const address = BigInt.asUintN(64, this.#expressions.primary());
      reservations.push({ address, size: BigInt.asUintN(64, this.#expressions.primary()) });
      scanner.endStatement();
    }
  }

  #topLevel(root: SourceNode): void {
    const scanner = this.#scanner;
    if (scanner.take('/delete-node/')) this.#targetOfStatement().remove();
    else if (scanner.take('/omit-if-no-ref/')) this.#targetOfStatement().omitIfUnreferenced = true;
    else if (scanner.match(ROOT) !== undefined) this.#block(root, false);
    else {
      const labels = scanner.labels();
      if (labels.length > 1) fail('only one label can stand before a reference', labels[1]);
      if (scanner.peek() !== '&')
        this.#unexpected(
          labels.length > 0 ? "'&label {'" : "'/ {', '&label {' or /delete-node/",
          scanner.hint(TOP_LEVEL_HINTS),
        );
      const node = this.#referencedNode();
      this.#index.addLabels(node, labels);
      this.#block(node, false);
    }
  }

  /** An unknown node is an error, but a stand-in lets the search for further errors go on. */
  #referencedNode(): SourceNode {
    const reference = this.#scanner.reference();
    const node = this.#index.find(reference);
    if (node !== undefined) return node;
    this.#report.error(this.#index.explain(reference, this.#report.hasFewErrors), reference);
    return new SourceNode(reference.name, new SourceNode('/', undefined, reference), reference);
  }

  #targetOfStatement(): SourceNode {
    const place = this.#scanner.place();
    const node = this.#referencedNode();
    if (node.parent === undefined) fail('the root node cannot be deleted', place);
    this.#scanner.endStatement();
    return node;
  }

  #name(wanted: string): string {
    const place = this.#scanner.place();
    if (this.#scanner.peek() === '&')
      this.#scanner.unexpected(wanted, "; a reference belongs outside every block, so is a '};' missing?");
    const name = this.#scanner.checkLength(this.#scanner.match(NAME) ?? this.#scanner.unexpected(wanted), place);
    return name.startsWith('\\') ? name.slice(1) : name;
  }

  #block(node: SourceNode, isFirst: boolean): void {
    const scanner = this.#scanner;
    const opening = scanner.place();
    scanner.expect('{');
    const created = new Set<SourceNode>();
    while (!scanner.take('}')) {
      if (scanner.peek() === '') fail(`this block of '${node.path}' has no closing '};'`, opening);
      this.#statement(node, isFirst, created);
    }
    scanner.endStatement();
  }

  #statement(node: SourceNode, isFirstBlock: boolean, created: Set<SourceNode>): void {
    const scanner = this.#scanner;
    const labels = scanner.labels();
    let omit = false;
    while (scanner.take('/omit-if-no-ref/')) {
      omit = true;
      scanner.labels(labels);
    }
    if (scanner.take('/delete-node/')) {
      this.#deleteChild(node);
      scanner.endStatement();
    } else if (!omit && scanner.take('/delete-property/')) {
      node.properties.delete(this.#name("a property's name"));
      scanner.endStatement();
    } else {
      const place = scanner.place();
      const name = this.#name("a property, a node or '}'");
      if (scanner.peek() === '{') {
        const existing = node.children.get(name);
        const child = existing ?? this.#addChild(node, name, place);
        if (existing === undefined) created.add(child);
        else if (created.has(child)) this.#duplicate(child, place, isFirstBlock);
        child.omitIfUnreferenced ||= omit;
        this.#index.addLabels(child, labels);
        this.#block(child, existing === undefined);
      } else if (omit) fail('/omit-if-no-ref/ is for nodes, not properties', place);
      else this.#property(node, name, labels, place);
    }
  }

  /** Deleting what is absent is no error, but a forgotten unit address is worth a word. */
  #deleteChild(parent: SourceNode): void {
    const place = this.#scanner.place();
    const name = this.#name("a child's name");
    const child = parent.children.get(name);
    if (child !== undefined) child.remove();
    else if (this.#missesLeft-- > 0) {
      const meant = [...parent.children.keys()].find((other: string): boolean => other.startsWith(`${name}@`));
      if (meant !== undefined) this.#report.warn(`this deletes nothing; did you mean '${meant}'?`, place);
    }
  }

  #addChild(parent: SourceNode, name: string, place: Place): SourceNode {
    if (parent.depth >= MAX_NESTING) fail(`nodes nest deeper than the limit of ${MAX_NESTING}`, place);
    const bad = /[*#?]|(?<=@.*)@/.exec(name)?.[0];
    if (bad !== undefined) fail(`a node's name cannot hold ${bad === '@' ? "a second '@'" : `'${bad}'`}`, place);
    const child = new SourceNode(name, parent, place);
    parent.children.set(name, child);
    return child;
  }

  /** dtc refuses twins only in the block that first defines their parent, and merges them elsewhere. */
  #duplicate(node: SourceNode, place: Place, isFirstBlock: boolean): void {
    const message = `duplicate node '${node.path}': this block already defines it at ${locate(node.place)}`;
    if (isFirstBlock) this.#report.error(message, place);
    else this.#report.warn(`${message}; the two are merged, but Zephyr's build refuses them`, place);
  }

  #property(node: SourceNode, name: string, labels: Label[], place: Place): void {
    if (this.#scanner.peek() === '(') fail(`'${name}' is not a function-like macro; is an #include missing?`, place);
    if (this.#scanner.peek() === ':') fail(LABEL_RULE, place);
    if (name.includes('@')) fail("a property's name cannot hold '@'; is a '{' missing?", place);
    const innerLabels: Label[] = [];
    const hasValue = this.#scanner.take('=');
    const parts = hasValue ? this.#values.parse(innerLabels) : [];
    this.#scanner.endStatement(hasValue ? "',' or ';'" : "'=', ';' or '{'");
    const earlier = node.properties.get(name);
    if (!hasValue && earlier !== undefined && earlier.parts.length > 0) {
      this.#report.warn(
        `this empties '${name}', but Zephyr's build keeps the value from ${locate(earlier.place)}`,
        place,
      );
    }
    const all = earlier === undefined ? labels : [...earlier.labels, ...labels];
    const unique =
      all.length < 2 ? all : [...new Map(all.map((label: Label): [string, Label] => [label.name, label])).values()];
    node.properties.set(name, { name, node, place, parts, labels: unique, innerLabels });
  }
}
