import { type DeviceApi, defineApi } from '../../device/api.js';
import type { UsbBusSpeed, UsbTransferType } from '../usb-cable/usb.js';

/** What a USB device controller has. */
export interface UdcCapabilities {
  readonly maximumSpeed: UsbBusSpeed;
  /** In each direction, with endpoint 0. */
  readonly endpoints: number;
  readonly controlPacketSize: number;
  readonly remoteWakeup: boolean;
  readonly detectsVbus: boolean;
}

/** An endpoint of a USB device controller. */
export interface UdcEndpointConfig {
  /** As `bEndpointAddress`. */
  readonly address: number;
  readonly type: UsbTransferType;
  readonly packetSize: number;
  /** Packets in a microframe, 1 to 3, for a high-bandwidth endpoint. */
  readonly transactions?: number | undefined;
}

/**
 * Data to move on one endpoint, up to 16 MiB. Its event gives the same object back, so it can carry fields of yours.
 */
export interface UdcRequest {
  /** As `bEndpointAddress`. */
  readonly endpoint: number;
  /** What an IN endpoint sends, which is copied at once, or what an OUT endpoint fills. */
  readonly data: Uint8Array;
  /** Ends IN data that fills its last packet with an empty one. */
  readonly zeroLengthPacket?: boolean | undefined;
  /** Ends an OUT request as soon as some data has come, without waiting for a short packet. */
  readonly partial?: boolean | undefined;
}

/** How a request has ended. `overflow`: a packet was larger than the room for it, and the rest of it is lost. */
export type UdcRequestStatus = 'ok' | 'cancelled' | 'overflow';

/** What a USB device controller reports. `setup` has the packet's 8 bytes, and `error` is the death of its worker. */
export type UdcEvent =
  | { readonly type: 'vbus-ready' | 'vbus-removed' | 'reset' | 'suspend' | 'resume' }
  | { readonly type: 'start-of-frame'; readonly frameNumber: number }
  | { readonly type: 'setup'; readonly setup: Uint8Array }
  | {
      readonly type: 'request';
      readonly request: UdcRequest;
      readonly status: UdcRequestStatus;
      readonly length: number;
    }
  | { readonly type: 'error'; readonly error: Error };

/** A USB device controller, as a device stack drives it. No call blocks, and each request ends in exactly one event. */
export interface Udc {
  readonly capabilities: UdcCapabilities;
  readonly initialized: boolean;
  readonly enabled: boolean;
  readonly suspended: boolean;
  /** What the last bus reset agreed on. */
  readonly speed: UsbBusSpeed | undefined;
  /** Counts milliseconds, modulo 2,048. */
  readonly frameNumber: number;
  /** The number of requests that have not ended. */
  readonly pending: number;
  /** From here on, VBUS is reported. */
  init(onEvent: (event: UdcEvent) => void): void;
  /** Shows the device to the host. */
  enable(): void;
  /** Hides the device, and cancels every request. */
  disable(): void;
  /** Undoes `init`. Throws `EBUSY` while enabled. */
  shutdown(): void;
  /** During a control transfer, this and `setTestMode` take effect when its status stage ends. */
  setAddress(address: number): void;
  /** Only `shutdown` or a loss of VBUS ends a test mode. */
  setTestMode(mode: number, options?: { dryRun?: boolean | undefined }): void;
  /** Asks the host to resume the bus. Throws `EACCES` unless that is suspended. */
  wakeHost(): void;
  /** Turns the `start-of-frame` events on or off. Off by default, so that an idle bus wakes nobody. */
  reportFrames(wanted: boolean): void;
  /** Throws if the endpoint cannot be had. Returns its packet size, which for 0 is the largest possible. */
  tryEndpoint(config: UdcEndpointConfig, speed?: UsbBusSpeed): number;
  /** Throws as `tryEndpoint` does, and `EALREADY` if it is enabled. */
  enableEndpoint(config: UdcEndpointConfig): void;
  /** Cancels its requests. A bus reset disables every endpoint but 0. */
  disableEndpoint(address: number): void;
  /** Makes the endpoint stall. On endpoint 0, that holds until the next setup packet. */
  setHalt(address: number): void;
  clearHalt(address: number): void;
  isHalted(address: number): boolean;
  /** Throws `EACCES` unless the endpoint is enabled, and `EBUSY` if 4,096 requests wait on it. */
  enqueue(request: UdcRequest): void;
  /** Cancels every request of the endpoint. Their events tell how far they got. */
  dequeue(address: number): void;
  /** Service intervals of an isochronous endpoint that found no request, modulo 2^32. */
  missed(address: number): number;
}

/** The device API of `westerly,udc` nodes, for `board.api(node, udc)`. */
export const udc: DeviceApi<Udc> = defineApi('udc');
