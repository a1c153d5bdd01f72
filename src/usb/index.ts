/**
 * USB without hardware: define a device from ready-made functions or your own, and use it through WebUSB in the same
 * process, or from Linux over USB/IP. Start with {@link plugIn}. Importing this also registers the driver of
 * `zephyr,cdc-acm-uart` nodes.
 *
 * @packageDocumentation
 */
import './functions/cdc-acm/driver.js';

// # A device and its host

export type { ConfigurationOptions, UsbDeviceOptions, UsbIdentity } from './device/catalog.js';
export type { UsbDeviceState } from './device/chapter9.js';
export { UsbDeviceStack } from './device/stack.js';
export type { UsbCapture } from './host/capture.js';
export { UsbHostStack } from './host/stack.js';
export { type PlugInOptions, plugIn, type UsbPair } from './plug-in.js';

// # Writing a function

export type {
  ActiveEndpoint,
  ActiveSetting,
  AssignedNumbers,
  ClassCode,
  ClassDescriptors,
  ControlHandlers,
  ControlRequest,
  EndpointDescription,
  EndpointReadOptions,
  EndpointReadResult,
  EndpointStreamOptions,
  EndpointWriteResult,
  FunctionContext,
  FunctionDescription,
  SettingDescription,
  UsbFunction,
  UsbMessage,
  UsbString,
} from './device/function.js';
export type { UsbDirection, UsbSetup, UsbSpeed } from './setup.js';

// # Serial port

export { CdcAcm, type CdcAcmEvents, type CdcAcmOptions, type CdcAcmStats } from './functions/cdc-acm/cdc-acm.js';
export type { LineCoding } from './functions/cdc-acm/lines.js';

// # Input devices

export { Hid, type HidEvents, type HidOptions } from './functions/hid/hid.js';
export { HidKeyboard, type KeyboardLeds } from './functions/hid/keyboard.js';
export { HidMouse, type MouseButton } from './functions/hid/mouse.js';
export type { HidReportType } from './functions/hid/report-descriptor.js';

// # Disks

export { type Disk, type DiskOptions, ImageDisk, RamDisk } from './functions/msc/disks.js';
export { MassStorage, type MassStorageOptions } from './functions/msc/mass-storage.js';

// # Ethernet

export { CdcEcm, type CdcEcmEvents, type CdcEcmOptions } from './functions/cdc-ecm/cdc-ecm.js';
export type { EthernetFilter } from './functions/cdc-ecm/filter.js';
export type { CdcEcmStats } from './functions/cdc-ecm/frames.js';

// # Audio

export {
  type AudioPathOptions,
  UsbAudio,
  type UsbAudioEvents,
  type UsbAudioOptions,
  type UsbAudioStats,
} from './functions/uac2/audio.js';
export type { AudioCaptureStats, AudioSource } from './functions/uac2/capture.js';
export type { AudioLevel } from './functions/uac2/controls.js';
export type { AudioDirection, AudioFeedback } from './functions/uac2/descriptors.js';
export type { AudioFormat } from './functions/uac2/pcm.js';
export type { AudioChunk, AudioPlaybackStats } from './functions/uac2/playback.js';
export { WavReader } from './functions/uac2/wav-reader.js';
export { WavWriter } from './functions/uac2/wav-writer.js';

// # Video

export { UsbCamera, type UsbCameraEvents, type UsbCameraOptions, type VideoSource } from './functions/uvc/camera.js';
export type { VideoEncoding, VideoFormat, VideoMode } from './functions/uvc/formats.js';
export type { UsbCameraStats } from './functions/uvc/frames.js';
export type { PictureControls } from './functions/uvc/pattern.js';

// # Bluetooth

export { BluetoothHci, type BluetoothHciOptions, type BluetoothHciStats } from './functions/bt-hci/bt-hci.js';
export { LeController, type LeControllerOptions } from './functions/bt-hci/le-controller.js';

// # Test endpoints

export { SourceSink, type SourceSinkOptions, type SourceSinkStats } from './functions/source-sink.js';

// # WebUSB

export type {
  USBAlternateInterface,
  USBBufferSource,
  USBConfiguration,
  USBConnectionEvent,
  USBConnectionListener,
  USBControlTransferParameters,
  USBDevice,
  USBDeviceFilter,
  USBDeviceRequestOptions,
  USBEndpoint,
  USBInTransferResult,
  USBInterface,
  USBIsochronousInTransferResult,
  USBIsochronousOutTransferResult,
  USBOutTransferResult,
  USBTransferStatus,
} from './host/webusb-types.js';

// # USB/IP

export { serveUsbIp, type UsbIpEvent, type UsbIpOptions, type UsbIpServer } from './usbip/server.js';
