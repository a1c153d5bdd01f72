import { plural } from '../../text/index.js';
import { fail } from '../diagnostics.js';
import { MAX_CALL_STEPS, MAX_NESTING } from '../limits.js';
import { locate } from '../location.js';
import type { Macro } from './macro.js';
import { type ExpansionContext, Substitution } from './substitution.js';
import { CLOSING_GAP, END, gapFor, joinGaps, type Token } from './token.js';

const TOO_DEEP = `macro arguments nest deeper than the limit of ${MAX_NESTING}`;

/** What all expanders of a translation unit share. */
export interface Environment {
  readonly macros: ReadonlyMap<string, Macro>;
  /** Steps that are left. */
  budget: number;
  /** The value of a macro such as `__LINE__`. */
  builtIn(name: Token, site: Token): Token | undefined;
}

/** Tokens that are read before the input goes on. */
interface Frame {
  readonly tokens: readonly Token[];
  at: number;
  readonly macro: Macro | undefined;
  /** Reading stops at its end: it is an argument that is expanded by itself. */
  readonly isBarrier: boolean;
}

/** Expands macros in a stream of tokens. Rescanning uses a stack of frames, so only nested arguments recurse. */
export class Expander implements ExpansionContext {
  /** The outermost macro name behind the tokens that `next` returns. */
  site: Token = END;
  readonly #environment: Environment;
  readonly #input: (isLookingAhead: boolean) => Token;
  readonly #frames: Frame[] = [];
  #unread: Token | undefined;
  #depth = 0;
  #stepsInCall = 0;

  constructor(environment: Environment, input: (isLookingAhead: boolean) => Token) {
    this.#environment = environment;
    this.#input = input;
  }

  /** Whether the last token came out of a macro. */
  get isExpanding(): boolean {
    return this.#frames.length > 0;
  }

  next(): Token {
    return this.expand(this.nextUnexpanded());
  }

  /** Starts the expansion of the token that was just read, if it calls a macro. Returns what to write in its place. */
  expand(token: Token): Token {
    if (token.kind !== 'name' || token.frozen) return token;
    const macro = this.#environment.macros.get(token.text);
    if (macro === undefined) {
      if (!token.text.startsWith('__')) return token;
      return this.#environment.builtIn(token, this.isExpanding && token.macro ? this.site : token) ?? token;
    }
    if (!this.isExpanding) {
      this.site = token;
      this.#stepsInCall = 0;
    }
    if (macro.parameters !== undefined && !this.#takeParenthesis()) return token;
    const args = macro.parameters === undefined ? [] : this.#collectArguments(macro, token);
    const tokens = macro.pieces === undefined ? macro.tokens : new Substitution(this, macro, args).fill(macro.pieces);
    this.spend(macro.pieces === undefined ? tokens.length + 2 : 2);
    macro.active = true;
    this.#frames.push({ tokens, at: 0, macro, isBarrier: false });
    return gapFor(token);
  }

  nextUnexpanded(isLookingAhead = false): Token {
    const frame = this.#frames.at(-1);
    if (frame === undefined) {
      const token = this.#unread ?? this.#input(isLookingAhead);
      this.#unread = undefined;
      return token;
    }
    if (frame.at === frame.tokens.length) {
      if (frame.isBarrier) return END;
      this.#frames.pop();
      if (frame.macro !== undefined) frame.macro.active = false;
      return CLOSING_GAP;
    }
    const token = frame.tokens[frame.at++] as Token;
    if (token.kind !== 'name' || token.frozen || !this.#environment.macros.get(token.text)?.active) return token;
    const frozen = token.derive('name', token.text);
    frozen.frozen = true;
    return frozen;
  }

  expandAll(tokens: readonly Token[]): Token[] {
    if (++this.#depth > MAX_NESTING) fail(TOO_DEEP, this.site);
    this.spend(tokens.length);
    this.#frames.push({ tokens, at: 0, macro: undefined, isBarrier: true });
    const result: Token[] = [];
    let previous = END;
    for (let token = this.next(); token !== END; token = this.next()) {
      if (token !== previous || token.kind !== 'gap') result.push(token);
      previous = token;
    }
    this.#frames.pop();
    this.#depth--;
    return result;
  }

  spend(steps: number): void {
    this.#environment.budget -= steps;
    this.#stepsInCall += steps;
    if (this.#stepsInCall > MAX_CALL_STEPS) {
      fail(`macro '${this.site.text}' expands past the limit of ${MAX_CALL_STEPS} tokens`, this.site);
    }
    if (this.#environment.budget < 0) fail('macros expand past the limit for a source of this size', this.site);
  }

  /** A function-like macro's name with no `(` after it is plain text. */
  #takeParenthesis(): boolean {
    let gap: Token | undefined;
    let token = this.nextUnexpanded(true);
    for (; token.kind === 'gap'; token = this.nextUnexpanded(true)) gap = joinGaps(gap, token);
    if (token.text === '(') return true;
    if (token !== END) {
      const frame = this.#frames.at(-1);
      if (frame === undefined) this.#unread = token;
      else frame.at--;
    }
    if (gap !== undefined) this.#frames.push({ tokens: [gap], at: 0, macro: undefined, isBarrier: false });
    return false;
  }

  #collectArguments(macro: Macro, name: Token): Token[][] {
    const wanted = (macro.parameters as readonly string[]).length;
    const place = name.macro === undefined ? name : this.site;
    const args: Token[][] = [];
    let argument: Token[] = [];
    for (let depth = 0; depth >= 0; ) {
      const token = this.nextUnexpanded();
      if (token === END) fail(`the call of macro '${name.text}' has no closing ')'`, place);
      if (token.text === '(') depth++;
      else if (token.text === ')') depth--;
      // Calls and parentheses each have their limit, and past both the rest of the text need not be read.
      if (depth > 2 * MAX_NESTING) fail(TOO_DEEP, place);
      if (depth < 0 || (depth === 0 && token.text === ',' && !(macro.variadic && args.length === wanted - 1))) {
        while (argument.at(-1)?.kind === 'gap') argument.pop();
        args.push(argument);
        argument = [];
      } else if (token.kind !== 'gap' || argument.length > 0) argument.push(token);
    }
    const least = macro.variadic ? wanted - 1 : wanted;
    if (least === 0 && args.length === 1 && args[0]?.length === 0) return [];
    if (args.length < least || args.length > wanted) {
      const count = `${macro.variadic ? 'at least ' : ''}${plural(least, 'argument')}`;
      fail(
        `macro '${name.text}' takes ${count}, but is given ${args.length} (it is defined at ${locate(macro.name)})`,
        place,
      );
    }
    return args;
  }
}
