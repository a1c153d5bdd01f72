// The HCI commands that the built-in LE controller knows, and the state that they change.
import { createCipheriv, randomBytes } from 'node:crypto';
import { le16 } from '../../setup.js';
import { RESET } from './h4.js';

export interface State {
  readonly address: Uint8Array;
  readonly acceptList: Set<string>;
  advertising: boolean;
  scanning: boolean;
  advertisingData: Uint8Array;
}

interface Command {
  /** The bytes of its parameters. */
  readonly length: number;
  /** Its octet and bit among the supported commands (volume 4, part E, section 6.27). */
  readonly flag?: readonly [octet: number, bit: number];
  /** Gives the return parameters that follow a status of success, or else the status. */
  run(parameters: Buffer, state: State): Iterable<number> | number;
}

const Status = {
  success: 0,
  unknownCommand: 0x01,
  memoryFull: 0x07,
  disallowed: 0x0c,
  invalidParameters: 0x12,
} as const;
const CORE_4_0 = 6;
/** The company id for tests. */
const NO_COMPANY = 0xffff;
/** Bits 37 and 38: no BR/EDR, but LE. */
const FEATURES = [0, 0, 0, 0, 0x60, 0, 0, 0];
/** Each of the four ways to advertise and the two to scan. */
const STATES = [0x3f, 0, 0, 0, 0, 0, 0, 0];
const ACL_BYTES = 27;
const ACL_PACKETS = 8;
const ACCEPT_LIST_SIZE = 8;
const LONGEST_DATA = 31;

const accept = (): number => Status.success;
const isIdle = ({ advertising, scanning }: State): boolean => !advertising && !scanning;
const allowedIf = (allowed: boolean): number => (allowed ? Status.success : Status.disallowed);

function switchOf(name: 'advertising' | 'scanning'): Command['run'] {
  return (parameters: Buffer, state: State): number => {
    if (parameters.some((byte: number): boolean => byte > 1)) return Status.invalidParameters;
    state[name] = parameters[0] === 1;
    return Status.success;
  };
}

function checkData(parameters: Buffer): number {
  return parameters.readUInt8(0) > LONGEST_DATA ? Status.invalidParameters : Status.success;
}

function setAdvertisingData(parameters: Buffer, state: State): number {
  const status = checkData(parameters);
  if (status === Status.success)
    state.advertisingData = Buffer.from(parameters.subarray(1, 1 + parameters.readUInt8(0)));
  return status;
}

function addToAcceptList(parameters: Buffer, { acceptList }: State): number {
  const entry = parameters.toString('hex');
  if (acceptList.size === ACCEPT_LIST_SIZE && !acceptList.has(entry)) return Status.memoryFull;
  acceptList.add(entry);
  return Status.success;
}

function removeFromAcceptList(parameters: Buffer, { acceptList }: State): number {
  acceptList.delete(parameters.toString('hex'));
  return Status.success;
}

function clearAcceptList(_: Buffer, { acceptList }: State): number {
  acceptList.clear();
  return Status.success;
}

function reset(_: Buffer, state: State): number {
  Object.assign(state, freshState(state.address));
  return Status.success;
}

/** HCI has the low byte first, and AES the high one. */
function encrypt(parameters: Buffer): Buffer {
  const reversed = Buffer.from(parameters).reverse();
  return createCipheriv('aes-128-ecb', reversed.subarray(16), null).update(reversed.subarray(0, 16)).reverse();
}

function supportedCommands(): Buffer {
  const flags = Buffer.alloc(64);
  for (const { flag } of Object.values(COMMANDS)) {
    if (flag !== undefined) flags.writeUInt8(flags.readUInt8(flag[0]) | (1 << flag[1]), flag[0]);
  }
  return flags;
}

export function freshState(address: Uint8Array): State {
  return { address, acceptList: new Set(), advertising: false, scanning: false, advertisingData: Buffer.alloc(0) };
}

