import type { ReadonlyBytes } from '../core/bytes.js';
import { type DeviceApi, defineApi } from './api.js';

/** Memory in which any byte can be rewritten. Sizes and offsets are bytes. */
export interface Eeprom {
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
  /** Rejects with `EACCES` if the part is read-only. */
  write(offset: number, bytes: ReadonlyBytes): Promise<void>;
}

/** NOR flash, which is erased by sectors before it is written. Sizes and offsets are bytes. */
export interface Flash {
  readonly size: number;
  /** The unit of `erase`. */
  readonly sectorSize: number;
  read(offset: number, length: number): Promise<Uint8Array>;
  /** It can only clear bits. */
  write(offset: number, bytes: ReadonlyBytes): Promise<void>;
  /** Sets whole sectors to 0xff. */
  erase(offset: number, length: number): Promise<void>;
  /** The maker's byte and the two of the device. */
  readJedecId(): Promise<Uint8Array>;
}

/** The API of EEPROMs. */
export const eeprom: DeviceApi<Eeprom> = defineApi('eeprom');
/** The API of flash memories. */
export const flash: DeviceApi<Flash> = defineApi('flash');
