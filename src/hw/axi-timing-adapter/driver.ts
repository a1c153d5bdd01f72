import { checkInteger, outOfRange, WesterlyError } from '../../core/errors.js';
import type { DeviceParts, DriverContext } from '../../device/driver.js';
import { hex } from '../../text/index.js';
import { Findings } from '../finding.js';
import type { TimingAdapter, TimingAdapterSettings, TimingAdapterStats } from './api.js';
import { readSettings } from './config.js';
import {
  HARDWARE_VERSION,
  HISTOGRAM_BINS,
  REGISTER_NAMES,
  REGISTERS,
  type RegisterName,
  VERSION,
} from './registers.js';

export function createAdapterDevice(context: DriverContext): DeviceParts<TimingAdapter> {
  const findings = new Findings();
  const config = readSettings(context.node, findings);
  findings.settle(context);
  const hardware = context.hardwareOf(context.node);
  const { registers } = hardware;

  async function configure(settings: Partial<TimingAdapterSettings>): Promise<void> {
    for (const [name, value] of Object.entries(settings)) {
      if (!Object.hasOwn(REGISTERS, name)) throw outOfRange('A setting', `one of ${REGISTER_NAMES.join(', ')}`, name);
      checkInteger(name, value, 0, REGISTERS[name as RegisterName].mask);
    }
    const named = REGISTER_NAMES.filter((name: RegisterName): boolean => name in settings);
    await Promise.all(
      named.map(
        (name: RegisterName): Promise<void> => registers.write(REGISTERS[name].offset, settings[name] as number),
      ),
    );
  }

  // Each selection and its read go out together, in call order, so two readers cannot mix their bins.
  async function readBin(bin: number): Promise<number> {
    const selected = registers.write(REGISTERS.histbin.offset, bin);
    return (await Promise.all([selected, registers.read(REGISTERS.histcnt.offset)]))[1];
  }

  return {
    config,
    async init(): Promise<void> {
      const version = await registers.read(VERSION);
      if (version !== HARDWARE_VERSION) throw new WesterlyError('ENOTSUP', `Its version, ${hex(version)}, is unknown`);
      await configure(config);
    },
    api: {
      configure,
      counter: (): Promise<number> => registers.read(REGISTERS.perfcnt.offset),
      histogram: (): Promise<number[]> =>
        Promise.all(Array.from({ length: HISTOGRAM_BINS }, (_: unknown, bin: number): Promise<number> => readBin(bin))),
      stats: (): Promise<TimingAdapterStats> => hardware.inspect() as Promise<TimingAdapterStats>,
    },
  };
}
