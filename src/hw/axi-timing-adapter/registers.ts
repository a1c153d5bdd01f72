// The registers of Arm's AXI timing adapter.
import type { TimingAdapterSettings } from './api.js';

/** In offset order, one word each. Every writable one has a devicetree property of the same name. */
export const REGISTERS = {
  maxr: { offset: 0x00, mask: 0x3f },
  maxw: { offset: 0x04, mask: 0x3f },
  maxrw: { offset: 0x08, mask: 0x3f },
  rlatency: { offset: 0x0c, mask: 0xfff },
  wlatency: { offset: 0x10, mask: 0xfff },
  'pulse-on': { offset: 0x14, mask: 0xffff },
  'pulse-off': { offset: 0x18, mask: 0xffff },
  bwcap: { offset: 0x1c, mask: 0xffff },
  perfctrl: { offset: 0x20, mask: 0x3f },
  perfcnt: { offset: 0x24, mask: 0xffff_ffff },
  mode: { offset: 0x28, mask: 0xfff },
  histbin: { offset: 0x30, mask: 0xf },
  histcnt: { offset: 0x34, mask: 0xffff_ffff },
} as const;

export type RegisterName = keyof TimingAdapterSettings;
export const REGISTER_NAMES = Object.keys(REGISTERS) as RegisterName[];

export const MAXPENDING = 0x2c;
export const VERSION = 0x38;
export const REGISTERS_SIZE = 0x3c;
/** 1.1.23 */
export const HARDWARE_VERSION = 0x1117;
export const HISTOGRAM_BINS = 16;

export const Mode = { dynamicClock: 1, reorderAr: 2, reorderR: 4, reorderB: 8 } as const;
export const MODE_CLOCK_SCALE_SHIFT = 4;

/** What PERFCTRL can select. Other values count nothing. */
export const PerfEvent = {
  cycles: 1,
  readDeadlineMissed: 2,
  writeDeadlineMissed: 3,
  arFull: 4,
  awFull: 5,
  rFull: 6,
  wFull: 7,
  rHandshake: 11,
  wHandshake: 12,
  bHandshake: 13,
  arHandshake: 14,
  awHandshake: 15,
  readHistogram: 16,
  writeHistogram: 17,
  clockOn: 18,
  clockOff: 19,
  arSingleBeat: 32,
  awSingleBeat: 48,
} as const;

/** All zero, but for dynamic clocking. Absent properties mean the same. */
export function defaultSettings(): TimingAdapterSettings {
  const zeros = Object.fromEntries(REGISTER_NAMES.map((name: RegisterName): [string, number] => [name, 0]));
  return { ...(zeros as Record<RegisterName, number>), mode: Mode.dynamicClock };
}
