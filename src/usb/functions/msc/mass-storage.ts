import { checkInteger, outOfRange, wrongType } from '../../../core/errors.js';
import type {
  ActiveSetting,
  ControlRequest,
  FunctionContext,
  FunctionDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import { BULK_PAIR } from '../fields.js';
import { BulkOnlyTransport } from './bulk-only.js';
import { checkBlockSize, type Disk } from './disks.js';
import { LogicalUnit } from './scsi.js';
import { Request, SCSI_OVER_BULK_ONLY } from './wrappers.js';

/** The disks of a {@link MassStorage}, and their labels. */
export interface MassStorageOptions {
  /** One for each logical unit, 1 to 16. They stay the caller's to close. */
  readonly disks: readonly Disk[];
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** For INQUIRY: at most 8 characters of printable ASCII. "Westerly" by default. */
  readonly vendor?: string | undefined;
  /** At most 16 of them. "Disk" by default. */
  readonly product?: string | undefined;
  /** At most 4 of them. "1.0" by default. */
  readonly revision?: string | undefined;
}

export const MOST_DISKS = 16;

function checkLabel(name: string, label: string, longest: number): void {
  if (typeof label !== 'string' || label.length > longest || /[^ -~]/.test(label)) {
    throw outOfRange(name, `at most ${longest} characters of printable ASCII`, label);
  }
}

function isClassRequest({ type, recipient, request, value }: ControlRequest, wanted: number): boolean {
  return type === 'class' && recipient === 'interface' && request === wanted && value === 0;
}

/** Disks, through SCSI commands on the bulk-only transport. */
export class MassStorage implements UsbFunction {
  readonly kind = 'msc';
  readonly #name: UsbString | undefined;
  readonly #units: readonly LogicalUnit[];
  #context: FunctionContext | undefined;
  #setting: ActiveSetting | undefined;
  #transport: BulkOnlyTransport | undefined;
  /** A transport starts when the last has ended, so that no access to a disk overtakes another. */
  #running: Promise<void> = Promise.resolve();

  constructor(options: MassStorageOptions) {
    const { disks, name, vendor = 'Westerly', product = 'Disk', revision = '1.0' } = options ?? {};
    if (!Array.isArray(disks)) throw wrongType('disks', 'an array', disks);
    checkInteger('The number of disks', disks.length, 1, MOST_DISKS);
    checkLabel('vendor', vendor, 8);
    checkLabel('product', product, 16);
    checkLabel('revision', revision, 4);
    this.#name = name;
    this.#units = disks.map((disk: Disk, number: number): LogicalUnit => {
      if (typeof disk?.read !== 'function') throw wrongType(`disks[${number}]`, 'a disk', disk);
      checkBlockSize(disk.blockSize);
      checkInteger('blockCount', disk.blockCount, 1, Math.floor(Number.MAX_SAFE_INTEGER / disk.blockSize));
      return new LogicalUnit(disk, { vendor, product, revision }, number, disks.length);
    });
  }

  describe(): FunctionDescription {
    const run = (setting: ActiveSetting): void => this.#restart(setting);
    return { interfaces: [{ ...SCSI_OVER_BULK_ONLY, name: this.#name, endpoints: BULK_PAIR, run }] };
  }

  init(context: FunctionContext): void {
    this.#context = context;
  }

  enable(): void {
    for (const unit of this.#units) unit.reset();
  }

  #restart(setting: ActiveSetting): void {
    const report = (error: unknown): void => this.#context?.notify({ type: 'stack-error', error });
    const transport = new BulkOnlyTransport(setting.endpoint('in'), setting.endpoint('out'), this.#units, report);
    this.#transport?.stop();
    this.#transport = transport;
    this.#setting = setting;
    this.#running = this.#running.then((): Promise<void> => transport.run()).catch(report);
  }

  controlIn(request: ControlRequest): Uint8Array | undefined {
    return isClassRequest(request, Request.getMaxLun) && request.length === 1
      ? Uint8Array.of(this.#units.length - 1)
      : undefined;
  }

  controlOut(request: ControlRequest): boolean {
    if (!isClassRequest(request, Request.reset) || request.length !== 0) return false;
    this.#restart(this.#setting as ActiveSetting);
    return true;
  }
}
