import { WesterlyError, wrongType } from '../../../core/errors.js';
import { formatCodePoint, printable } from '../../../text/index.js';
import { Hid, type HidOptions } from './hid.js';
import { FIRST_MODIFIER, keysFor, LAST_KEY, usageOf } from './keys.js';

const KEY_SLOTS = 6;
const TOO_MANY_KEYS = 0x01;

/** The layout of the boot protocol, so both protocols have the same reports. */
const REPORT_DESCRIPTOR = [
  [0x05, 0x01, 0x09, 0x06, 0xa1, 0x01], // A desktop keyboard
  [0x05, 0x07, 0x19, FIRST_MODIFIER, 0x29, LAST_KEY, 0x15, 0x00, 0x25, 0x01, 0x75, 0x01, 0x95, 0x08, 0x81, 0x02], // Modifiers
  [0x75, 0x08, 0x95, 0x01, 0x81, 0x01], // A reserved byte
  [0x19, 0x00, 0x29, LAST_KEY, 0x26, LAST_KEY, 0x00, 0x95, KEY_SLOTS, 0x81, 0x00], // The keys that are down
  [0x05, 0x08, 0x19, 0x01, 0x29, 0x05, 0x25, 0x01, 0x75, 0x01, 0x95, 0x05, 0x91, 0x02], // Five LEDs
  [0x95, 0x03, 0x91, 0x01, 0xc0], // Their padding
].flat();

/** The lights that the host has set. */
export interface KeyboardLeds {
  readonly numLock: boolean;
  readonly capsLock: boolean;
  readonly scrollLock: boolean;
}

function reportOf(down: Iterable<number>): Uint8Array {
  const report = new Uint8Array(2 + KEY_SLOTS);
  const keys: number[] = [];
  for (const usage of new Set(down)) {
    if (usage >= FIRST_MODIFIER) (report[0] as number) |= 1 << (usage - FIRST_MODIFIER);
    else keys.push(usage);
  }
  if (keys.length > KEY_SLOTS) return report.fill(TOO_MANY_KEYS, 2);
  report.set(keys, 2);
  return report;
}

/** A keyboard. A key is a `KeyboardEvent.code`, such as `KeyA`, or a usage. Calls act in order, and resolve as `send`. */
export class HidKeyboard extends Hid {
  readonly #down = new Set<number>();
  #turn: Promise<unknown> = Promise.resolve();
  #shutdowns = 0;

  constructor(options: Pick<HidOptions, 'name' | 'intervalMs'> = {}) {
    super({ ...options, reportDescriptor: REPORT_DESCRIPTOR, boot: 'keyboard' });
  }

  get leds(): KeyboardLeds {
    const bits = this.getReport('output')?.[0] ?? 0;
    return { numLock: (bits & 1) !== 0, capsLock: (bits & 2) !== 0, scrollLock: (bits & 4) !== 0 };
  }

  override shutdown(): void {
    this.#shutdowns++;
    super.shutdown();
  }

  #inTurn(work: () => Promise<boolean>): Promise<boolean> {
    const shutdowns = this.#shutdowns;
    const result = this.#turn.then((): boolean | Promise<boolean> => shutdowns === this.#shutdowns && work());
    this.#turn = result.catch((): void => {});
    return result;
  }

  async #change(keys: readonly (string | number)[], change: 'add' | 'delete'): Promise<boolean> {
    const usages = keys.map(usageOf);
    return this.#inTurn((): Promise<boolean> => {
      for (const usage of usages) this.#down[change](usage);
      return this.send(reportOf(this.#down));
    });
  }

  /** Holds keys down. With more than six besides the modifiers, the report says that there are too many. */
  press(...keys: (string | number)[]): Promise<boolean> {
    return this.#change(keys, 'add');
  }

  /** Lets keys go. */
  release(...keys: (string | number)[]): Promise<boolean> {
    return this.#change(keys, 'delete');
  }

  /** Types in the US layout. CRLF and CR are one Enter. If a character has no key, it rejects and types nothing. */
  async type(text: string, options: { signal?: AbortSignal | undefined } = {}): Promise<boolean> {
    const { signal } = options;
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    const strokes = Array.from(text.replace(/\r\n?/g, '\n'), (character: string, index: number): number[] => {
      const keys = keysFor(character);
      if (keys !== undefined) return keys;
      throw new WesterlyError(
        'EINVAL',
        `The US layout has no key for ${formatCodePoint(character)} (${printable(character)}), at position ${index}`,
      );
    });
    return this.#inTurn(async (): Promise<boolean> => {
      for (const keys of strokes) {
        const press = this.send(reportOf([...this.#down, ...keys]), { signal });
        // The release is never withdrawn, so no key stays down.
        const [, sent] = await Promise.all([press, this.send(reportOf(this.#down))]);
        if (!sent) return false;
      }
      return true;
    });
  }
}
