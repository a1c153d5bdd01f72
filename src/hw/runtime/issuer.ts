import { checkBytes, type ReadonlyBytes } from '../../core/bytes.js';
import { checkInteger, outOfRange, wrongType } from '../../core/errors.js';
import type { AccessKind, AccessSize, BusTransfer } from '../../device/hardware.js';
import { hex } from '../../text/index.js';
import type { AddressMap } from './address-map.js';
import { Call } from './call.js';
import type { BoardEvent } from './events.js';
import { BusFault } from './faults.js';
import { copyIn, type Ticket } from './frame.js';
import type { Link } from './link.js';
import { MAX_ACCESS_BYTES } from './peripheral.js';
import type { Port } from './port.js';
import { EXCHANGE_BYTES, Operation, Request } from './protocol.js';
import { RAM_CYCLES, type Ram } from './ram.js';
import { answer } from './register-block.js';
import type { Region, Route } from './wiring.js';

/** One call moves at most 1 GiB. */
export const MAX_CALL_BYTES: number = 2 ** 30;

function checkSize(size: number): void {
  if (size !== 1 && size !== 2 && size !== 4) throw outOfRange('size', '1, 2 or 4', size);
}

/** Takes a value with or without a sign. */
function checkValue(name: string, value: number, size: AccessSize): void {
  if (size === 4) checkInteger(name, value, -0x8000_0000, 0xffff_ffff);
  else checkInteger(name, value, -(1 << (8 * size - 1)), (1 << (8 * size)) - 1);
}

/**
 * Turns a master's calls into accesses to RAM and requests to hosts. Each method checks all of a call before it does
 * any of it, and returns a `Call` that the master must `answer` once.
 */
export class Issuer {
  readonly #port: Port;
  readonly #map: AddressMap;
  readonly #ram: Ram;
  readonly #report: (event: BoardEvent) => void;

  constructor(port: Port, map: AddressMap, ram: Ram, report: (event: BoardEvent) => void) {
    this.#port = port;
    this.#map = map;
    this.#ram = ram;
    this.#report = report;
  }

