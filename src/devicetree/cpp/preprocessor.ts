import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { fail, type Report } from '../diagnostics.js';
import { readText } from '../files.js';
import { failToFind, findFile, IncludeGuard } from '../includes.js';
import { EXPANSION_STEPS_PER_CHARACTER, MAX_EXPANSION_STEPS } from '../limits.js';
import { locate, SourceText } from '../location.js';
import { literalBytes } from '../operators.js';
import { Condition, type ConditionQueries } from './condition.js';
import { type Environment, Expander } from './expander.js';
import { Lexer } from './lexer.js';
import { isSameMacro, type Macro, parseMacro, spell } from './macro.js';
import type { Output } from './output.js';
import { describeToken, END, type Token } from './token.js';

interface OpenFile {
  readonly lexer: Lexer;
  /** Where `#include_next` goes on in the include folders. */
  readonly nextFolder: number;
  /** The `#if`s that are open, outermost first. */
  readonly conditionals: { readonly start: Token; taken: boolean; sawElse: boolean }[];
  /** A token that was read too early. */
  unread: Token | undefined;
}

const PREDEFINED = ['__DTS__', '__ASSEMBLER__', '__STDC__', '__STDC_HOSTED__'];
const BUILT_IN = new Set([
  '__FILE__',
  '__FILE_NAME__',
  '__LINE__',
  '__COUNTER__',
  '__INCLUDE_LEVEL__',
  '__has_include',
  '__has_include_next',
]);
const OPENS_CONDITIONAL = new Set(['if', 'ifdef', 'ifndef']);
const CONTINUES_CONDITIONAL = new Set(['elif', 'elifdef', 'elifndef', 'else', 'endif']);

const isDirectiveStart = (token: Token): boolean => token.startsLine && token.text === '#';

/** The directives and files of one translation unit, as `gcc -E -nostdinc -undef -x assembler-with-cpp` reads them. */
export class Preprocessor implements Environment, ConditionQueries {
  readonly macros: Map<string, Macro> = new Map();
  budget: number = MAX_EXPANSION_STEPS;
  readonly #includeFolders: readonly string[];
  readonly #output: Output;
  readonly #report: Report;
  readonly #guard = new IncludeGuard();
  readonly #texts = new Map<string, string>();
  readonly #onceOnly = new Set<string>();
  readonly #pushedMacros = new Map<string, (Macro | undefined)[]>();
  readonly #outerFiles: OpenFile[] = [];
  #file!: OpenFile;
  #counter = 0;

  constructor(includeFolders: readonly string[], defines: readonly string[], output: Output, report: Report) {
    this.#includeFolders = includeFolders;
    this.#output = output;
    this.#report = report;
    for (const define of [...PREDEFINED, ...defines]) {
      const lexer = new Lexer(
        new SourceText('<command line>', define.includes('=') ? define.replace('=', ' ') : `${define} 1`),
      );
      this.#define(lexer, lexer.next());
    }
  }

