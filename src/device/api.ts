import { WesterlyError, wrongType } from '../core/errors.js';
import type { Device } from './device.js';
import { Section } from './section.js';

/**
 * A class of devices, such as GPIO ports. `Api` is the calls that each of them offers, and `Emulator` the world's side
 * of those that are emulated.
 */
export interface DeviceApi<Api, Emulator = unknown> {
  readonly name: string;
  /** Whether the device's driver implements this API. */
  is(device: Device): device is Device<Api>;
  /** The device's calls. Throws `EINVAL` if it has another API, and `ENODEV` if it is not ready. */
  of(device: Device): Api;
  /** Throws `EINVAL` if the device has another API, and `ENOTSUP` if it has no emulator. */
  emulatorOf(device: Device): Emulator;
}

/** Every device API, by name. `defineApi` adds to it. */
export const deviceApis: Section<DeviceApi<unknown>> = new Section('device APIs', { readOnly: true });

export function checkApi(name: string, kind: DeviceApi<unknown>): void {
  if (typeof kind?.of !== 'function') throw wrongType(name, 'a device API, such as gpio or one from defineApi()', kind);
}

function apiOf(device: Device): DeviceApi<unknown> | undefined {
  if (device?.driver === undefined) throw wrongType('device', 'a device, as from board.device()', device);
  return device.driver.implements;
}

function wrongApi(device: Device, wanted: DeviceApi<unknown>): WesterlyError {
  const actual = device.driver.implements;
  const has = actual === undefined ? 'no API' : `the ${actual.name} API`;
  return new WesterlyError('EINVAL', `${device.node.path} has ${has}, not the ${wanted.name} API`);
}

/** Declares a class of devices, and adds it to `deviceApis`. A name that is taken throws `EEXIST`. */
export function defineApi<Api, Emulator = unknown>(name: string): DeviceApi<Api, Emulator> {
  const api: DeviceApi<Api, Emulator> = {
    name,
    is: (device: Device): device is Device<Api> => apiOf(device) === api,
    of(device: Device): Api {
      if (!api.is(device)) throw wrongApi(device, api);
      device.checkReady();
      return device.api;
    },
    emulatorOf(device: Device): Emulator {
      if (!api.is(device)) throw wrongApi(device, api);
      if (device.emulator !== undefined) return device.emulator as Emulator;
      throw device.error ?? new WesterlyError('ENOTSUP', `${device.node.path} has no emulator`);
    },
  };
  return deviceApis.add(name, api);
}
