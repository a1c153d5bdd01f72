/// <reference lib="esnext.disposable" preserve="true" />
import { Board, parseBoardTree } from '../board/index.js';
import { wrongType } from '../core/errors.js';
import { udc } from '../hw/udc/api.js';
import { uhc } from '../hw/uhc/api.js';
import type { ConfigurationOptions, UsbDeviceOptions } from './device/catalog.js';
import type { UsbFunction, UsbMessage } from './device/function.js';
import { UsbDeviceStack } from './device/stack.js';
import type { UsbCapture } from './host/capture.js';
import { UsbHostStack } from './host/stack.js';
import type { USBDevice } from './host/webusb-types.js';
import { checkSpeed, type UsbSpeed } from './setup.js';

/** What {@link plugIn} makes a device of. */
export interface PlugInOptions extends UsbDeviceOptions {
  /** In the order of their interfaces. */
  readonly functions: readonly UsbFunction[];
  /** The device controller's fastest. `high` by default. */
  readonly speed?: UsbSpeed | undefined;
  /** The name and power attributes of its one configuration. */
  readonly configuration?: ConfigurationOptions | undefined;
  /** A file for a usbmon capture, from the first enumeration on. */
  readonly pcap?: string | undefined;
  /** Runs before the device stack's init, to add what the other options do not cover. */
  readonly prepare?: ((stack: UsbDeviceStack) => void) | undefined;
  /** A listener for the device stack's messages that is in place from the start. */
  readonly onMessage?: ((message: UsbMessage) => void) | undefined;
  /** Gives up before the device is enumerated. */
  readonly signal?: AbortSignal | undefined;
}

/** A device and its host, on a board of their own. */
export interface UsbPair extends AsyncDisposable {
  readonly board: Board;
  /** The device's side. */
  readonly stack: UsbDeviceStack;
  readonly host: UsbHostStack;
  /** The device as the host last enumerated it. */
  readonly device: USBDevice;
  /** Pulls the cable, and resolves when the host has noticed. */
  unplug(): Promise<void>;
  /** Plugs the cable in again, and resolves with the newly enumerated device. */
  plug(): Promise<USBDevice>;
  /** Shuts both sides down and ends their workers, which keep the process alive until then. */
  close(): Promise<void>;
}

function boardSource(speed: UsbSpeed): string {
  return `/dts-v1/;
/ {
  uhc0: uhc0 { compatible = "westerly,uhc"; };
  udc0: udc0 { compatible = "westerly,udc"; cable = <&uhc0>; maximum-speed = "${speed}-speed"; };
};`;
}

/** Makes a device of the functions, plugs it into a host, and resolves when that has enumerated it. */
export async function plugIn(options: PlugInOptions): Promise<UsbPair> {
  const { functions, speed = 'high', configuration, pcap, prepare, onMessage, signal } = options ?? {};
  if (!Array.isArray(functions)) throw wrongType('functions', 'an array', functions);
  checkSpeed(speed);
  const board = await Board.boot(parseBoardTree(boardSource(speed)), { signal });
  const parts: { stack?: UsbDeviceStack; host?: UsbHostStack; capture?: UsbCapture } = {};
  const close = async (): Promise<void> => {
    parts.stack?.close();
    await parts.host?.close();
    await board.close();
    parts.capture?.close();
  };
  try {
    const stack = new UsbDeviceStack(board.api('udc0', udc), options);
    parts.stack = stack;
    if (onMessage !== undefined) stack.on('message', onMessage);
    stack.compose(functions, configuration);
    prepare?.(stack);
    stack.init();
    stack.enable();
    const host = new UsbHostStack(board.api('uhc0', uhc));
    parts.host = host;
    if (pcap !== undefined) parts.capture = host.capture(pcap);
    const cable = board.emulator('uhc0', uhc);
    let device = await host.waitForDevice({ signal });
    host.addEventListener('connect', (event: { device: USBDevice }): void => {
      device = event.device;
    });
    let removal = Promise.resolve();
    return {
      board,
      stack,
      host,
      get device(): USBDevice {
        return device;
      },
      unplug(): Promise<void> {
        cable.unplug();
        removal = host.waitForRemoval();
        return removal;
      },
      async plug(): Promise<USBDevice> {
        // Until the host has noticed, it still offers the old device.
        await removal;
        cable.plug();
        return host.waitForDevice();
      },
      close,
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
