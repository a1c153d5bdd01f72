/** As much of an IPv4 host as it takes to be pinged: ARP (RFC 826) and ICMP echo (RFC 792). */
import { HEADER_BYTES } from '../../functions/cdc-ecm/frames.js';

export interface Station {
  readonly mac: Buffer;
  readonly ip: Buffer;
}

const EtherType = { ipv4: 0x0800, arp: 0x0806 } as const;
/** Ethernet, IPv4 and the lengths of their addresses. The operation follows. */
const ARP_KIND = Buffer.of(0, 1, 8, 0, 6, 4);
const ARP_BYTES = 28;
const Arp = { request: 1, reply: 2 } as const;
const IP_HEADER_BYTES = 20;
const FRAGMENT_BITS = 0x3fff;
const TIME_TO_LIVE = 64;
const ICMP = 1;
const ICMP_HEADER_BYTES = 8;
const Echo = { request: 8, reply: 0 } as const;

/** RFC 1071. It is 0 over bytes that include their right checksum. */
function checksum(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes.readUInt8(at) << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

function answerArp(packet: Buffer, { mac, ip }: Station): Buffer | undefined {
  if (packet.length < ARP_BYTES || !ARP_KIND.equals(packet.subarray(0, 6))) return undefined;
  if (packet.readUInt16BE(6) !== Arp.request || !ip.equals(packet.subarray(24, 28))) return undefined;
  const sender = packet.subarray(8, 18);
  return Buffer.concat([ARP_KIND, Buffer.of(0, Arp.reply), mac, ip, sender]);
}

function answerPing(packet: Buffer, { ip }: Station): Buffer | undefined {
  if (packet.length < IP_HEADER_BYTES || packet.readUInt8(0) >> 4 !== 4) return undefined;
  const headerBytes = (packet.readUInt8(0) & 0xf) * 4;
  // The frame may be padded.
  const length = packet.readUInt16BE(2);
  if (headerBytes < IP_HEADER_BYTES || length < headerBytes + ICMP_HEADER_BYTES || length > packet.length)
    return undefined;
  const isWhole = (packet.readUInt16BE(6) & FRAGMENT_BITS) === 0 && checksum(packet.subarray(0, headerBytes)) === 0;
  if (!isWhole || packet[9] !== ICMP || !ip.equals(packet.subarray(16, 20))) return undefined;
  const message = Buffer.from(packet.subarray(headerBytes, length));
  if (message[0] !== Echo.request || checksum(message) !== 0) return undefined;
  message.writeUInt32BE(Echo.reply << 24, 0);
  message.writeUInt16BE(checksum(message), 2);

  const header = Buffer.concat([packet.subarray(0, 12), ip, packet.subarray(12, 16)]);
  header.writeUInt8(0x45, 0);
  header.writeUInt16BE(IP_HEADER_BYTES + message.length, 2);
  header.writeUInt8(TIME_TO_LIVE, 8);
  header.writeUInt16BE(0, 10);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([header, message]);
}

/** The frame that answers this one, if any does. */
export function answer(frame: Buffer, station: Station): Buffer | undefined {
  const destination = frame.subarray(0, 6);
  if (!destination.equals(station.mac) && destination.some((byte: number): boolean => byte !== 0xff)) return undefined;
  const type = frame.readUInt16BE(12);
  const answerOf = type === EtherType.arp ? answerArp : type === EtherType.ipv4 ? answerPing : undefined;
  const packet = answerOf?.(frame.subarray(HEADER_BYTES), station);
  return packet && Buffer.concat([frame.subarray(6, 12), station.mac, frame.subarray(12, HEADER_BYTES), packet]);
}
