import { checkFunction, checkInteger, outOfRange, WesterlyError } from '../../core/errors.js';
import type { DriverContext } from '../../device/driver.js';
import type { GpioEmulator, GpioPort, PinConfig, PinHandler, PinTrigger } from '../../device/gpio.js';
import type { Hardware, Registers } from '../../device/hardware.js';
import { Config, Drive, Register, Trigger, WORLD_WINDOW, WorldRegister } from './registers.js';

export interface GpioConfig {
  readonly pinCount: number;
  /** A bit for each pin that must not be configured. */
  readonly reserved: number;
  /** The `Trigger` bits that the port has. */
  readonly triggers: number;
}

const DIRECTIONS = { input: Config.input, output: Config.output, disconnected: 0 };
const PULLS = { up: Config.pullUp, down: Config.pullDown };
const DRIVES = { 'push-pull': 0, 'open-drain': Config.openDrain, 'open-source': Config.openSource };

function bitsFor(name: string, choices: Readonly<Record<string, number>>, choice: string): number {
  if (Object.hasOwn(choices, choice)) return choices[choice] as number;
  throw outOfRange(name, `one of ${Object.keys(choices).join(', ')}`, choice);
}

export class GpioDriver implements GpioPort {
  readonly pinCount: number;
  readonly #config: GpioConfig;
  readonly #context: DriverContext;
  readonly #hardware: Hardware;
  readonly #registers: Registers;
  readonly #handlers = new Map<number, { readonly run: PinHandler }>();
  /** Only while a pin has a handler, so that the driver leaves alone a port that firmware uses. */
  #disconnect: (() => void) | undefined;

  constructor(config: GpioConfig, context: DriverContext) {
    this.pinCount = config.pinCount;
    this.#config = config;
    this.#context = context;
    this.#hardware = context.hardwareOf(context.node);
    this.#registers = this.#hardware.registers;
  }

  #checkPin(pin: number): void {
    const { path } = this.#context.node;
    checkInteger(`A pin of ${path}`, pin, 0, this.pinCount - 1);
    if (this.#config.reserved & (1 << pin)) throw new WesterlyError('EINVAL', `Pin ${pin} of ${path} is reserved`);
  }

  async configure(pin: number, { direction, level, pull, drive = 'push-pull' }: PinConfig): Promise<void> {
    this.#checkPin(pin);
    let value = pin | bitsFor('direction', DIRECTIONS, direction) | bitsFor('drive', DRIVES, drive);
    if (pull !== undefined) value |= bitsFor('pull', PULLS, pull);
    if (level !== undefined) value |= level ? Config.startHigh : Config.startLow;
    await this.#registers.write(Register.CONFIG, value);
  }

  read(): Promise<number> {
    return this.#registers.read(Register.IN);
  }

  async write(mask: number, levels: number): Promise<void> {
    checkInteger('levels', levels, -0x8000_0000, 0xffff_ffff);
    checkInteger('mask', mask, -0x8000_0000, 0xffff_ffff);
    const set = mask & levels;
    const clear = mask & ~levels;
    const registers = this.#registers;
    if (clear === 0) await registers.write(Register.OUT_SET, set);
    else if (set === 0) await registers.write(Register.OUT_CLEAR, clear);
    else await Promise.all([registers.write(Register.OUT_MASK, mask), registers.write(Register.OUT, levels)]);
  }

  toggle(mask: number): Promise<void> {
    return this.#registers.write(Register.OUT_TOGGLE, mask);
  }

  async onInterrupt(pin: number, trigger: PinTrigger, run: PinHandler): Promise<() => Promise<void>> {
    const { path } = this.#context.node;
    this.#checkPin(pin);
    checkFunction('handler', run);
    const bits = bitsFor('trigger', Trigger, trigger);
    if ((bits & ~this.#config.triggers) !== 0) {
      const properties = 'rising-edge, falling-edge, high-level and low-level';
      throw new WesterlyError('ENOTSUP', `${path} lacks the trigger "${trigger}": see its properties ${properties}`);
    }
    if (this.#handlers.has(pin)) throw new WesterlyError('EBUSY', `Pin ${pin} of ${path} already has a handler`);
    const handler = { run };
    this.#disconnect ??= this.#hardware.onInterrupt((): Promise<void> => this.#service());
    this.#handlers.set(pin, handler);
    await this.#registers.write(Register.TRIGGER, pin | bits);
    return async (): Promise<void> => {
      if (this.#handlers.get(pin) === handler) await this.#disarm(pin);
    };
  }

  #disarm(pin: number): Promise<void> {
    this.#handlers.delete(pin);
    if (this.#handlers.size === 0) {
      this.#disconnect?.();
      this.#disconnect = undefined;
    }
    return this.#registers.write(Register.TRIGGER, pin);
  }

  async #service(): Promise<void> {
    const pending = await this.#registers.read(Register.PENDING);
    // Cleared before the handlers run, so that an edge during one of them interrupts again.
    await this.#registers.write(Register.PENDING, pending);
    for (const [pin, handler] of [...this.#handlers]) {
      if ((pending & (1 << pin)) === 0 || this.#handlers.get(pin) !== handler) continue;
      try {
        await handler.run();
      } catch (error) {
        // If the port has stopped, this throws in its turn, and the board gives that news itself.
        if (this.#handlers.get(pin) === handler) await this.#disarm(pin);
        this.#context.raise(error);
      }
    }
  }
}

export function gpioEmulator(hardware: Hardware, pinCount: number): GpioEmulator {
  const world = hardware.windows[WORLD_WINDOW] as Registers;
  return {
    async drive(pin: number, level: boolean | undefined): Promise<void> {
      checkInteger('pin', pin, 0, pinCount - 1);
      await world.write(WorldRegister.DRIVE, level === undefined ? pin : pin | (level ? Drive.high : Drive.low));
    },
    async level(pin: number): Promise<boolean> {
      checkInteger('pin', pin, 0, pinCount - 1);
      return ((await world.read(WorldRegister.LEVELS)) & (1 << pin)) !== 0;
    },
  };
}
