// What each entry point exports, in the order in which the reference presents it.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { ROOT } from './package.js';

/** @import { EntryPoint } from './package.js' */

/**
 * @typedef {object} Item An exported name, or an unexported type that one of them mentions.
 * @property {string} name
 * @property {'class' | 'function' | 'const' | 'interface' | 'type'} kind
 * @property {ts.Declaration[]} declarations
 * @property {EntryPoint} entry
 * @property {string} comment
 *
 * @typedef {object} Page
 * @property {EntryPoint} entry
 * @property {string} comment
 * @property {{ title: string, items: Item[] }[]} sections
 */

/** The TypeScript that API Extractor brings, and so the one that made the program. */
export const ts = createRequire(import.meta.resolve('@microsoft/api-extractor'))('typescript');

/** @type {(comment: string) => string} */
const withoutStars = (comment) =>
  comment
    .replace(/^\/\*\*|\*\/$/g, '')
    .replace(/^ *\* ?/gm, '')
    .trim();

/** The text of a declaration's doc comment, or ''. @type {(node: ts.Node) => string} */
export function commentOf(node) {
  const comment = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.getText() ?? '';
  return comment.includes('@packageDocumentation') ? '' : withoutStars(comment);
}

/** @type {(node: ts.Node, modifier: string) => boolean} */
export const hasModifier = (node, modifier) => node.modifiers?.some((each) => each.getText() === modifier) ?? false;

/** @type {(node: ts.Node) => boolean} */
export const isPrivate = (node) => hasModifier(node, 'private') || node.name?.kind === ts.SyntaxKind.PrivateIdentifier;

/** @type {(node: ts.Declaration, isValue: boolean) => Item['kind']} */
function kindOf(node, isValue) {
  if (ts.isFunctionDeclaration(node)) return 'function';
  if (ts.isVariableDeclaration(node)) return 'const';
  if (ts.isTypeAliasDeclaration(node)) return 'type';
  return ts.isClassDeclaration(node) && isValue ? 'class' : 'interface';
}

/** The names under each `// # Title` of an index.ts. @type {(source: string) => { title: string, names: string[] }[]} */
function groupsOf(source) {
  return source.split(/^(?=\/\/ # )/m).map((text) => ({
    title: /^\/\/ # (.*)/.exec(text)?.[1] ?? 'Exports',
    names: ts
      .createSourceFile('index.ts', text, ts.ScriptTarget.Latest)
      .statements.flatMap((statement) => statement.exportClause?.elements ?? [])
      .map((element) => element.name.text),
  }));
}

export class Surface {
  /** @type {Page[]} */
  pages;
  /** What the check refuses. @type {string[]} */
  problems = [];
  /** @type {Map<ts.Symbol, Item>} */
  #items = new Map();
  #checker;