  /** Reads a file to its end. Its macros stay for the next. */
  run(source: SourceText): void {
    this.#output.startFile({ source, offset: 0 });
    this.#open(source, 0);
    const expander = new Expander(this, (isLookingAhead: boolean): Token => this.#read(isLookingAhead));
    for (;;) {
      const written = expander.nextUnexpanded();
      if (written.startsLine && !expander.isExpanding)
        this.#output.startLine(written, this.#file.lexer.indentOf(written));
      const token = expander.expand(written);
      if (token !== END) this.#output.write(token, expander.site);
      else if (!this.#close()) return;
    }
  }

  isDefined(name: string): boolean {
    return this.macros.has(name) || BUILT_IN.has(name);
  }

  hasInclude(name: string, isNext: boolean): boolean {
    return findFile(name.slice(1, -1), this.#foldersFor(name, isNext)) !== undefined;
  }

  builtIn(name: Token, site: Token): Token | undefined {
    switch (name.text) {
      case '__FILE__':
        return name.derive('string', JSON.stringify(locate(site).file));
      case '__FILE_NAME__':
        return name.derive('string', JSON.stringify(basename(locate(site).file)));
      case '__LINE__':
        return name.derive('number', String(locate(site).line));
      case '__COUNTER__':
        return name.derive('number', String(this.#counter++));
      case '__INCLUDE_LEVEL__':
        return name.derive('number', String(this.#outerFiles.length));
      default:
        return undefined;
    }
  }

  #open(source: SourceText, nextFolder: number): void {
    if (this.#guard.depth > 0) this.#outerFiles.push(this.#file);
    if (this.#guard.enter(source.path, source.text.length, source.includedAt)) {
      this.budget += source.text.length * EXPANSION_STEPS_PER_CHARACTER;
    }
    this.#file = { lexer: new Lexer(source), nextFolder, conditionals: [], unread: undefined };
  }

  /** Returns whether there is an outer file to go on with. */
  #close(): boolean {
    const open = this.#file.conditionals.at(-1);
    if (open !== undefined) fail(`this #${open.start.text} has no #endif`, open.start);
    this.#guard.leave();
    const outer = this.#outerFiles.pop();
    if (outer !== undefined) this.#file = outer;
    return outer !== undefined;
  }

  /** The next token of text, after obeying the directives before it. The search for a macro's `(` stops at one. */
  #read(isLookingAhead: boolean): Token {
    for (;;) {
      const file = this.#file;
      const token = file.unread ?? file.lexer.next();
      file.unread = undefined;
      if (!isDirectiveStart(token)) return token;
      if (isLookingAhead) {
        file.unread = token;
        return END;
      }
      const name = file.lexer.next(true);
      if (name !== END && !this.#obey(name)) {
        // What is no directive, such as `#address-cells`, is text.
        file.unread = name;
        return token;
      }
    }
  }

  #obey(directive: Token): boolean {
    const { lexer } = this.#file;
    if (OPENS_CONDITIONAL.has(directive.text) || CONTINUES_CONDITIONAL.has(directive.text)) {
      for (let next: Token | undefined = directive; next !== undefined; ) {
        next = this.#conditional(next) ? undefined : this.#skipGroup();
      }
      return true;
    }
    switch (directive.text) {
      case 'define':
        this.#define(lexer, directive, lexer.next(true));
        break;
      case 'undef':
        this.macros.delete(this.#macroName(directive, lexer.next(true)).text);
        lexer.restOfLine();
        break;
      case 'include':
      case 'include_next':
        this.#include(directive);
        break;
      case 'line':
        this.#renumber(directive, this.#expandLine());
        break;
      case 'error':
        return fail(`#error ${spell(lexer.restOfLine())}`, directive);
      case 'warning':
        this.#report.warn(`#warning ${spell(lexer.restOfLine())}`, directive);
        break;
      case 'pragma':
        this.#pragma(lexer.restOfLine());
        break;
      default:
        if (directive.kind !== 'number' || !directive.spaced) return false;
        this.#renumber(directive, [directive, ...lexer.restOfLine()]);
    }
    return true;
  }

  #macroName(directive: Token, name: Token): Token {
    if (name.kind === 'name' && name.text !== 'defined') return name;
    const place = name === END ? directive : name;
    return fail(`expected a macro's name, but found ${describeToken(name)}`, place === END ? undefined : place);
  }

  #define(lexer: Lexer, directive: Token, name: Token = directive): void {
    const macro = parseMacro(this.#macroName(directive, name), lexer.restOfLine());
    const earlier = this.macros.get(name.text);
    if (earlier !== undefined && !isSameMacro(earlier, macro)) {
      this.#report.warn(`macro '${name.text}' was defined otherwise at ${locate(earlier.name)}`, name);
    }
    this.macros.set(name.text, macro);
  }

  #lineExpander(): Expander {
    const { lexer } = this.#file;
    return new Expander(this, (): Token => lexer.next(true));
  }

  #expandLine(): Token[] {
    const expander = this.#lineExpander();
    const tokens: Token[] = [];
    for (let token = expander.next(); token !== END; token = expander.next()) {
      if (token.kind !== 'gap') tokens.push(token);
    }
    return tokens;
  }

  /** Returns whether the text after the directive is read. */
  #conditional(directive: Token): boolean {
    const { conditionals, lexer } = this.#file;
    if (OPENS_CONDITIONAL.has(directive.text)) conditionals.push({ start: directive, taken: false, sawElse: false });
    const open = conditionals.at(-1) ?? fail(`#${directive.text} without #if`, directive);
    let isRead = true;
    if (directive.text === 'endif') conditionals.pop();
    else {
      if (open.sawElse) fail(`#${directive.text} after #else`, directive);
      open.sawElse = directive.text === 'else';
      isRead = !open.taken && (open.sawElse || this.#holds(directive));
      open.taken ||= isRead;
    }
    lexer.restOfLine();
    return isRead;
  }

  #holds(directive: Token): boolean {
    if (directive.text.endsWith('if')) return new Condition(this.#lineExpander(), this, directive).holds();
    const name = this.#macroName(directive, this.#file.lexer.next(true));
    return this.isDefined(name.text) !== directive.text.endsWith('ndef');
  }

  /** Returns the directive that ends the group, or nothing at the end of the file. */
  #skipGroup(): Token | undefined {
    const { lexer } = this.#file;
    let depth = 0;
    for (let token = lexer.next(); token !== END; token = lexer.next()) {
      if (!isDirectiveStart(token)) continue;
      const name = lexer.next(true);
      if (OPENS_CONDITIONAL.has(name.text)) depth++;
      else if (depth === 0 && CONTINUES_CONDITIONAL.has(name.text)) return name;
      else if (name.text === 'endif') depth--;
    }
    return undefined;
  }

  #foldersFor(name: string, isNext: boolean): readonly string[] {
    if (isNext) return this.#includeFolders.slice(this.#file.nextFolder);
    return name.startsWith('"') ? [dirname(this.#file.lexer.file.path), ...this.#includeFolders] : this.#includeFolders;
  }

  #include(directive: Token): void {
    const { lexer } = this.#file;
    const written = lexer.headerName();
    const name = written?.text ?? spell(this.#expandLine());
    lexer.restOfLine();
    const place = written ?? directive;
    if (!/^(<.+>|".+")$/.test(name)) fail(`expected "file" or <file> after #${directive.text}`, place);
    const folders = this.#foldersFor(name, directive.text === 'include_next');
    const { path, index } = findFile(name.slice(1, -1), folders) ?? failToFind(name.slice(1, -1), folders, place);
    if (this.#onceOnly.size > 0 && this.#onceOnly.has(realpathSync(path))) return;
    const text = this.#texts.get(path) ?? readText(path, place);
    this.#texts.set(path, text);
    this.#open(
      new SourceText(path, text, place),
      Math.max(0, index + 1 + this.#includeFolders.length - folders.length),
    );
  }

  #renumber(directive: Token, [line = END, file]: readonly Token[]): void {
    if (!/^\d{1,10}$/.test(line.text)) fail(`expected a line number, but found ${describeToken(line)}`, directive);
    if (file !== undefined && file.kind !== 'string')
      fail(`expected a file name, but found ${describeToken(file)}`, directive);
    const name = file && Buffer.from(literalBytes(file.text.slice(1, -1)), 'latin1').toString();
    this.#file.lexer.renumber(Number(line.text), name);
  }

  /** Pragmas for a compiler mean nothing in a devicetree, and are dropped. */
  #pragma([verb, , operand]: readonly Token[]): void {
    const name = operand?.text.slice(1, -1) ?? '';
    const pushed = this.#pushedMacros.get(name) ?? [];
    const { path } = this.#file.lexer.file;
    if (verb?.text === 'once' && this.#texts.has(path)) this.#onceOnly.add(realpathSync(path));
    else if (verb?.text === 'push_macro') {
      pushed.push(this.macros.get(name));
      this.#pushedMacros.set(name, pushed);
    } else if (verb?.text === 'pop_macro' && pushed.length > 0) {
      const macro = pushed.pop();
      if (macro === undefined) this.macros.delete(name);
      else this.macros.set(name, macro);
    }
  }
}
