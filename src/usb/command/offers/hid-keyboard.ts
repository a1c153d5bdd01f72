import type { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { TextDecoder } from 'node:util';
import { formatCodePoint } from '../../../text/index.js';
import { HidKeyboard } from '../../functions/hid/keyboard.js';
import { keysFor } from '../../functions/hid/keys.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';

const BYTE_ORDER_MARKS: Readonly<Record<string, string>> = { fffe: 'utf-16le', feff: 'utf-16be' };
const MOST_WARNINGS = 20;
/** Linux discards the reports of a keyboard's first 50 ms, and a desktop takes longer still to open it. */
const SETTLING_MS = 1000;

class PatientKeyboard extends HidKeyboard {
  #isNewToHost = true;

  enable(): void {
    this.#isNewToHost = true;
  }

  /** Resolves when the host has polled for long enough to listen. An empty report shows when it begins. */
  async waitForHost(signal: AbortSignal): Promise<void> {
    while (this.#isNewToHost) {
      await this.release();
      this.#isNewToHost = false;
      await setTimeout(SETTLING_MS, undefined, { signal });
    }
  }
}

/** UTF-8, or UTF-16 with a byte order mark. */
async function* textOf(input: Readable): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let held = Buffer.alloc(0);
  for await (const chunk of input) {
    held = Buffer.concat([held, chunk]);
    if (decoder === undefined && held.length === 1 && held.readUInt8(0) >= 0xfe) continue;
    decoder ??= new TextDecoder(BYTE_ORDER_MARKS[held.toString('hex', 0, 2)]);
    yield decoder.decode(held, { stream: true });
    held = Buffer.alloc(0);
  }
  yield (decoder ?? new TextDecoder()).decode(held);
}

async function typeAll(keyboard: PatientKeyboard, input: Readable, { warn, signal }: Stage): Promise<void> {
  const skipped = new Set<string>();
  let previous = '';
  for await (const text of textOf(input)) {
    for (const character of text) {
      const endsCrLf = previous === '\r' && character === '\n';
      previous = character;
      if (endsCrLf) continue;
      if (character === '\r' || keysFor(character) !== undefined) {
        await keyboard.waitForHost(signal);
        if (!(await keyboard.type(character))) return;
      } else if (!skipped.has(character) && skipped.size < MOST_WARNINGS) {
        skipped.add(character);
        warn(`The keyboard skips ${formatCodePoint(character)}, for which the US layout has no key.`);
      }
    }
  }
}

export const hidKeyboard: Offer = {
  name: 'hid-keyboard',
  summary: 'a keyboard that types standard input',
  create(_: unknown, stage: Stage): HidKeyboard {
    const keyboard = new PatientKeyboard();
    stage.spawn(typeAll(keyboard, stage.takeInput(), stage));
    return keyboard;
  },
};
