/** WebUSB's types, without the DOM's. A test holds them against @types/w3c-web-usb. */
import type { UsbDirection } from '../setup.js';

/** The bytes of an OUT transfer. */
export type USBBufferSource = ArrayBufferView | ArrayBuffer;
/** `stall`: the endpoint is halted, or the request refused. `babble`: the device sent more than was asked for. */
export type USBTransferStatus = 'ok' | 'stall' | 'babble';

/** An endpoint, as the host sees it. */
export interface USBEndpoint {
  readonly endpointNumber: number;
  readonly direction: UsbDirection;
  readonly type: 'bulk' | 'interrupt' | 'isochronous';
  /** The bytes of one service interval. */
  readonly packetSize: number;
}

/** One setting of an interface. */
export interface USBAlternateInterface {
  readonly alternateSetting: number;
  readonly interfaceClass: number;
  readonly interfaceSubclass: number;
  readonly interfaceProtocol: number;
  readonly interfaceName: string | null;
  readonly endpoints: USBEndpoint[];
}

/** An interface, with its current setting in `alternate`. */
export interface USBInterface {
  readonly interfaceNumber: number;
  readonly alternate: USBAlternateInterface;
  readonly alternates: USBAlternateInterface[];
  readonly claimed: boolean;
}

/** A configuration, as the host has read it. */
export interface USBConfiguration {
  readonly configurationValue: number;
  readonly configurationName: string | null;
  readonly interfaces: USBInterface[];
}

/** A setup packet, without the direction and the length, which follow from the call. */
export interface USBControlTransferParameters {
  requestType: 'standard' | 'class' | 'vendor';
  recipient: 'device' | 'interface' | 'endpoint' | 'other';
  request: number;
  value: number;
  index: number;
}

/** The end of an IN transfer, or of one of its isochronous packets. */
export interface USBInTransferResult {
  readonly status: USBTransferStatus;
  readonly data?: DataView | undefined;
}

/** The end of an OUT transfer, or of one of its isochronous packets. */
export interface USBOutTransferResult {
  readonly status: USBTransferStatus;
  readonly bytesWritten: number;
}

/** The packets of an isochronous IN transfer. The data of each is a view into `data`. */
export interface USBIsochronousInTransferResult {
  readonly data?: DataView | undefined;
  readonly packets: USBInTransferResult[];
}

/** The packets of an isochronous OUT transfer. */
export interface USBIsochronousOutTransferResult {
  readonly packets: USBOutTransferResult[];
}

/** A device matches if it has every field that is given. The class codes may be those of any interface. */
export interface USBDeviceFilter {
  vendorId?: number | undefined;
  productId?: number | undefined;
  classCode?: number | undefined;
  subclassCode?: number | undefined;
  protocolCode?: number | undefined;
  serialNumber?: string | undefined;
}

/** A device must match one of `filters`, unless that is empty, and none of `exclusionFilters`. */
export interface USBDeviceRequestOptions {
  filters: USBDeviceFilter[];
  exclusionFilters?: USBDeviceFilter[] | undefined;
}

/**
 * An enumerated device, with the members and the `DOMException` names of WebUSB's `USBDevice`. Interfaces of any class
 * can be claimed. A transfer has at most 16 MiB, or 1,024 isochronous packets.
 */
export interface USBDevice {
  readonly usbVersionMajor: number;
  readonly usbVersionMinor: number;
  readonly usbVersionSubminor: number;
  readonly deviceClass: number;
  readonly deviceSubclass: number;
  readonly deviceProtocol: number;
  readonly vendorId: number;
  readonly productId: number;
  readonly deviceVersionMajor: number;
  readonly deviceVersionMinor: number;
  readonly deviceVersionSubminor: number;
  readonly manufacturerName: string | null;
  readonly productName: string | null;
  readonly serialNumber: string | null;
  readonly configuration: USBConfiguration | null;
  readonly configurations: USBConfiguration[];
  readonly opened: boolean;
  open(): Promise<void>;
  close(): Promise<void>;
  forget(): Promise<void>;
  selectConfiguration(configurationValue: number): Promise<void>;
  claimInterface(interfaceNumber: number): Promise<void>;
  releaseInterface(interfaceNumber: number): Promise<void>;
  selectAlternateInterface(interfaceNumber: number, alternateSetting: number): Promise<void>;
  controlTransferIn(setup: USBControlTransferParameters, length: number): Promise<USBInTransferResult>;
  controlTransferOut(setup: USBControlTransferParameters, data?: USBBufferSource): Promise<USBOutTransferResult>;
  clearHalt(direction: UsbDirection, endpointNumber: number): Promise<void>;
  transferIn(endpointNumber: number, length: number): Promise<USBInTransferResult>;
  transferOut(endpointNumber: number, data: USBBufferSource): Promise<USBOutTransferResult>;
  isochronousTransferIn(endpointNumber: number, packetLengths: number[]): Promise<USBIsochronousInTransferResult>;
  isochronousTransferOut(
    endpointNumber: number,
    data: USBBufferSource,
    packetLengths: number[],
  ): Promise<USBIsochronousOutTransferResult>;
  reset(): Promise<void>;
}

/** The `connect` and `disconnect` events of a {@link UsbHostStack}. */
export interface USBConnectionEvent extends Event {
  readonly device: USBDevice;
}

/** Hears of a device that has come or gone. */
export type USBConnectionListener = (event: USBConnectionEvent) => unknown;