  /** @param {ts.Program} program @param {EntryPoint[]} entries */
  constructor(program, entries) {
    this.#checker = program.getTypeChecker();
    const exported = entries.map((entry) => {
      const module = this.#checker.getSymbolAtLocation(program.getSourceFile(entry.types));
      return this.#checker.getExportsOfModule(module).map((symbol) => this.#addExport(symbol, entry));
    });
    // The loop also visits the items that it adds.
    for (const item of this.#items.values()) this.#addHelpersOf(item);
    this.pages = entries.map((entry, at) => this.#pageOf(entry, exported[at]));
  }

  /** The item that an identifier stands for, if it is one of ours. @type {(node: ts.Node) => Item | undefined} */
  itemAt(node) {
    return this.#items.get(this.#resolve(this.#checker.getSymbolAtLocation(node)));
  }

  /** @type {(name: string) => Item | undefined} */
  itemNamed(name) {
    return [...this.#items.values()].find((item) => item.name === name);
  }

  /** The items that a declaration mentions, in its order. @type {(item: Item) => Item[]} */
  mentionedBy(item) {
    const items = this.#symbolsIn(item).map((symbol) => this.#items.get(symbol));
    return [...new Set(items)].filter((each) => each !== undefined && each !== item);
  }

  /** The base or implemented type that already has this member. @type {(member: ts.Node) => ts.Node | undefined} */
  originOf(member) {
    const name = member.name && this.#checker.getSymbolAtLocation(member.name)?.escapedName;
    const bases = member.parent.heritageClauses?.flatMap((clause) => clause.types) ?? [];
    const has = (/** @type {ts.Node} */ base) =>
      this.#checker
        .getTypeAtLocation(base)
        .getProperties()
        .some((property) => property.escapedName === name);
    return hasModifier(member, 'static') ? undefined : bases.find(has);
  }

  /** @type {(symbol: ts.Symbol | undefined) => ts.Symbol | undefined} */
  #resolve(symbol) {
    return symbol?.flags & ts.SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol;
  }

  /** @type {(symbol: ts.Symbol, name: string, entry: EntryPoint) => Item} */
  #add(symbol, name, entry) {
    const { declarations } = symbol;
    const kind = kindOf(declarations[0], entry.values.includes(name));
    const comment = declarations.map(commentOf).filter(Boolean).join('\n\n');
    const item = { name, kind, declarations, entry, comment };
    if (!this.#items.has(symbol)) this.#items.set(symbol, item);
    return item;
  }

  /** @type {(alias: ts.Symbol, entry: EntryPoint) => Item} */
  #addExport(alias, entry) {
    const item = this.#add(this.#resolve(alias), alias.name, entry);
    if (item.comment === '') this.#refuse(item, 'has no doc comment');
    return item;
  }

  /** @type {(item: Item) => void} */
  #addHelpersOf(item) {
    for (const symbol of this.#symbolsIn(item)) {
      if (this.#items.has(symbol)) continue;
      const helper = this.#add(symbol, symbol.name, item.entry);
      if (!/@inline\b/.test(helper.comment)) {
        this.#refuse(helper, `is mentioned by ${item.name}, but is neither exported nor marked @inline`);
      }
    }
  }

  /** The top-level declarations of ours that an item's public parts name. @type {(item: Item) => ts.Symbol[]} */
  #symbolsIn(item) {
    const symbols = [];
    const visit = (/** @type {ts.Node} */ node) => {
      if (isPrivate(node)) return;
      const symbol = ts.isIdentifier(node) ? this.#resolve(this.#checker.getSymbolAtLocation(node)) : undefined;
      const declaration = symbol?.declarations?.[0];
      const isTopLevel =
        declaration?.parent && (ts.isSourceFile(declaration.parent) || ts.isVariableDeclaration(declaration));
      if (isTopLevel && relative(ROOT, declaration.getSourceFile().fileName).startsWith('dist')) symbols.push(symbol);
      ts.forEachChild(node, visit);
    };
    item.declarations.forEach(visit);
    return symbols;
  }

  /** @type {(item: Item, reason: string) => void} */
  #refuse({ name, declarations }, reason) {
    const file = relative(ROOT, declarations[0].getSourceFile().fileName);
    this.problems.push(`${file.replace(/^dist/, 'src').replace(/\.d\.ts$/, '.ts')}: ${name} ${reason}`);
  }

  /** @type {(entry: EntryPoint, exported: Item[]) => Page} */
  #pageOf(entry, exported) {
    const source = readFileSync(entry.source, 'utf8');
    const comment = withoutStars(/\/\*\*(?:(?!\*\/).)*@packageDocumentation.*?\*\//s.exec(source)?.[0] ?? '');
    if (comment === '') this.problems.push(`${relative(ROOT, entry.source)}: has no @packageDocumentation comment`);

    const groups = groupsOf(source);
    const listed = new Set(groups.flatMap(({ names }) => names));
    groups.at(-1).names.push(...exported.map(({ name }) => name).filter((name) => !listed.has(name)));
    // The source gives only the order. A name that the built declarations lack is not exported.
    const itemsNamed = (/** @type {string} */ name) => exported.filter((item) => item.name === name);
    const sections = groups
      .map(({ title, names }) => ({ title, items: this.#inReadingOrder(names.flatMap(itemsNamed)) }))
      .filter(({ items }) => items.length > 0);
    const helpers = [...this.#items.values()].filter((item) => item.entry === entry && !exported.includes(item));
    if (helpers.length > 0) sections.push({ title: 'Helper types, which are not exported', items: helpers });
    return { entry, comment, sections };
  }

  /** Each value is followed by the types that it brings in, and errors come last. @type {(items: Item[]) => Item[]} */
  #inReadingOrder(items) {
    const isType = (/** @type {Item} */ { kind }) => kind === 'interface' || kind === 'type';
    const isMentioned = (/** @type {Item} */ item) => items.some((other) => this.mentionedBy(other).includes(item));
    const rank = (/** @type {Item} */ item) => {
      if (item.kind === 'class' && item.name.endsWith('Error')) return 3;
      return isType(item) ? 1 + Number(isMentioned(item)) : 0;
    };
    const ordered = new Set();
    for (const first of items.toSorted((a, b) => rank(a) - rank(b))) {
      const family = new Set([first]);
      for (const item of family) {
        ordered.add(item);
        for (const next of this.mentionedBy(item)) if (isType(next) && items.includes(next)) family.add(next);
      }
    }
    return [...ordered];
  }
}
