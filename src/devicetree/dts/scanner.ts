import { dirname } from 'node:path';
import { formatCodePoint } from '../../text/index.js';
import { fail } from '../diagnostics.js';
import { readBytes, readText } from '../files.js';
import { failToFind, findFile, IncludeGuard } from '../includes.js';
import { MAX_NAME_LENGTH } from '../limits.js';
import { type Locatable, locate, type Place, SourceText } from '../location.js';
import type { Label, Reference } from './model.js';

const LABEL = /[A-Za-z_]\w*:/y;
const REFERENCE = /&(?:[A-Za-z_]\w*|\{\/[\w,.+*#?@/-]*\})/y;
const INCLUDE = /\/include\/\s*"[^"\n]*"/y;
const NEXT_WORD = /\/[a-z][a-z\d-]*\/|[\w#@-]{1,60}|./suy;
const [TAB, RETURN, SPACE, SLASH] = [9, 13, 32, 47];

export const LABEL_RULE = "a label holds only letters, digits and '_', starts with no digit, and touches its ':'";

/** Sticky patterns for common mistakes, each with the words that end its error. */
export type Hints = readonly (readonly [RegExp, string])[];

/** Reads devicetree source. Every method first skips white space and comments, and follows `/include/`. */
export class Scanner {
  readonly #includeFolders: readonly string[];
  readonly #guard = new IncludeGuard();
  readonly #outer: { source: Locatable; text: string; at: number }[] = [];
  #source: Locatable;
  #text: string;
  #at = 0;
  /** The last character that was taken. */
  #lastSource: Locatable;
  #lastOffset = 0;

  constructor(source: Locatable, text: string, includeFolders: readonly string[]) {
    this.#source = source;
    this.#lastSource = source;
    this.#text = text;
    this.#includeFolders = includeFolders;
  }

  /** The next character, or '' at the end. */
  peek(): string {
    for (;;) {
      if (this.#at >= this.#text.length) {
        if (this.#leaveFile()) continue;
        return '';
      }
      const code = this.#text.charCodeAt(this.#at);
      if (code === SPACE || (code >= TAB && code <= RETURN)) this.#at++;
      else if (code !== SLASH || !this.#skipCommentOrInclude()) return this.#text[this.#at] as string;
    }
  }

  place(): Place {
    this.peek();
    return { source: this.#source, offset: this.#at };
  }

  take(text: string): boolean {
    this.peek();
    if (!this.#text.startsWith(text, this.#at)) return false;
    this.#advanceTo(this.#at + text.length);
    return true;
  }

  /** What a sticky pattern matches next, which stays unread. */
  look(pattern: RegExp): string | undefined {
    this.peek();
    pattern.lastIndex = this.#at;
    return pattern.test(this.#text) ? this.#text.slice(this.#at, pattern.lastIndex) : undefined;
  }

  match(pattern: RegExp): string | undefined {
    const text = this.look(pattern);
    if (text !== undefined) this.#advanceTo(this.#at + text.length);
    return text;
  }

  expect(text: string): void {
    if (!this.take(text)) this.unexpected(`'${text}'`);
  }

  /** A missing `;` is reported where it belongs, which may be lines before what comes next. */
  endStatement(wanted = "';'"): void {
    if (this.take(';')) return;
    const last = { source: this.#lastSource, offset: this.#lastOffset };
    const [before, after] = [locate(last), locate(this.place())];
    if (before.file === after.file && before.line === after.line) this.unexpected(wanted);
    fail(`expected ${wanted} after this, but found ${this.#describeNext()}`, last);
  }

  unexpected(wanted: string, hint = ''): never {
    fail(`expected ${wanted}, but found ${this.#describeNext()}${hint}`, this.place());
  }

  /** The words of the first hint that fits what comes next. */
  hint(hints: Hints): string {
    return hints.find(([pattern]: Hints[number]): boolean => this.look(pattern) !== undefined)?.[1] ?? '';
  }

  /** Adds the labels that come next to `labels`. */
  labels(labels: Label[] = []): Label[] {
    for (let text = this.look(LABEL); text !== undefined; text = this.look(LABEL)) {
      labels.push({ source: this.#source, offset: this.#at, name: this.checkLength(text.slice(0, -1), this.place()) });
      this.take(text);
    }
    return labels;
  }

  reference(): Reference {
    const { source, offset } = this.place();
    const text = this.match(REFERENCE) ?? this.unexpected('a reference such as &label or &{/path}');
    if (this.#text[this.#at] === '-')
      fail("a label cannot hold '-'; is this a node's name or an alias?", { source, offset });
    return { source, offset, name: text[1] === '{' ? text.slice(2, -1) : text.slice(1), target: undefined };
  }

  /** The inside of the string or character literal that comes next, escapes and all. */
  quoted(quote: string): string {
    const place = this.place();
    if (this.peek() !== quote) this.unexpected('a string');
    let end = this.#at + 1;
    for (; end < this.#text.length && this.#text[end] !== quote; end++) {
      if (this.#text[end] === '\\' && this.#text[++end] === 'x' && !/[\da-f]/i.test(this.#text[end + 1] ?? '')) {
        fail("a hexadecimal digit must follow '\\x'", { source: this.#source, offset: end - 1 });
      }
    }
    if (end >= this.#text.length) fail(`the closing ${quote} is missing`, place);
    const text = this.#text.slice(this.#at + 1, end);
    if (!text.isWellFormed())
      fail('this string is not UTF-8; save the file as UTF-8, or write its bytes as \\xNN', place);
    this.#advanceTo(end + 1);
    return text;
  }

  checkLength(name: string, place: Place): string {
    if (name.length > MAX_NAME_LENGTH) fail(`this name is longer than the limit of ${MAX_NAME_LENGTH}`, place);
    return name;
  }

  /** The contents of a file that `/incbin/` names. */
  binaryFile(name: string, place: Place): Uint8Array {
    const path = this.#find(name, place);
    const bytes = readBytes(path, place);
    this.#guard.count(path, bytes.length, place);
    return bytes;
  }

  #find(name: string, place: Place): string {
    const folders = [dirname(locate(place).file), ...this.#includeFolders];
    return (findFile(name, folders) ?? failToFind(name, folders, place)).path;
  }

  #advanceTo(end: number): void {
    this.#at = end;
    this.#lastSource = this.#source;
    this.#lastOffset = end - 1;
  }

  #describeNext(): string {
    const word = this.look(NEXT_WORD);
    if (word === undefined) return 'the end of the input';
    if (!word.isWellFormed()) return 'a byte that is not UTF-8';
    return /^[!-~]/.test(word) ? `'${word}'` : `the character ${formatCodePoint(word)}`;
  }

  #skipCommentOrInclude(): boolean {
    const second = this.#text[this.#at + 1];
    if (second === '*' || second === '/') {
      const closer = second === '*' ? '*/' : '\n';
      const end = this.#text.indexOf(closer, this.#at + 2);
      if (end < 0 && second === '*')
        fail("this comment has no closing '*/'", { source: this.#source, offset: this.#at });
      this.#at = end < 0 ? this.#text.length : end + closer.length;
      return true;
    }
    INCLUDE.lastIndex = this.#at;
    const directive = second === 'i' ? INCLUDE.exec(this.#text)?.[0] : undefined;
    if (directive === undefined) return false;
    const place = { source: this.#source, offset: this.#at };
    const path = this.#find(directive.slice(directive.indexOf('"') + 1, -1), place);
    const file = new SourceText(path, readText(path, place), place);
    this.#guard.enter(path, file.text.length, place);
    this.#outer.push({ source: this.#source, text: this.#text, at: this.#at + directive.length });
    [this.#source, this.#text, this.#at] = [file, file.text, 0];
    return true;
  }

  #leaveFile(): boolean {
    const outer = this.#outer.pop();
    if (outer === undefined) return false;
    this.#guard.leave();
    [this.#source, this.#text, this.#at] = [outer.source, outer.text, outer.at];
    return true;
  }
}
