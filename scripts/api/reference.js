// The reference: a page for each entry point, from its declarations and their doc comments.
import { blocks, code, fromComment, linkedCode, table } from './markdown.js';
import { commentOf, hasModifier, isPrivate, ts } from './surface.js';

/** @import { Piece } from './markdown.js' */
/** @import { Item, Page, Surface } from './surface.js' */

/** Modifiers that the reports hold, and that would only lengthen a line here. @type {(token: ts.Node) => boolean} */
const isNoise = (token) => token.kind === ts.SyntaxKind.ReadonlyKeyword && !ts.isTypeOperatorNode(token.parent);

/** What Node or the language calls, and users do not: `_read`, `[Symbol.dispose]`. @type {(member: ts.Node) => boolean} */
const isHook = (member) => /^[_[]/.test(member.name.getText());

/** @type {(member: ts.Node) => boolean} */
const isData = (member) =>
  ts.isPropertySignature(member) || ts.isPropertyDeclaration(member) || ts.isGetAccessor(member);

/** An error's `name` only repeats its class. @type {(member: ts.Node) => boolean} */
const isErrorName = (member) =>
  member.name?.getText() === 'name' && /(Error|Fault|Refusal)$/.test(member.parent.name.text);

/** `name?: T | undefined` says no more to a reader than `name?: T`. @type {(node: ts.Node) => ts.Node[]} */
function childrenOf(node) {
  const children = node.getChildren().filter((child) => !ts.isJSDoc(child));
  if (!ts.isUnionTypeNode(node) || !node.parent.questionToken) return children;
  if (node.types.at(-1).kind !== ts.SyntaxKind.UndefinedKeyword) return children;
  const rest = children[0].getChildren().slice(0, -2);
  return rest.length === 1 && ts.isParenthesizedTypeNode(rest[0]) ? [rest[0].type] : rest;
}

/** @type {(node: ts.Node) => ts.Node[]} */
const tokensOf = (node) =>
  node.getChildCount() === 0 || ts.isToken(node) ? [node] : childrenOf(node).flatMap(tokensOf);

/**
 * The fields of an unnamed object type, or of a list of them, if they have comments that one line would lose.
 * @type {(type: ts.Node | undefined, suffix?: string) => { fields: ts.Node[], suffix: string } | undefined}
 */
function recordOf(type, suffix = '') {
  if (type === undefined) return undefined;
  if (ts.isUnionTypeNode(type) && childrenOf(type).length === 1 && type.types.includes(childrenOf(type)[0])) {
    return recordOf(type.types[0], suffix);
  }
  if (ts.isTypeOperatorNode(type)) return recordOf(type.type, suffix);
  if (ts.isArrayTypeNode(type)) return recordOf(type.elementType, `${suffix}[]`);
  const isRecord = ts.isTypeLiteralNode(type) && type.members.every(isData) && type.members.some(commentOf);
  return isRecord ? { fields: type.members, suffix } : undefined;
}

class PageWriter {
  #surface;
  #page;
  /** The item being written, which gets no links to itself. @type {Item | undefined} */
  #item;

  /** @param {Surface} surface @param {Page} page */
  constructor(surface, page) {
    this.#surface = surface;
    this.#page = page;
  }

  /** @type {() => string} */
  write() {
    const { entry, comment, sections } = this.#page;
    const contents = sections.map(({ title, items }) => [title, items.map((item) => this.#link(item)).join(', ')]);
    return blocks(
      `# ${entry.specifier}`,
      this.#prose(comment),
      table(['Topic', 'Names'], contents),
      sections.flatMap(({ title, items }) => [`## ${title}`, ...items.map((item) => this.#describe(item))]),
    );
  }

  /** @type {(item: Item | undefined) => string | undefined} */
  #href(item) {
    if (item === undefined || item === this.#item) return undefined;
    return `${item.entry === this.#page.entry ? '' : `${item.entry.name}.md`}#${item.kind}-${item.name.toLowerCase()}`;
  }

  /** What exists at run time stands out from the types. @type {(item: Item) => string} */
  #link(item) {
    const link = `[${code(item.name)}](${this.#href(item)})`;
    return item.entry.values.includes(item.name) ? `**${link}**` : link;
  }

  /** @type {(comment: string) => string} */
  #prose(comment) {
    return fromComment(comment, (name, isExplicit) => {
      // A word in small letters, such as `keys`, is more often a parameter or a member than the export of that name.
      return isExplicit || /[A-Z]/.test(name) ? this.#href(this.#surface.itemNamed(name)) : undefined;
    });
  }

  /** The nodes' code on one line, without comments. @type {(nodes: ts.Node[]) => Piece[]} */
  #pieces(nodes) {
    const tokens = nodes.flatMap(tokensOf).filter((token) => token.getText() !== '' && !isNoise(token));
    return tokens.flatMap((token, at) => {
      const text = token.getText();
      if (text === ';' && (tokens[at + 1]?.getText() ?? '}') === '}') return [];
      const space = at > 0 && token.getLeadingTriviaWidth() > 0 ? [{ text: ' ' }] : [];
      const href = ts.isIdentifier(token) ? this.#href(this.#surface.itemAt(token)) : undefined;
      return [...space, { text, href }];
    });
  }

  /** @type {(item: Item) => string} */
  #describe(item) {
    this.#item = item;
    const [first] = item.declarations;
    const heading = `### ${item.kind} ${item.name}`;
    const comment = this.#prose(item.comment);
    if (first.members) return blocks(heading, this.#header(first), comment, this.#members(item));
    if (first.type && ts.isUnionTypeNode(first.type) && first.type.types.some(ts.isTypeLiteralNode)) {
      return blocks(heading, comment, 'One of:', first.type.types.map((type) => this.#alternative(type)).join('\n'));
    }
    return blocks(
      heading,
      item.declarations.map((node) => this.#signature(node)),
      comment,
    );
  }

  /** @type {(node: ts.Declaration) => string} */
  #signature(node) {
    const parts = childrenOf(node);
    return linkedCode(this.#pieces(parts.slice(parts.indexOf(node.name))));
  }

  /** One member of a union, whose comment stands before its bar. @type {(type: ts.Node) => string} */
  #alternative(type) {
    const comments = [...type.getFullText().matchAll(/\/\*\*(.*?)\*\//gs)].map(([, text]) =>
      text.replace(/\n *\*/g, '').trim(),
    );
    return `- ${linkedCode(this.#pieces([type]))} ${this.#prose(comments.join(' '))}`.trimEnd();
  }

  /** The first line of a class or interface, where it says more than the heading. @type {(node: ts.Declaration) => string} */
  #header(node) {
    if (!node.typeParameters && !node.heritageClauses && !hasModifier(node, 'abstract')) return '';
    const parts = childrenOf(node);
    const body = parts.findIndex((part) => part.kind === ts.SyntaxKind.OpenBraceToken);
    const isAbstract = this.#item.kind === 'class' && hasModifier(node, 'abstract');
    const pieces = this.#pieces(parts.slice(parts.indexOf(node.name), body));
    return linkedCode([{ text: isAbstract ? 'abstract ' : '' }, ...pieces]);
  }

  /** @type {(item: Item) => string} */
  #members({ kind, declarations }) {
    const isOnClass = (/** @type {ts.Node} */ member) =>
      ts.isConstructorDeclaration(member) || hasModifier(member, 'static');
    const members = declarations
      .flatMap((node) => node.members ?? [])
      .filter((member) => !isPrivate(member) && !ts.isSetAccessor(member) && !isErrorName(member))
      .filter((member) => kind === 'class' || !isOnClass(member));
    // A method that only fills in a base or an interface, with nothing to add, is described there.
    const origins = new Map();
    const own = members.filter((member) => {
      const origin = ts.isMethodDeclaration(member) && commentOf(member) === '' && this.#surface.originOf(member);
      if (origin && !isHook(member))
        origins.set(origin, (origins.get(origin) ?? new Set()).add(code(member.name.getText())));
      return !origin;
    });
    const [data, calls] = [own.filter(isData), own.filter((member) => !isData(member))];
    const list = (/** @type {ts.Node[]} */ some) => some.map((member) => this.#call(member)).join('\n');
    return blocks(
      list(calls.filter(isOnClass)),
      table(
        ['Property', 'Type', 'Description'],
        data.flatMap((member) => this.#rows(member, calls.length > 0)),
      ),
      list(calls.filter((member) => !isOnClass(member))),
      [...origins].map(([origin, names]) => {
        return `As in ${linkedCode(this.#pieces([origin.expression]))}: ${[...names].join(', ')}.`;
      }),
    );
  }

  /**
   * A property's row, and then those of its fields. Only an object with methods says which properties can be set.
   * @type {(member: ts.Node, hasMethods: boolean, owner?: string) => string[][]}
   */
  #rows(member, hasMethods, owner = '') {
    const name = member.name.getText();
    const hasSetter = member.parent.members.some((each) => ts.isSetAccessor(each) && each.name.getText() === name);
    const isWritable = hasSetter || !(ts.isGetAccessor(member) || hasModifier(member, 'readonly'));
    const modifiers = ['static', 'protected', 'abstract'].filter((modifier) => hasModifier(member, modifier));
    const label = code([...modifiers, owner + name].join(' ') + (member.questionToken ? '?' : ''));
    const { fields = [], suffix } = recordOf(member.type) ?? {};
    const type = fields.length > 0 ? [{ text: `object${suffix}` }] : this.#pieces([member.type ?? member.initializer]);
    return [
      [hasMethods && isWritable ? `${label} (writable)` : label, linkedCode(type), this.#prose(commentOf(member))],
      ...fields.flatMap((field) => this.#rows(field, false, `${owner}${name}${suffix}.`)),
    ];
  }

  /** @type {(member: ts.Node) => string} */
  #call(member) {
    const owner = member.parent.name.text;
    const renamed = { constructor: `new ${owner}`, static: `${owner}.` };
    const pieces = this.#pieces([member]);
    if (Object.hasOwn(renamed, pieces[0].text)) {
      pieces.splice(0, pieces[0].text === 'static' ? 2 : 1, { text: renamed[pieces[0].text] });
    }
    const comment = this.#prose(commentOf(member));
    return `- ${linkedCode(pieces)}${comment && `<br>\n${comment.replace(/^(?=.)/gm, '  ')}`}`;
  }
}

/** @type {(surface: Surface, page: Page) => string} */
export const writePage = (surface, page) => new PageWriter(surface, page).write();

/** @type {(pages: Page[]) => string} */
export function writeIndex(pages) {
  const rows = pages.map(({ entry, comment }) => [
    `[${code(entry.specifier)}](${entry.name}.md)`,
    fromComment(comment, () => undefined).split(/(?<=\.)\s/)[0],
  ]);
  return blocks(
    '# API reference',
    'Every name and flag on these pages keeps working in later releases. Nothing else in the package is public but the\nC headers in `firmware/` and the bindings in `bindings/`.',
    table(
      ['Entry point', 'What it holds'],
      [...rows, ['[The commands](commands.md)', 'Their arguments, flags and defaults.']],
    ),
    'Sizes are bytes and times milliseconds, unless the name says otherwise. An expected outcome (full, empty, timed out)\nis a return value, and a mistake or fault throws an error with a `code`. An optional property also takes `undefined`.',
  );
}
