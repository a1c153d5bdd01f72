import { formatSize } from '../../text/index.js';
import { type Access, AccessRefusal, type ModelContext, type Peripheral } from '../runtime/peripheral.js';
import { answer, valueIn } from '../runtime/register-block.js';
import type { SdramStats } from './api.js';
import {
  Command,
  decodeBank,
  decodeCommand,
  MAX_REFRESH_COUNT,
  MIN_REFRESH_COUNT,
  mergeBits,
  reservedField,
  SDCMR,
  SDCR_MASK,
  SDCR_RESET,
  SDCR_SHARED,
  SDCR1,
  SDCR2,
  SDRTR,
  SDRTR_CRE,
  SDRTR_REIE,
  SDSR,
  SDSR_BUSY,
  SDSR_RE,
  SDTR_RESET,
  SDTR_SHARED,
  SDTR1,
  SDTR2,
} from './registers.js';
import { Sequencer } from './sequencer.js';
import { Storage } from './storage.js';

/** Which STM32's controller it is. */
export interface SdramControllerOptions {
  /** The STM32H7's status register has no BUSY bit. */
  readonly h7?: boolean | undefined;
}

/** The FMC's SDRAM controller with its two chips. Window 0 is the FMC's registers; 1 and 2 are the banks. */
export class SdramController implements Peripheral {
  readonly #hasBusyBit: boolean;
  readonly #context: Pick<ModelContext, 'setInterrupt'> | undefined;
  /** By offset. The registers of the FMC's other controllers just keep what is written. */
  readonly #registers = new Map<number, number>();
  readonly #storage: readonly [Storage, Storage] = [new Storage(), new Storage()];
  #sequencer = new Sequencer();
  #counts = { reads: 0, writes: 0, bytesRead: 0, bytesWritten: 0, ignoredWrites: 0 };
  /** Each register access takes a cycle of this clock, so that a master which polls BUSY always gets on. */
  #registerCycle = 0;
  #interrupting = false;

  constructor(options: SdramControllerOptions = {}, context?: Pick<ModelContext, 'setInterrupt'>) {
    this.#hasBusyBit = !options.h7;
    this.#context = context;
  }

  /** The chips keep their contents, but need their start-up again. */
  reset(): void {
    this.#registers.clear();
    this.#registers.set(SDCR1, SDCR_RESET).set(SDCR2, SDCR_RESET).set(SDTR1, SDTR_RESET).set(SDTR2, SDTR_RESET);
    this.#sequencer = new Sequencer();
    this.#counts = { reads: 0, writes: 0, bytesRead: 0, bytesWritten: 0, ignoredWrites: 0 };
    this.#registerCycle = 0;
    this.#updateInterrupt();
  }

  read(access: Access): number {
    if (access.window === 0) {
      this.#beginRegisterAccess(access);
      answer(access, access.offset === SDSR ? this.#status() : this.#register(access.offset));
      return this.#endRegisterAccess();
    }
    const index = this.#checkBank(access);
    this.#storage[index].move(access, false);
    this.#counts.reads++;
    this.#counts.bytesRead += access.length;
    return this.#time(index, access, false);
  }

  write(access: Access): number {
    if (access.window === 0) {
      this.#beginRegisterAccess(access);
      this.#writeRegister(access.offset, valueIn(access));
      return this.#endRegisterAccess();
    }
    const index = this.#checkBank(access);
    if (this.#sequencer.chips[index].settings.writeProtected) {
      this.#counts.ignoredWrites++;
      return access.cycle + 1;
    }
    this.#storage[index].move(access, true);
    this.#counts.writes++;
    this.#counts.bytesWritten += access.length;
    return this.#time(index, access, true);
  }

  inspect(): SdramStats {
    const { busyUntil, rowHits, rowMisses, refreshes, refreshStalls, refreshStallCycles } = this.#sequencer;
    const residentBytes = this.#storage[0].residentBytes + this.#storage[1].residentBytes;
    const timing = { rowHits, rowMisses, refreshes, refreshStalls, refreshStallCycles };
    return { cycles: busyUntil, ...this.#counts, ...timing, residentBytes };
  }

  #checkBank({ window, offset, length }: Access): 0 | 1 {
    const index = window === 1 ? 0 : 1;
    const { missingStep, settings } = this.#sequencer.chips[index];
    if (missingStep !== undefined) {
      throw new AccessRefusal(`SDRAM bank ${window} has not started up: it awaits the ${missingStep} command`);
    }
    if (settings.divider === 0) throw new AccessRefusal('the SDRAM clock is off');
    if (offset + length > settings.size) {
      throw new AccessRefusal(`it goes past the end of SDRAM bank ${window}, which has ${formatSize(settings.size)}`);
    }
    return index;
  }

  #time(index: 0 | 1, { offset, length, cycle }: Access, isWrite: boolean): number {
    const done = this.#sequencer.transfer(index, offset, length, isWrite, cycle);
    if (this.#sequencer.refreshError) this.#updateInterrupt();
    return done;
  }

  #beginRegisterAccess({ offset, length, cycle }: Access): void {
    if (length !== 4 || offset % 4 !== 0) throw new AccessRefusal("the FMC's registers take aligned words only");
    this.#registerCycle = Math.max(this.#registerCycle, cycle);
    this.#sequencer.advance(this.#registerCycle);
  }

