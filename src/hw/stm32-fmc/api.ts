import { type DeviceApi, defineApi } from '../../device/api.js';

/** One of the controller's two chips, and its addresses on the bus. */
export interface SdramBank {
  /** 1 or 2, as ST's manual counts. */
  readonly bank: number;
  readonly base: number;
  /** The bytes that its rows, columns, internal banks and width give. */
  readonly size: number;
}

/** An SDRAM controller's counts since reset. Cycles are those of the FMC's input clock. */
export interface SdramStats {
  /** The cycle up to which the memory's lines are taken. */
  readonly cycles: number;
  readonly reads: number;
  readonly writes: number;
  readonly bytesRead: number;
  readonly bytesWritten: number;
  /** Writes to a protected bank, which change nothing. */
  readonly ignoredWrites: number;
  /** A transfer counts once for each row that it uses, and again when a refresh closes that row under it. */
  readonly rowHits: number;
  readonly rowMisses: number;
  readonly refreshes: number;
  /** How often, and how long, transfers waited for a refresh. */
  readonly refreshStalls: number;
  readonly refreshStallCycles: number;
  /** The host memory that holds the contents. */
  readonly residentBytes: number;
}

/** The SDRAM controller of an STM32's FMC. Its memory is reached through the bus. */
export interface Sdram {
  /** Those that the devicetree configures. */
  readonly banks: readonly SdramBank[];
  /** Applies to all banks. An access brings a bank back to `normal`. */
  setMode(mode: 'normal' | 'self-refresh' | 'power-down'): Promise<void>;
  /** A protected bank ignores writes, as the hardware does. A `bank` that is not in `banks` is a `RangeError`. */
  setWriteProtection(bank: number, protect: boolean): Promise<void>;
  /** Counts that the real controller has no registers for. */
  stats(): Promise<SdramStats>;
}

/** The API of an `st,stm32-fmc-sdram` node. */
export const sdram: DeviceApi<Sdram> = defineApi('sdram');
