/** One transfer as the driver sees it: checked and encoded on its way out, and filled as notices come back. */
import { checkBytes } from '../../core/bytes.js';
import { checkInteger, outOfRange } from '../../core/errors.js';
import {
  BABBLED,
  type Fields,
  LENGTH_BYTES,
  lengthAt,
  type Message,
  NO_BYTES,
  setLengthAt,
} from '../usb-cable/message.js';
import {
  IN,
  isEndpointAddress,
  isIn,
  MAX_ISOCHRONOUS_PACKETS,
  MAX_TRANSFER_BYTES,
  microframesOf,
  numberOf,
  SETUP_BYTES,
  TRANSFER_TYPES,
  type UsbBusSpeed,
} from '../usb-cable/usb.js';
import type { UhcResult, UhcStatus, UhcTransfer } from './api.js';
import { Stage } from './protocol.js';

const STAGES = Object.keys(Stage) as (keyof typeof Stage)[];

function checkSetup({ setup, data }: UhcTransfer): Uint8Array {
  checkBytes('setup', setup);
  if (setup.length !== SETUP_BYTES) throw outOfRange('The length of setup', `${SETUP_BYTES}`, setup.length);
  const wanted = (setup[6] as number) | ((setup[7] as number) << 8);
  if (data.length !== wanted) throw outOfRange('The length of data', `the setup's wLength, ${wanted}`, data.length);
  return setup;
}

function lengthTable({ packetLengths = [], packetSize, transactions = 1, data }: UhcTransfer): Uint8Array {
  checkInteger('The number of packets', packetLengths.length, 1, MAX_ISOCHRONOUS_PACKETS);
  const table = new Uint8Array(packetLengths.length * LENGTH_BYTES);
  let total = 0;
  for (const [index, length] of packetLengths.entries()) {
    checkInteger("A packet's length", length, 0, packetSize * transactions);
    setLengthAt(table, index, length);
    total += length;
  }
  if (total !== data.length) throw outOfRange('The length of data', `that of the packets, ${total}`, data.length);
  return table;
}

export class Submission {
  readonly transfer: UhcTransfer;
  readonly #packets: { status: UhcStatus; length: number }[] = [];
  /** Where the next isochronous packet belongs. */
  #offset = 0;
  #length = 0;
  #stage = 0;

  constructor(transfer: UhcTransfer) {
    this.transfer = transfer;
  }

  /** The fields of the command. Throws if the transfer makes no sense. */
  encode(speed: UsbBusSpeed): Fields {
    const { transfer } = this;
    const { address, type, packetSize, data, transactions = 1, interval = 1, timeoutFrames = 0 } = transfer;
    checkInteger('address', address, 0, 127);
    if (!TRANSFER_TYPES.includes(type)) throw outOfRange('type', `one of ${TRANSFER_TYPES.join(', ')}`, type);
    if (!isEndpointAddress(transfer.endpoint) || (numberOf(transfer.endpoint) === 0) !== (type === 'control')) {
      throw outOfRange('endpoint', `an endpoint address for a transfer of the type ${type}`, transfer.endpoint);
    }
    checkInteger('packetSize', packetSize, 1, 1024);
    checkInteger('transactions', transactions, 1, 3);
    checkInteger('interval', interval, 0, 255);
    checkInteger('timeoutFrames', timeoutFrames, 0, 2 ** 31);
    checkBytes('data', data);
    checkInteger("A transfer's length", data.length, 0, MAX_TRANSFER_BYTES);
    const prefix =
      type === 'control' ? checkSetup(transfer) : type === 'isochronous' ? lengthTable(transfer) : NO_BYTES;
    const endpoint = type === 'control' ? (prefix[0] as number) & IN : transfer.endpoint;
    return {
      address,
      endpoint,
      transferType: TRANSFER_TYPES.indexOf(type),
      packetSize,
      transactions,
      period: type === 'control' || type === 'bulk' ? 0 : microframesOf(type, speed, interval),
      length: type === 'isochronous' ? prefix.length / LENGTH_BYTES : data.length,
      value: timeoutFrames,
      flag: Number(type !== 'control' && transfer.zeroLengthPacket === true),
      data: isIn(endpoint) ? prefix : prefix.length === 0 ? data : Buffer.concat([prefix, data]),
    };
  }

  take({ length, value, data }: Message): void {
    if (this.transfer.type === 'isochronous') {
      this.#takePackets(data, value);
      return;
    }
    if (data.length > 0) this.transfer.data.set(data, length - data.length);
    this.#length = length;
    this.#stage = value;
  }

  #takePackets(data: Uint8Array, count: number): void {
    const { endpoint, packetLengths = [] } = this.transfer;
    let at = count * LENGTH_BYTES;
    for (let index = 0; index < count; index++) {
      const entry = lengthAt(data, index);
      const length = entry === BABBLED ? 0 : entry;
      if (isIn(endpoint)) this.transfer.data.set(data.subarray(at, at + length), this.#offset);
      at += length;
      this.#length += length;
      this.#offset += packetLengths[this.#packets.length] as number;
      this.#packets.push({ status: entry === BABBLED ? 'babble' : 'ok', length });
    }
  }

  result(status: UhcStatus): UhcResult {
    const { type, packetLengths = [] } = this.transfer;
    const length = this.#length;
    if (type === 'control') return { status, length, stage: STAGES[this.#stage] };
    if (type !== 'isochronous') return { status, length };
    while (this.#packets.length < packetLengths.length) this.#packets.push({ status, length: 0 });
    return { status, length, packets: this.#packets };
  }
}