  #endRegisterAccess(): number {
    this.#updateInterrupt();
    return ++this.#registerCycle;
  }

  #register(offset: number): number {
    return this.#registers.get(offset) ?? 0;
  }

  #status(): number {
    const { chips, refreshError, busyUntil } = this.#sequencer;
    const busy = this.#hasBusyBit && this.#registerCycle < busyUntil;
    return (refreshError ? SDSR_RE : 0) | (chips[0].mode << 1) | (chips[1].mode << 3) | (busy ? SDSR_BUSY : 0);
  }

  #writeRegister(offset: number, value: number): void {
    if (offset === SDCR1 || offset === SDCR2) {
      this.#writeControl(offset, value & (offset === SDCR1 ? SDCR_MASK : SDCR_MASK & ~SDCR_SHARED));
    } else if (offset === SDTR1 || offset === SDTR2) {
      this.#registers.set(offset, value & SDTR_RESET);
      this.#applySettings();
    } else if (offset === SDCMR) {
      this.#writeCommand(value);
    } else if (offset === SDRTR) {
      this.#writeRefreshTimer(value);
    } else {
      this.#registers.set(offset, value);
    }
  }

  #writeControl(offset: number, value: number): void {
    const field = reservedField(decodeBank(value, 0));
    if (field !== undefined) throw new AccessRefusal(`that value of SDCR's ${field} field is reserved`);
    this.#registers.set(offset, value);
    this.#applySettings();
  }

  #applySettings(): void {
    const [first, second] = this.#sequencer.chips;
    const [sdcr1, sdtr1] = [this.#register(SDCR1), this.#register(SDTR1)];
    first.settings = decodeBank(sdcr1, sdtr1);
    second.settings = decodeBank(
      mergeBits(this.#register(SDCR2), sdcr1, SDCR_SHARED),
      mergeBits(this.#register(SDTR2), sdtr1, SDTR_SHARED),
    );
    if (first.settings.divider !== 0) this.#sequencer.setDivider(first.settings.divider);
  }

  #writeCommand(value: number): void {
    const fields = decodeCommand(value);
    if (fields.command > Command.powerDown) throw new AccessRefusal("that value of SDCMR's MODE field is reserved");
    this.#registers.set(SDCMR, value & 0x3f_ffff);
    // Without a clock, no command reaches the chips.
    if (this.#sequencer.chips[0].settings.divider !== 0) this.#sequencer.command(fields, this.#registerCycle);
  }

  #writeRefreshTimer(value: number): void {
    const count = (value >>> 1) & MAX_REFRESH_COUNT;
    if (count > 0 && count < MIN_REFRESH_COUNT) {
      throw new AccessRefusal(`SDRTR's COUNT must be 0 or at least ${MIN_REFRESH_COUNT}, but is ${count}`);
    }
    const before = (this.#register(SDRTR) >>> 1) & MAX_REFRESH_COUNT;
    if (count !== before) this.#sequencer.setRefreshCount(count, this.#registerCycle);
    if (value & SDRTR_CRE) this.#sequencer.refreshError = false;
    this.#registers.set(SDRTR, (count << 1) | (value & SDRTR_REIE));
  }

  #updateInterrupt(): void {
    const level = this.#sequencer.refreshError && (this.#register(SDRTR) & SDRTR_REIE) !== 0;
    if (level !== this.#interrupting) this.#context?.setInterrupt(level);
    this.#interrupting = level;
  }
}
