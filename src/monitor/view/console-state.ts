// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these are a terminal's control sequences
import { stripVTControlCharacters } from 'node:util';
import { displayWidth } from '../../text/index.js';

// All text here is Latin-1, a character for each byte.
/** Moves to another row, saves the cursor, sets margins, or switches screens. */
const TAKES_SCREEN = /\x1b(?:[7Mc]|\[[\d;]*[AFHdfrs]|\[\?(?:47|104[789])h)/;
/** The start of an escape sequence, of a string such as a window's title, or of a character in UTF-8. */
const UNFINISHED =
  /(?:\x1b(?:\[[ -?]*|[ -/]*|[\]P_^][^\x07\x1b]*)|[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/;
const LONGEST_LINE = 4096;

/** Follows the bytes that others write to a terminal, to know when a view may be drawn below them. */
export class ConsoleState {
  /** The last line so far, or the end of a very long one. */
  #line = '';
  #hasTakenScreen = false;

  add(bytes: Buffer): void {
    const text = this.#line + bytes.toString('latin1');
    this.#hasTakenScreen ||= TAKES_SCREEN.test(text);
    this.#line = text.slice(text.lastIndexOf('\n') + 1).slice(-LONGEST_LINE);
  }

  get isLineEmpty(): boolean {
    return this.#line === '';
  }

  allowsView(columns: number): boolean {
    if (this.#hasTakenScreen || this.#line.length === LONGEST_LINE || UNFINISHED.test(this.#line)) return false;
    // At the right margin a terminal waits to wrap, and forgets that when the cursor moves.
    const shown = Buffer.from(this.#line.slice(this.#line.lastIndexOf('\r') + 1), 'latin1').toString();
    const width = displayWidth(stripVTControlCharacters(shown));
    return width === 0 || width % columns !== 0;
  }
}
