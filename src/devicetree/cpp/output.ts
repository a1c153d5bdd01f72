import { formatSize } from '../../text/index.js';
import { fail } from '../diagnostics.js';
import { MAX_OUTPUT_CHARACTERS } from '../limits.js';
import { countUpTo, type Locatable, type Location, locate, type Place } from '../location.js';
import { isSpaced, joinGaps, type Token } from './token.js';

/** The characters that would join each punctuator to make another token. */
const JOINERS: Readonly<Record<string, string>> = {
  '=': '=',
  '!': '=',
  '>': '=>',
  '<': '=<%:',
  '+': '=+',
  '-': '=->',
  '*': '=',
  '/': '=/*',
  '%': '=:%',
  '&': '=&',
  '|': '=|',
  '^': '=',
  '>>': '=',
  '<<': '=',
  ':': ':>',
  '->': '*',
  '.': '.%',
  '#': '#%',
  '<=': '>',
};

/** Whether gcc parts two tokens that only an expansion has brought together. */
function wouldJoin(left: Token, right: Token): boolean {
  const first = right.kind === 'punctuator' ? (right.text[0] as string) : ' ';
  switch (left.kind) {
    case 'name':
      return (
        ['name', 'string', 'character'].includes(right.kind) || (right.kind === 'number' && /^\w+$/.test(right.text))
      );
    case 'number':
      return ['name', 'number', 'character'].includes(right.kind) || '.+-'.includes(first);
    case 'punctuator':
      return (JOINERS[left.text]?.includes(first) ?? false) || (left.text === '.' && right.kind === 'number');
    default:
      return left.text === '\\' && right.kind === 'name';
  }
}

const LONGEST_BLANK_RUN = 8;

/** The preprocessed text, and the way back from each of its characters to the user's files. */
export class Output implements Locatable {
  text = '';
  readonly #withLineMarkers: boolean;
  // A run is a stretch of the text that lies in its source just as it lies here.
  readonly #runStarts: number[] = [];
  readonly #runTokens: Token[] = [];
  /** For a run out of a macro's body, the call in the user's text. */
  readonly #runSites: (Token | undefined)[] = [];
  #previous: Token | undefined;
  #previousStart = 0;
  #gap: Token | undefined;
  #line: { token: Token; indent: string } | undefined;
  #marked: { file: string; line: number } | undefined;
  #fallback: Place | undefined;

  constructor(withLineMarkers: boolean) {
    this.#withLineMarkers = withLineMarkers;
  }

  /** The place of an output that holds nothing. */
  startFile(start: Place): void {
    this.#fallback ??= start;
  }

  /** The next token that is written starts the line of `token`. */
  startLine(token: Token, indent: string): void {
    this.#line = { token, indent };
  }

  write(token: Token, site: Token): void {
    if (token.kind === 'gap') {
      this.#gap = joinGaps(this.#gap, token);
      return;
    }
    const previous = this.#previous;
    if (this.#line !== undefined) {
      this.text += this.#lineBreak(this.#line.token) + this.#line.indent;
      this.#line = undefined;
    } else if (isSpaced(this.#gap, token) || (this.#gap && previous && wouldJoin(previous, token))) this.text += ' ';
    const start = this.text.length;
    const runSite = token.macro === undefined ? undefined : site;
    const continuesRun =
      previous?.source === token.source &&
      token.offset - previous.offset === start - this.#previousStart &&
      this.#runSites.at(-1) === runSite;
    if (!continuesRun) {
      this.#runStarts.push(start);
      this.#runTokens.push(token);
      this.#runSites.push(runSite);
    }
    if (start + token.text.length > MAX_OUTPUT_CHARACTERS) {
      fail(`the preprocessed text exceeds the limit of ${formatSize(MAX_OUTPUT_CHARACTERS)}`, runSite ?? token);
    }
    this.text += token.text;
    this.#previous = token;
    this.#previousStart = start;
    this.#gap = undefined;
  }

  #lineBreak(token: Token): string {
    const end = this.#previous === undefined ? '' : '\n';
    if (!this.#withLineMarkers) return end;
    const { file, line } = locate(token);
    const step = file === this.#marked?.file ? line - this.#marked.line : 0;
    this.#marked = { file, line };
    return step > 0 && step <= LONGEST_BLANK_RUN ? '\n'.repeat(step) : `${end}# ${line} ${JSON.stringify(file)}\n`;
  }

  locate(offset: number): Location {
    const run = Math.max(0, countUpTo(this.#runStarts, offset) - 1);
    const token = this.#runTokens[run];
    if (token === undefined) return locate(this.#fallback as Place);
    const written = (): Location =>
      token.source.locate(token.offset + Math.max(0, offset - (this.#runStarts[run] as number)));
    const site = this.#runSites[run];
    if (site === undefined) return written();
    return locate(site).withNote((): string => `in the expansion of macro '${token.macro}' at ${written()}`);
  }
}
