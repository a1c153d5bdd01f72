// The board's devices, as `struct device` in guest memory, and the calls of firmware/llext_device.h.

import type { Device } from '../../device/device.js';
import { GpioFlag, type GpioPort, gpio, type PinConfig, wiringOf } from '../../device/gpio.js';
import type { Devicetree } from '../../devicetree/types.js';
import type { HostArguments, HostCall, HostFunction } from '../caller.js';
import type { ExtensionOptions } from '../options.js';

export type DeviceNames = NonNullable<ExtensionOptions['deviceNames']>;

const DEVICE_BYTES = 28;
const Errno = { EIO: 5, ENODEV: 19, EINVAL: 22, ERANGE: 22, ENOTSUP: 134 } as const;
/** What `gpio_pin_configure` takes: the flags of the devicetree, and these. */
const Flag = {
  ...GpioFlag,
  input: 1 << 16,
  output: 1 << 17,
  low: 1 << 18,
  high: 1 << 19,
  logical: 1 << 20,
} as const;

function pinConfigOf(flags: number): PinConfig | undefined {
  const has = (flag: number): boolean => (flags & flag) === flag;
  const wiring = wiringOf(flags);
  if (wiring === undefined || has(Flag.low | Flag.high)) return undefined;
  return {
    direction: has(Flag.output) ? 'output' : has(Flag.input) ? 'input' : 'disconnected',
    level: has(Flag.low) || has(Flag.high) ? has(Flag.high) !== has(Flag.logical | Flag.activeLow) : undefined,
    ...wiring,
  };
}

/** Why a device's symbol is missing, or undefined if the name is no device's. */
export function explainMissingDevice(name: string, tree: Devicetree, names: DeviceNames): string | undefined {
  const [, ordinal, hash] = /^__device_dts_(?:ord_(\d+)|(\w{43}))$/.exec(name) ?? [];
  if (ordinal === undefined && hash === undefined) return undefined;
  if (names === (hash === undefined ? 'hash' : 'ordinal')) {
    return `devices are exported by ${names}: build ${hash ? 'without' : 'with'} -DCONFIG_LLEXT_EXPORT_DEV_IDS_BY_HASH`;
  }
  const node = hash === undefined ? tree.nodesByOrdinal[Number(ordinal)] : tree.byHash(hash);
  const found = node === undefined ? 'there is no such node' : `${node.path} has no device`;
  return `${found}: was it built for another devicetree?`;
}

interface Pin {
  readonly port: GpioPort;
  readonly mask: number;
  readonly device: Device;
  /** Since it was last configured as active-low. */
  readonly isInverted: boolean;
}

export class DeviceTable {
  /** The structs, and then their names. */
  readonly bytes: Buffer;
  readonly symbols: Map<string, number> = new Map();
  readonly #byAddress = new Map<number, Device>();
  readonly #inverted = new Map<Device, number>();

  constructor(devices: readonly Device[], base: number, names: DeviceNames) {
    const structs = Buffer.alloc(devices.length * DEVICE_BYTES);
    const parts = [structs];
    let size = structs.length;
    for (const [index, device] of devices.entries()) {
      const address = base + index * DEVICE_BYTES;
      const name = Buffer.from(`${device.name}\0`);
      structs.writeUInt32LE((base + size) >>> 0, index * DEVICE_BYTES);
      parts.push(name);
      size += name.length;
      this.#byAddress.set(address, device);
      if (names !== 'hash') this.symbols.set(`__device_dts_ord_${device.node.ordinal}`, address);
      if (names !== 'ordinal') this.symbols.set(`__device_dts_${device.node.hash}`, address);
    }
    this.bytes = Buffer.concat(parts);
  }

  functions(): Record<string, HostFunction> {
    const isHigh = async ({ port, mask }: Pin): Promise<boolean> => ((await port.read()) & mask) !== 0;
    const drive = ({ port, mask }: Pin, high: boolean): Promise<void> => port.write(mask, high ? mask : 0);
    return {
      device_is_ready: ([address]: HostArguments): boolean => this.#byAddress.get(address >>> 0)?.ready ?? false,
      device_get_binding: ([name]: HostArguments, { memory }: HostCall): number =>
        name === 0 ? 0 : this.#addressOf(memory.string(name)),
      gpio_pin_configure: this.#onPin((pin: Pin, flags: number): Promise<number> => this.#configure(pin, flags)),
      gpio_pin_get: this.#onPin(async (pin: Pin): Promise<boolean> => (await isHigh(pin)) !== pin.isInverted),
      gpio_pin_get_raw: this.#onPin(isHigh),
      gpio_pin_set: this.#onPin(
        (pin: Pin, value: number): Promise<void> => drive(pin, (value !== 0) !== pin.isInverted),
      ),
      gpio_pin_set_raw: this.#onPin((pin: Pin, value: number): Promise<void> => drive(pin, value !== 0)),
      gpio_pin_toggle: this.#onPin(({ port, mask }: Pin): Promise<void> => port.toggle(mask)),
    };
  }

  #addressOf(name: string): number {
    for (const [address, device] of this.#byAddress) if (device.name === name && device.ready) return address;
    return 0;
  }

  async #configure({ port, mask, device }: Pin, flags: number): Promise<number> {
    const config = pinConfigOf(flags);
    if (config === undefined) return -Errno.EINVAL;
    await port.configure(Math.log2(mask), config);
    const others = (this.#inverted.get(device) ?? 0) & ~mask;
    this.#inverted.set(device, (flags & Flag.activeLow) !== 0 ? others | mask : others);
    return 0;
  }

  /** What a driver throws becomes a negative errno, as C expects. */
  #onPin(action: (pin: Pin, value: number) => Promise<unknown>): HostFunction {
    return async ([address, number, value]: HostArguments): Promise<unknown> => {
      const device = this.#byAddress.get(address >>> 0);
      if (device === undefined) return -Errno.ENODEV;
      try {
        const port = gpio.of(device);
        if (number < 0 || number >= port.pinCount) return -Errno.EINVAL;
        const mask = 2 ** number;
        return await action(
          { port, mask, device, isInverted: ((this.#inverted.get(device) ?? 0) & mask) !== 0 },
          value,
        );
      } catch (error) {
        const { code } = error as { code?: keyof typeof Errno };
        if (code === undefined) throw error;
        return -(Errno[code] ?? Errno.EIO);
      }
    };
  }
}
