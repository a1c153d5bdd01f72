/**
 * What is resident in the reserved region before any extension, and every symbol that is not an extension's.
 *
 *   ┌───────┬───────┬────────────────────────────────┬──────┐
 *   │ guard │ stack │ the base image's code, devices │ heap │
 *   └──---──┴──rw-──┴──────────────r-x───────────────┴──────┘
 *
 * Saved extensions hold these addresses, so none may move in a later release. The code, the devices and the built-in
 * host functions each have room to grow at their end.
 */
import { readFileSync } from 'node:fs';
import { checkInteger, outOfRange, WesterlyError } from '../../core/errors.js';
import { Rights, type Span } from '../../hw/runtime/part.js';
import { alignUp } from '../addresses.js';
import { Caller, type HostFunction } from '../caller.js';
import { Layout } from '../link/layout.js';
import { LinkedImage, type NamedSpan, nameAt } from '../link/linker.js';
import { ObjectFile } from '../link/object-file.js';
import { GuestMemory } from '../memory.js';
import type { ExtensionOptions } from '../options.js';
import type { ExtensionPlatform } from '../platform.js';
import { readWrite } from '../protections.js';
import { consoleFunctions } from './console.js';
import { type DeviceNames, DeviceTable, explainMissingDevice } from './devices.js';
import { readFirmwareExports } from './firmware.js';
import { LONG_DOUBLE_FUNCTIONS } from './long-double.js';

const FILE: URL = new URL('../../../firmware/elf/base.llext', import.meta.url);
const DEVICE_NAMES: readonly DeviceNames[] = ['ordinal', 'hash', 'both'];
const [GUARD_BYTES, LEAST_STACK, DEFAULT_STACK] = [4096, 1024, 65_536];
const ALIGNMENT = 16;
const [CODE_ROOM, DEVICES_GRAIN, BUILT_IN_FUNCTIONS] = [16_384, 4096, 256];

export class BaseImage {
  readonly caller: Caller;
  /** From the region's start to the heap. */
  readonly span: Span;
  readonly #platform: ExtensionPlatform;
  readonly #deviceNames: DeviceNames;
  /** These three are searched in this order. */
  readonly #host = new Map<string, number>();
  readonly #firmware: ReadonlyMap<string, number>;
  readonly #builtIn: Map<string, number>;
  readonly #labels: readonly NamedSpan[];

  /** `describe` names an address in an extension. */
  constructor(
    platform: ExtensionPlatform,
    options: ExtensionOptions,
    describe: (address: number) => string | undefined,
  ) {
    const { region, board, firmware } = platform;
    const { deviceNames = 'both', stackSize = Math.max(LEAST_STACK, Math.min(DEFAULT_STACK, region.size >>> 2)) } =
      options;
    if (!DEVICE_NAMES.includes(deviceNames)) throw outOfRange('deviceNames', 'ordinal, hash or both', deviceNames);
    checkInteger('stackSize', stackSize, LEAST_STACK, 2 ** 30);
    this.#platform = platform;
    this.#deviceNames = deviceNames;
    this.#firmware = readFirmwareExports(firmware);

    const guard = { base: alignUp(region.base, ALIGNMENT), size: GUARD_BYTES, rights: 0 };
    const stack = { base: guard.base + guard.size, size: alignUp(stackSize, ALIGNMENT) };
    const codeBase = stack.base + stack.size;
    const devicesBase = codeBase + CODE_ROOM;
    const devices = new DeviceTable(board.devices, devicesBase, deviceNames);
    const layout = new Layout(new ObjectFile(readFileSync(FILE), 'the base image'));
    checkInteger("The base image's size", layout.size, 0, CODE_ROOM);
    const end = devicesBase + alignUp(Math.max(1, devices.bytes.length), DEVICES_GRAIN);
    this.span = { base: region.base, size: end - region.base };
    if (this.span.size >= region.size) {
      const needs = `the stack and the base image take ${this.span.size}`;
      throw new WesterlyError('ENOMEM', `The memory for extensions has ${region.size} bytes, and ${needs}`);
    }
    const constants = { base: codeBase, size: end - codeBase, rights: Rights.read | Rights.execute };
    const resident = { stack, shared: [readWrite(stack), constants], locked: [guard, constants] };
    this.caller = new Caller(platform, resident, (address: number): string | undefined => {
      if (address >= guard.base && address < stack.base) return 'below the stack, which has overflowed';
      if (address >= codeBase && address < devicesBase) return nameAt(this.#labels, address);
      return describe(address) ?? firmware?.describeAddress(address);
    });

    this.#builtIn = devices.symbols;
    const functions = {
      ...consoleFunctions(platform, options.output),
      ...devices.functions(),
      ...LONG_DOUBLE_FUNCTIONS,
    };
    for (const [name, run] of Object.entries(functions)) {
      this.#builtIn.set(name, this.caller.addFunction(name, run));
    }
    this.caller.skipFunctionsTo(BUILT_IN_FUNCTIONS);
    const image = new LinkedImage(layout, codeBase, this.#builtIn);
    const { globals, all } = image.readSymbols();
    this.#labels = all;
    for (const [name, address] of globals) this.#builtIn.set(name, address);
    const memory = new GuestMemory(platform);
    memory.write(devicesBase, devices.bytes);
    memory.write(codeBase, image.bytes);
  }

  exportFunction(name: string, run: HostFunction): number {
    if (this.#host.has(name)) throw new WesterlyError('EEXIST', `The host exports ${name} already`);
    const address = this.caller.addFunction(name, run);
    this.#host.set(name, address);
    return address;
  }

  find(name: string): number | undefined {
    return this.#host.get(name) ?? this.#firmware.get(name) ?? this.#builtIn.get(name);
  }

  /** What a user can do about a symbol that is missing, if it is of a known kind. */
  hintFor(name: string): string | undefined {
    if (/^__((mul|div)[sdt]c3|powitf2|sync_\w+)$/.test(name)) return 'it is in libgcc: link with gcc -r ... -lgcc';
    if (name === '__cxa_atexit' || name === '__dso_handle') return 'build with -fno-use-cxa-atexit';
    if (this.#platform.firmware?.addressOf(name) !== undefined) return 'the firmware has it, and does not export it';
    return explainMissingDevice(name, this.#platform.board.tree, this.#deviceNames);
  }
}
