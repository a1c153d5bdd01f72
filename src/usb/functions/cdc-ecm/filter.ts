/** Which frames the host wants (CDC ECM 1.2, sections 6.2.1 and 6.2.4). */

/** Which frames the host wants. */
export interface EthernetFilter {
  readonly promiscuous: boolean;
  readonly allMulticast: boolean;
  /** Frames to the host's own address. */
  readonly directed: boolean;
  readonly broadcast: boolean;
  /** Frames to the multicast addresses that the host has listed. */
  readonly multicast: boolean;
}

export const MULTICAST_FILTERS = 32;
export const ADDRESS_BYTES = 6;
const BROADCAST = 'ffffffffffff';

export function decodeFilter(bits: number): EthernetFilter {
  const has = (bit: number): boolean => (bits & (1 << bit)) !== 0;
  return { promiscuous: has(0), allMulticast: has(1), directed: has(2), broadcast: has(3), multicast: has(4) };
}

/** For hosts that never set one. */
export const DEFAULT_FILTER: EthernetFilter = Object.freeze(decodeFilter(0b01110));

/** The address at an offset, as twelve hexadecimal digits. */
export function addressAt(bytes: Uint8Array, offset: number): string {
  return Buffer.from(bytes.subarray(offset, offset + ADDRESS_BYTES)).toString('hex');
}

export function passes(frame: Uint8Array, filter: EthernetFilter, host: string, groups: ReadonlySet<string>): boolean {
  if (filter.promiscuous) return true;
  const destination = addressAt(frame, 0);
  if (destination === BROADCAST) return filter.broadcast;
  const isMulticast = ((frame[0] as number) & 1) !== 0;
  if (isMulticast) return filter.allMulticast || (filter.multicast && groups.has(destination));
  return filter.directed && destination === host;
}
