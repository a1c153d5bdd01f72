import { outOfRange } from '../../core/errors.js';
import type { DeviceParts, DriverContext } from '../../device/driver.js';
import type { Registers } from '../../device/hardware.js';
import { Findings } from '../finding.js';
import type { Sdram, SdramBank, SdramStats } from './api.js';
import { type BankConfig, inputClock, readSdramConfig, type SdramConfig } from './config.js';
import {
  Command,
  encodeCommand,
  mergeBits,
  SDCMR,
  SDCR_SHARED,
  SDCR_WP,
  SDCR1,
  SDCR2,
  SDRTR,
  SDTR_SHARED,
  SDTR1,
  SDTR2,
} from './registers.js';
import { checkSdram } from './rules.js';

const MODE_COMMANDS = new Map<string, number>([
  ['normal', Command.normal],
  ['self-refresh', Command.selfRefresh],
  ['power-down', Command.powerDown],
]);

export function describeBank({ index, base, settings }: BankConfig): SdramBank {
  return { bank: index + 1, base, size: settings.size };
}

export function createSdramDevice(context: DriverContext): DeviceParts<Sdram> {
  const findings = new Findings();
  const { clockHz: given } = context.settings;
  const clockHz = typeof given === 'number' ? given : inputClock(context.node);
  const read = readSdramConfig(context.node, context.tree.nodes, findings);
  if (read) checkSdram(read, context.tree.nodes, { clockHz, chips: [] }, findings);
  findings.settle(context);

  const config = read as SdramConfig;
  const hardware = context.hardwareOf(context.node);
  const { registers } = hardware;
  const targets = config.banks.reduce((bits: number, bank: BankConfig): number => bits | (1 << bank.index), 0);
  const send = (command: number): Promise<void> =>
    registers.write(SDCMR, encodeCommand({ ...config, command, targets }));

  return {
    config,
    async init(): Promise<void> {
      for (const bank of config.banks) await configureBank(registers, bank);
      await send(Command.clockEnable);
      context.bus.idle(Math.ceil((config.powerUpDelay * (clockHz ?? 0)) / 1e6));
      await send(Command.prechargeAll);
      await send(Command.autoRefresh);
      await send(Command.loadModeRegister);
      await registers.write(SDRTR, config.refreshCount << 1);
    },
    api: {
      banks: config.banks.map(describeBank),
      async setMode(mode: string): Promise<void> {
        const command = MODE_COMMANDS.get(mode);
        if (command === undefined) throw outOfRange('mode', 'normal, self-refresh or power-down', mode);
        await send(command);
      },
      async setWriteProtection(bank: number, protect: boolean): Promise<void> {
        const found = config.banks.find(({ index }: BankConfig): boolean => index + 1 === bank);
        if (found === undefined) throw outOfRange('bank', 'the number of a configured bank', bank);
        await modify(registers, found.index === 0 ? SDCR1 : SDCR2, protect ? SDCR_WP : 0, SDCR_WP);
      },
      stats: (): Promise<SdramStats> => hardware.inspect() as Promise<SdramStats>,
    },
  };
}

async function modify(registers: Registers, offset: number, bits: number, mask: number): Promise<void> {
  await registers.write(offset, mergeBits(await registers.read(offset), bits, mask));
}

/** Bank 2's shared fields go to bank 1's registers, so the last bank to be configured sets them for both. */
async function configureBank(registers: Registers, { index, sdcr, sdtr }: BankConfig): Promise<void> {
  if (index === 0) {
    await registers.write(SDCR1, sdcr);
    await registers.write(SDTR1, sdtr);
    return;
  }
  await modify(registers, SDCR1, sdcr, SDCR_SHARED);
  await registers.write(SDCR2, sdcr & ~SDCR_SHARED);
  await modify(registers, SDTR1, sdtr, SDTR_SHARED);
  await registers.write(SDTR2, sdtr & ~SDTR_SHARED);
}
