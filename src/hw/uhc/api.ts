import { type DeviceApi, defineApi } from '../../device/api.js';
import type { UsbBusSpeed, UsbTransferType } from '../usb-cable/usb.js';

/** Data to move to or from a USB device, up to 16 MiB. Its event gives the same object back. */
export interface UhcTransfer {
  /** The device's: 0 after a reset. */
  readonly address: number;
  /** As `bEndpointAddress`. A control transfer takes its direction from `setup`. */
  readonly endpoint: number;
  readonly type: UsbTransferType;
  readonly packetSize: number;
  /** What an OUT transfer sends, which is copied at once, or what an IN transfer fills. */
  readonly data: Uint8Array;
  /** The 8 bytes of a control transfer, whose `wLength` must be the length of `data`. */
  readonly setup?: Uint8Array | undefined;
  /** Packets in a microframe, 1 to 3, for a high-bandwidth endpoint. */
  readonly transactions?: number | undefined;
  /** As `bInterval`. 1 by default. */
  readonly interval?: number | undefined;
  /** The bytes of each service interval of an isochronous transfer, which lie end to end in `data`. */
  readonly packetLengths?: readonly number[] | undefined;
  /** Counted from `enqueue`. 0, the default, means none. */
  readonly timeoutFrames?: number | undefined;
  /** Ends OUT data that fills its last packet with an empty one. */
  readonly zeroLengthPacket?: boolean | undefined;
}

/**
 * How a transfer has ended. `babble`: a packet was larger than the room left. `no-response`: the device has no such
 * address or endpoint, or takes no such packet. `no-device`: nothing is connected.
 */
export type UhcStatus = 'ok' | 'stall' | 'babble' | 'timeout' | 'cancelled' | 'no-response' | 'no-device';

/** The end of a transfer. */
export interface UhcResult {
  readonly status: UhcStatus;
  /** The bytes that went through, whatever the status. */
  readonly length: number;
  /** The stage in which a control transfer ended. */
  readonly stage?: 'setup' | 'data' | 'status' | undefined;
  /** For each service interval of an isochronous transfer. Its data is where its entry of `packetLengths` starts. */
  readonly packets?: readonly { readonly status: UhcStatus; readonly length: number }[] | undefined;
}

/** What a USB host controller reports. `error` is the death of its worker. */
export type UhcEvent =
  | { readonly type: 'connected'; readonly speed: UsbBusSpeed }
  | { readonly type: 'removed' | 'reset' | 'suspended' | 'resumed' | 'remote-wakeup' }
  | { readonly type: 'transfer'; readonly transfer: UhcTransfer; readonly result: UhcResult }
  | { readonly type: 'error'; readonly error: Error };

/** A USB host controller, as a host stack drives it. No call blocks, and each transfer ends in exactly one event. */
export interface Uhc {
  readonly capabilities: { readonly maximumSpeed: UsbBusSpeed };
  readonly initialized: boolean;
  readonly enabled: boolean;
  readonly suspended: boolean;
  readonly framesEnabled: boolean;
  /** Counts milliseconds, modulo 2,048. */
  readonly frameNumber: number;
  /** The number of transfers that have not ended. */
  readonly pending: number;
  /** Every other call needs this first. */
  init(onEvent: (event: UhcEvent) => void): void;
  /** Turns VBUS on. */
  enable(): void;
  /** Turns VBUS off, which disconnects the device. */
  disable(): void;
  /** Undoes `init`. Throws `EBUSY` while enabled. */
  shutdown(): void;
  /** Cancels every transfer. Ends in the event `reset`. */
  reset(): void;
  /** Starts the frames, without which interrupt and isochronous transfers wait. */
  enableFrames(): void;
  /** Stops the frames, and holds all transfers back. Ends in the event `suspended`. */
  suspend(): void;
  /** Ends in the event `resumed`, after 20 ms, and starts the frames. */
  resume(): void;
  /** Throws `EALREADY` if this object is queued, and `EBUSY` if 4,096 transfers wait on its endpoint. */
  enqueue(transfer: UhcTransfer): void;
  /** Cancels a transfer, unless it ends first. False if it is not queued. */
  dequeue(transfer: UhcTransfer): boolean;
}

/** The cable in a host controller's port. */
export interface UsbCable {
  readonly plugged: boolean;
  plug(): void;
  unplug(): void;
}

/** The device API of `westerly,uhc` nodes, for `board.api(node, uhc)`. `board.emulator(node, uhc)` is the cable. */
export const uhc: DeviceApi<Uhc, UsbCable> = defineApi('uhc');
