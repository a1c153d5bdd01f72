import type { UhcResult } from '../../hw/uhc/api.js';
import { isIn, MAX_TRANSFER_BYTES, numberOf } from '../../hw/usb-cable/usb.js';
import type { Attachment, Request } from '../host/attachment.js';
import type { Job } from '../host/port.js';
import { ERRNO_OF_STATUS, Errno, UrbFlag } from '../host/urb.js';
import { decodeSetup, Standard, type UsbSetup } from '../setup.js';
import type { Channel } from './channel.js';
import {
  type Completion,
  decodeCommand,
  decodePackets,
  encodeSubmitted,
  encodeUnlinked,
  HEADER_BYTES,
  PACKET_DESCRIPTOR_BYTES,
  type PacketDescriptor,
  type Submit,
  type Unlink,
  violation,
} from './wire.js';

/** Past either, a submission fails with ENOMEM. */
const MOST_PENDING = 2048;
const MOST_PENDING_BYTES = 4 * MAX_TRANSFER_BYTES;
const PORT_RESET = 4;

interface Urb {
  readonly job: Job;
  /** The sequence number of the command that unlinks it. */
  unlink?: number;
}

function isPortReset({ direction, type, recipient, request, value }: UsbSetup): boolean {
  return (
    direction === 'out' &&
    type === 'class' &&
    recipient === 'other' &&
    request === Standard.setFeature &&
    value === PORT_RESET
  );
}

function isSetAddress({ direction, type, recipient, request }: UsbSetup): boolean {
  return direction === 'out' && type === 'standard' && recipient === 'device' && request === Standard.setAddress;
}

/** Returns nothing for a submission that contradicts itself. */
function toRequest(submit: Submit, sent: Buffer, packets: readonly PacketDescriptor[]): Request | undefined {
  const { endpoint, length, flags } = submit;
  if (packets.length > 0) {
    const packetLengths = packets.map((packet: PacketDescriptor): number => packet.length);
    const total = packetLengths.reduce((sum: number, each: number): number => sum + each, 0);
    if (total > length || numberOf(endpoint) === 0) return undefined;
    const partOf = (packet: PacketDescriptor): Buffer => sent.subarray(packet.offset, packet.offset + packet.length);
    return {
      endpoint,
      packetLengths,
      data: isIn(endpoint) ? new Uint8Array(total) : Buffer.concat(packets.map(partOf)),
    };
  }
  const data = isIn(endpoint) ? new Uint8Array(length) : sent;
  if (numberOf(endpoint) !== 0) return { endpoint, data, zeroLengthPacket: (flags & UrbFlag.zeroPacket) !== 0 };
  const setup = decodeSetup(submit.setup);
  const agrees = setup.length <= length && (setup.length === 0 || isIn(endpoint) === (setup.direction === 'in'));
  return agrees ? { endpoint: 0, setup: submit.setup, data: data.subarray(0, setup.length) } : undefined;
}

function toCompletion(
  submit: Submit,
  data: Uint8Array,
  asked: readonly PacketDescriptor[],
  result: UhcResult,
): Completion {
  const { length } = result;
  const reads = isIn(submit.endpoint);
  const status = ERRNO_OF_STATUS[result.status];
  if (asked.length === 0) {
    const isTooShort = status === 0 && reads && length < submit.length && (submit.flags & UrbFlag.shortNotOk) !== 0;
    return {
      status: isTooShort ? Errno.EREMOTEIO : status,
      length,
      data: reads ? [data.subarray(0, length)] : [],
      packets: [],
    };
  }
  const parts: Uint8Array[] = [];
  let at = 0;
  const packets = asked.map((packet: PacketDescriptor, index: number): PacketDescriptor => {
    const outcome = result.packets?.[index] ?? { status: result.status, length: 0 };
    if (reads) parts.push(data.subarray(at, at + outcome.length));
    at += packet.length;
    return { ...packet, actual: outcome.length, status: ERRNO_OF_STATUS[outcome.status] };
  });
  return { status, length, data: [Buffer.concat(parts)], packets };
}

/** The traffic of a client that has imported the device. */
export class Session {
  readonly #channel: Channel;
  readonly #device: Attachment;
  readonly #pending = new Map<number, Urb>();
  #pendingBytes = 0;

  constructor(channel: Channel, device: Attachment) {
    this.#channel = channel;
    this.#device = device;
  }

  /** Resolves when the client leaves, and rejects when it breaks the protocol. */
  async run(): Promise<void> {
    const channel = this.#channel;
    while (await channel.hasMore()) {
      const command = decodeCommand(await channel.read(HEADER_BYTES));
      if (command.kind === 'unlink') {
        this.#unlink(command);
        continue;
      }
      if (this.#pending.has(command.sequence)) throw violation(`the sequence number ${command.sequence} twice`);
      const sent = await channel.read(isIn(command.endpoint) ? 0 : command.length);
      const packets = decodePackets(await channel.read(command.packets * PACKET_DESCRIPTOR_BYTES), command.length);
      const status = (await this.#serveAsHub(command)) ?? this.#submit(command, sent, packets);
      if (status !== undefined) channel.write(encodeSubmitted(command.sequence, { status, length: 0, packets }));
    }
  }

  /** The device keeps the address that it has on our bus, and a reset is the port's job. */
  async #serveAsHub(submit: Submit): Promise<number | undefined> {
    if (numberOf(submit.endpoint) !== 0) return undefined;
    const setup = decodeSetup(submit.setup);
    if (isPortReset(setup)) await this.#device.reset();
    else if (!isSetAddress(setup)) return undefined;
    return 0;
  }

  /** Returns a status if it fails at once. */
  #submit(submit: Submit, sent: Buffer, packets: readonly PacketDescriptor[]): number | undefined {
    if (this.#pending.size === MOST_PENDING || this.#pendingBytes + submit.length > MOST_PENDING_BYTES)
      return Errno.ENOMEM;
    const request = toRequest(submit, sent, packets);
    const type = this.#device.findEndpoint(submit.endpoint)?.info.type;
    if (request === undefined || (type !== undefined && (type === 'isochronous') !== packets.length > 0))
      return Errno.EINVAL;
    let urb: Urb;
    try {
      urb = { job: this.#device.submit(request) };
    } catch (error) {
      // Such as a packet that is too long for its endpoint.
      if (error instanceof RangeError) return Errno.EINVAL;
      throw error;
    }
    const startFrame = packets.length > 0 ? this.#device.frameNumber : 0;
    this.#pending.set(submit.sequence, urb);
    this.#pendingBytes += submit.length;
    void urb.job.done.then((result: UhcResult): void => {
      this.#pending.delete(submit.sequence);
      this.#pendingBytes -= submit.length;
      const isUnlinked = urb.unlink !== undefined && result.status === 'cancelled';
      if (!isUnlinked) {
        this.#channel.write(
          encodeSubmitted(submit.sequence, { ...toCompletion(submit, request.data, packets, result), startFrame }),
        );
      }
      if (urb.unlink !== undefined) this.#channel.write(encodeUnlinked(urb.unlink, isUnlinked ? Errno.ECONNRESET : 0));
    });
    return undefined;
  }

  #unlink({ sequence, victim }: Unlink): void {
    const urb = this.#pending.get(victim);
    if (urb === undefined || urb.unlink !== undefined) {
      this.#channel.write(encodeUnlinked(sequence, 0));
      return;
    }
    urb.unlink = sequence;
    urb.job.cancel();
  }
}