  #check(kind: AccessKind, address: number, length: number): void {
    checkInteger('address', address, 0, Number.MAX_SAFE_INTEGER);
    if (length > MAX_CALL_BYTES) throw outOfRange('length', `at most ${MAX_CALL_BYTES}`, length);
    if (length === 0) return;
    const { identity } = this.#port;
    const guard = this.#map.firstRefusal(identity, kind, address, length);
    if (guard !== undefined) {
      const { name: master, owner, secure } = identity;
      const { path } = guard;
      this.#report({ name: 'access-denied', path, detail: { master, owner, secure, kind, address, length } });
      const reason = `owner ${owner} has no right to that in the ${secure ? 'secure' : 'non-secure'} state`;
      throw new BusFault('EACCES', { master, kind, address, length, path }, reason);
    }
    const hole = this.#map.firstUnmapped(address, length);
    if (hole !== undefined) {
      const reason = `nothing is mapped ${hole === address ? 'there' : `at ${hex(hole, 8)}`}`;
      throw new BusFault('EFAULT', { master: identity.name, kind, address, length, path: undefined }, reason);
    }
  }

  #begin(): Call {
    this.#port.checkOpen();
    const call = new Call();
    call.cycle = this.#port.cycle;
    return call;
  }

  /** The index of the region, if the access is aligned in RAM or lies in one routed region. Otherwise -1. */
  #regionOfWord(address: number, size: AccessSize): number {
    const index = this.#map.indexAt(address);
    const { base, size: regionSize, route } = this.#map.regions[index] as Region;
    return address + size <= base + regionSize && (route !== undefined || address % size === 0) ? index : -1;
  }

  /** Counts the cycle of an access to RAM, and returns its offset there. */
  #touchRam(call: Call, { base, ramOffset }: Region, address: number): number {
    this.#port.cycle += RAM_CYCLES;
    call.cycle = this.#port.cycle;
    return (ramOffset as number) + address - base;
  }

  #linkFor({ host }: Route, length: number): Link {
    const link = this.#port.linkTo(host);
    // A full frame leaves at once, so that the host works while the next one is filled.
    if (link.isFullFor(length)) this.#port.exchange();
    return link;
  }

  load(address: number, size: AccessSize, kind: 'read' | 'execute'): Call {
    checkSize(size);
    const call = this.#begin();
    this.#check(kind, address, size);
    const index = this.#regionOfWord(address, size);
    const region = this.#map.regions[index];
    if (region === undefined) {
      call.straddling = new Uint8Array(4);
      this.#issue(call, kind, address, call.straddling.subarray(0, size), undefined);
    } else if (region.route === undefined) call.value = this.#ram.load(this.#touchRam(call, region, address), size);
    else this.#linkFor(region.route, size).add(call, operationOf(kind), index, address, size);
    return call;
  }

  store(address: number, value: number, size: AccessSize): Call {
    checkSize(size);
    checkValue('value', value, size);
    const call = this.#begin();
    this.#check('write', address, size);
    const index = this.#regionOfWord(address, size);
    const region = this.#map.regions[index];
    if (region === undefined) {
      const bytes = new Uint8Array(size);
      answer({ view: new DataView(bytes.buffer), at: 0, length: size }, value);
      this.#issue(call, 'write', address, bytes, undefined);
    } else if (region.route === undefined) this.#ram.store(this.#touchRam(call, region, address), value, size);
    else {
      const link = this.#linkFor(region.route, size);
      const { position } = link.add(call, Operation.write, index, address, size);
      link.frame.view.setUint32(position + Request.bytes, value, true);
    }
    return call;
  }

  compareExchange(address: number, expected: number, value: number): Call {
    checkValue('expected', expected, 4);
    checkValue('value', value, 4);
    const call = this.#begin();
    this.#check('read', address, 4);
    this.#check('write', address, 4);
    const index = address % 4 === 0 ? this.#regionOfWord(address, 4) : -1;
    const region = this.#map.regions[index];
    if (region === undefined) throw outOfRange('address', 'that of an aligned word within one region', address);
    if (region.route === undefined) {
      call.value = this.#ram.compareExchange(this.#touchRam(call, region, address), expected, value);
    } else {
      const link = this.#linkFor(region.route, EXCHANGE_BYTES);
      const { position } = link.add(call, Operation.exchange, index, address, 4);
      link.frame.view.setUint32(position + Request.bytes, expected, true);
      link.frame.view.setUint32(position + Request.bytes + 4, value, true);
    }
    return call;
  }

  bytes(kind: AccessKind, address: number, data: ReadonlyBytes): Call {
    checkBytes(kind === 'write' ? 'bytes' : 'into', data);
    const call = this.#begin();
    this.#check(kind, address, data.length);
    this.#issue(call, kind, address, data, undefined);
    return call;
  }

  transfer(transfers: readonly BusTransfer[]): Call {
    if (!Array.isArray(transfers)) throw wrongType('transfers', 'an array', transfers);
    const call = this.#begin();
    for (const { kind, address, data } of transfers) {
      if (kind !== 'read' && kind !== 'write' && kind !== 'execute') {
        throw outOfRange("A transfer's kind", 'read, write or execute', kind);
      }
      checkBytes("A transfer's data", data);
      this.#check(kind, address, data.length);
    }
    const start = call.cycle;
    for (const transfer of transfers) {
      transfer.cycle = start;
      this.#issue(call, transfer.kind, transfer.address, transfer.data, transfer);
    }
    return call;
  }

  /** Splits a checked access at the ends of regions and into transactions. */
  #issue(call: Call, kind: AccessKind, start: number, data: Uint8Array, transfer: BusTransfer | undefined): void {
    for (let done = 0, length = 0; done < data.length; done += length) {
      const address = start + done;
      const index = this.#map.indexAt(address);
      const region = this.#map.regions[index] as Region;
      length = Math.min(data.length - done, region.base + region.size - address);
      if (region.route === undefined) {
        const offset = this.#touchRam(call, region, address);
        if (kind === 'write') this.#ram.write(offset, length, data, done);
        else this.#ram.read(offset, length, data, done);
        if (transfer !== undefined) transfer.cycle = call.cycle;
        continue;
      }
      // What is too long is cut at 4 KiB boundaries, as AXI has it.
      if (length > MAX_ACCESS_BYTES) length = MAX_ACCESS_BYTES - (address % MAX_ACCESS_BYTES);
      const link = this.#linkFor(region.route, length);
      const ticket: Ticket = link.add(call, operationOf(kind), index, address, length);
      ticket.transfer = transfer;
      if (kind === 'write') copyIn(data, done, length, link.frame.bytes, ticket.position + Request.bytes);
      else {
        ticket.into = data;
        ticket.intoOffset = done;
      }
    }
  }
}

/** Comparisons, because a lookup by name is slow on this path. */
function operationOf(kind: AccessKind): number {
  if (kind === 'read') return Operation.read;
  return kind === 'write' ? Operation.write : Operation.execute;
}