const Opcode = {
  setEventMask: 0x0c01,
  readVersion: 0x1001,
  readCommands: 0x1002,
  readFeatures: 0x1003,
  readAddress: 0x1009,
  leSetEventMask: 0x2001,
  leReadBufferSize: 0x2002,
  leReadFeatures: 0x2003,
  leSetRandomAddress: 0x2005,
  leSetAdvertisingParameters: 0x2006,
  leReadAdvertisingPower: 0x2007,
  leSetAdvertisingData: 0x2008,
  leSetScanResponse: 0x2009,
  leSetAdvertising: 0x200a,
  leSetScanParameters: 0x200b,
  leSetScan: 0x200c,
  leReadAcceptListSize: 0x200f,
  leClearAcceptList: 0x2010,
  leAddToAcceptList: 0x2011,
  leRemoveFromAcceptList: 0x2012,
  leEncrypt: 0x2017,
  leRand: 0x2018,
  leReadStates: 0x201c,
} as const;

const COMMANDS: Readonly<Record<number, Command>> = {
  [RESET]: { length: 0, flag: [5, 7], run: reset },
  [Opcode.setEventMask]: { length: 8, flag: [5, 6], run: accept },
  [Opcode.readVersion]: {
    length: 0,
    flag: [14, 3],
    run: (): number[] => [CORE_4_0, ...le16(0), CORE_4_0, ...le16(NO_COMPANY), ...le16(0)],
  },
  [Opcode.readCommands]: { length: 0, run: supportedCommands },
  [Opcode.readFeatures]: { length: 0, flag: [14, 5], run: (): number[] => FEATURES },
  [Opcode.readAddress]: { length: 0, flag: [15, 1], run: (_: Buffer, { address }: State): Uint8Array => address },
  [Opcode.leSetEventMask]: { length: 8, flag: [25, 0], run: accept },
  [Opcode.leReadBufferSize]: { length: 0, flag: [25, 1], run: (): number[] => [...le16(ACL_BYTES), ACL_PACKETS] },
  [Opcode.leReadFeatures]: { length: 0, flag: [25, 2], run: (): Uint8Array => new Uint8Array(8) },
  [Opcode.leSetRandomAddress]: {
    length: 6,
    flag: [25, 4],
    run: (_: Buffer, state: State): number => allowedIf(isIdle(state)),
  },
  [Opcode.leSetAdvertisingParameters]: {
    length: 15,
    flag: [25, 5],
    run: (_: Buffer, { advertising }: State): number => allowedIf(!advertising),
  },
  [Opcode.leReadAdvertisingPower]: { length: 0, flag: [25, 6], run: (): number[] => [0] },
  [Opcode.leSetAdvertisingData]: { length: 1 + LONGEST_DATA, flag: [25, 7], run: setAdvertisingData },
  [Opcode.leSetScanResponse]: { length: 1 + LONGEST_DATA, flag: [26, 0], run: checkData },
  [Opcode.leSetAdvertising]: { length: 1, flag: [26, 1], run: switchOf('advertising') },
  [Opcode.leSetScanParameters]: {
    length: 7,
    flag: [26, 2],
    run: (_: Buffer, { scanning }: State): number => allowedIf(!scanning),
  },
  [Opcode.leSetScan]: { length: 2, flag: [26, 3], run: switchOf('scanning') },
  [Opcode.leReadAcceptListSize]: { length: 0, flag: [26, 6], run: (): number[] => [ACCEPT_LIST_SIZE] },
  [Opcode.leClearAcceptList]: { length: 0, flag: [26, 7], run: clearAcceptList },
  [Opcode.leAddToAcceptList]: { length: 7, flag: [27, 0], run: addToAcceptList },
  [Opcode.leRemoveFromAcceptList]: { length: 7, flag: [27, 1], run: removeFromAcceptList },
  [Opcode.leEncrypt]: { length: 32, flag: [27, 6], run: encrypt },
  [Opcode.leRand]: { length: 0, flag: [27, 7], run: (): Buffer => randomBytes(8) },
  [Opcode.leReadStates]: { length: 0, flag: [28, 3], run: (): number[] => STATES },
};

/** Gives the status, and after one of success the return parameters. */
export function runCommand(opcode: number, parameters: Buffer, state: State): number[] {
  const command = COMMANDS[opcode];
  if (command === undefined) return [Status.unknownCommand];
  if (parameters.length !== command.length) return [Status.invalidParameters];
  const result = command.run(parameters, state);
  return typeof result === 'number' ? [result] : [Status.success, ...result];
}
