import { checkInteger, outOfRange } from '../../../core/errors.js';
import { Hid, type HidOptions } from './hid.js';
import type { HidReportType } from './report-descriptor.js';

/** A button of a {@link HidMouse}. */
export type MouseButton = 'left' | 'right' | 'middle';

const BUTTONS: readonly MouseButton[] = ['left', 'right', 'middle'];
const LONGEST_STEP = 127;
const LONGEST_MOVE = 32_767;
const BOOT_REPORT_BYTES = 3;

const REPORT_DESCRIPTOR = [
  [0x05, 0x01, 0x09, 0x02, 0xa1, 0x01, 0x09, 0x01, 0xa1, 0x00], // A desktop mouse, with a pointer
  [0x05, 0x09, 0x19, 0x01, 0x29, 0x03, 0x15, 0x00, 0x25, 0x01, 0x75, 0x01, 0x95, 0x03, 0x81, 0x02], // Three buttons
  [0x95, 0x05, 0x81, 0x01], // Their padding
  [0x05, 0x01, 0x09, 0x30, 0x09, 0x31, 0x09, 0x38], // X, Y and the wheel,
  [0x15, 0x81, 0x25, 0x7f, 0x75, 0x08, 0x95, 0x03, 0x81, 0x06], // each a relative, signed byte
  [0xc0, 0xc0],
].flat();

/** A mouse with three buttons and a wheel. Calls act in order, and resolve as `send`. */
export class HidMouse extends Hid {
  #buttons = 0;

  constructor(options: Pick<HidOptions, 'name' | 'intervalMs'> = {}) {
    super({ ...options, reportDescriptor: REPORT_DESCRIPTOR, boot: 'mouse' });
  }

  #report(motion: readonly number[] = [0, 0, 0]): Uint8Array {
    const report = Uint8Array.of(this.#buttons, ...motion);
    return this.protocol === 'boot' ? report.subarray(0, BOOT_REPORT_BYTES) : report;
  }

  /** The buttons that are down, with no motion: an idle repeat must not move the pointer again. */
  override getReport(type: HidReportType, id = 0): Uint8Array | undefined {
    return type === 'input' && id === 0 ? this.#report() : undefined;
  }

  async #travel(distances: Readonly<Record<string, number>>): Promise<boolean> {
    for (const [name, distance] of Object.entries(distances)) checkInteger(name, distance, -LONGEST_MOVE, LONGEST_MOVE);
    const totals = Object.values(distances);
    const steps = Math.ceil(Math.max(...totals.map(Math.abs)) / LONGEST_STEP);
    const sends = Array.from({ length: steps }, (_: unknown, step: number): Promise<boolean> => {
      const share = (total: number): number =>
        Math.round((total * (step + 1)) / steps) - Math.round((total * step) / steps);
      return this.send(this.#report(totals.map(share)));
    });
    return (await Promise.all(sends)).every(Boolean);
  }

  /** Rightwards and downwards, by up to 32,767, in as many reports as that takes. */
  move(x: number, y: number): Promise<boolean> {
    return this.#travel({ x, y, notches: 0 });
  }

  /** Away from the user. */
  scroll(notches: number): Promise<boolean> {
    return this.#travel({ x: 0, y: 0, notches });
  }

  async #setButton(button: MouseButton, down: boolean): Promise<boolean> {
    if (!BUTTONS.includes(button)) throw outOfRange('button', `one of ${BUTTONS.join(', ')}`, button);
    const bit = 1 << BUTTONS.indexOf(button);
    this.#buttons = down ? this.#buttons | bit : this.#buttons & ~bit;
    return this.send(this.#report());
  }

  /** Holds a button down: the left one by default, as for `release` and `click`. */
  press(button: MouseButton = 'left'): Promise<boolean> {
    return this.#setButton(button, true);
  }

  release(button: MouseButton = 'left'): Promise<boolean> {
    return this.#setButton(button, false);
  }

  async click(button: MouseButton = 'left'): Promise<boolean> {
    return (await Promise.all([this.press(button), this.release(button)])).every(Boolean);
  }
}
