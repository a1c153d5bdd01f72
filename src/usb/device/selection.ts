import { setMaxListeners } from 'node:events';
import { WesterlyError } from '../../core/errors.js';
import type { Udc } from '../../hw/udc/api.js';
import type { UsbSpeed } from '../setup.js';
import type { Configuration } from './catalog.js';
import { StackEndpoint } from './endpoint.js';
import type { ActiveEndpoint, UsbFunction } from './function.js';
import type { LaidEndpoint, LaidInterface, LaidSetting, Layout } from './layout.js';

/** Runs a function's code, and reports what it throws or rejects with. */
export type Guard = (hook: () => unknown) => void;

export interface ActiveInterface {
  readonly laid: LaidInterface;
  readonly alternate: number;
  readonly endpoints: readonly StackEndpoint[];
  readonly ending: AbortController;
}

/** The configuration that the host has selected, with the current setting of each interface. */
export class Selection {
  readonly configuration: Configuration;
  readonly functions: readonly UsbFunction[];
  /** By interface number. */
  readonly interfaces: ActiveInterface[] = [];
  readonly #layout: Layout;
  readonly #controller: Udc;
  readonly #speed: UsbSpeed;
  readonly #guard: Guard;

  constructor(controller: Udc, speed: UsbSpeed, configuration: Configuration, guard: Guard) {
    this.configuration = configuration;
    this.#layout = configuration.layout as Layout;
    this.functions = this.#layout.functions;
    this.#controller = controller;
    this.#speed = speed;
    this.#guard = guard;
  }

  begin(): void {
    if (this.#wantsFrames) this.#controller.reportFrames(true);
    this.tellAll((member: UsbFunction): unknown => member.enable?.(this.#speed));
    for (const number of this.#layout.interfaces.keys()) this.selectSetting(number, 0);
  }

  get #wantsFrames(): boolean {
    return this.functions.some(({ startOfFrame }: UsbFunction): boolean => startOfFrame !== undefined);
  }

  tellAll(hook: (member: UsbFunction) => unknown): void {
    for (const member of this.functions) this.#guard((): unknown => hook(member));
  }

  findEndpoint(address: number): { owner: ActiveInterface; endpoint: StackEndpoint } | undefined {
    for (const owner of this.interfaces) {
      const endpoint = owner.endpoints.find((each: StackEndpoint): boolean => each.address === address);
      if (endpoint !== undefined) return { owner, endpoint };
    }
    return undefined;
  }

  /** False if there is no such setting. Selecting the current one starts it afresh, as section 9.1.1.5 asks. */
  selectSetting(number: number, alternate: number): boolean {
    const laid = this.#layout.interfaces[number];
    const setting: LaidSetting | undefined = laid?.settings[alternate];
    // A hook may have disabled the device.
    if (laid === undefined || setting === undefined || this.#controller.speed === undefined) return false;
    const previous = this.interfaces[number];
    if (previous !== undefined) this.#endSettings([previous], true);
    const endpoints = setting.endpoints.map(
      (endpoint: LaidEndpoint): StackEndpoint => new StackEndpoint(this.#controller, endpoint),
    );
    const ending = new AbortController();
    setMaxListeners(0, ending.signal);
    this.interfaces[number] = { laid, alternate, endpoints, ending };
    const endpoint = (name: string): ActiveEndpoint => {
      const found = endpoints.find((each: StackEndpoint): boolean => each.name === name);
      if (found === undefined) throw new WesterlyError('ENODEV', `The setting has no endpoint with the name ${name}`);
      return found;
    };
    const { signal } = ending;
    this.#guard(async (): Promise<void> => {
      try {
        await setting.description.run?.({ speed: this.#speed, interfaceNumber: number, alternate, signal, endpoint });
      } catch (error) {
        // Waiting on the signal is a proper way to end.
        if (!signal.aborted || (error as Error | undefined)?.name !== 'AbortError') throw error;
      }
    });
    return true;
  }

  #endSettings(interfaces: readonly ActiveInterface[], disable: boolean): void {
    for (const { endpoints } of interfaces) {
      for (const endpoint of endpoints) {
        endpoint.kill();
        if (disable) this.#controller.disableEndpoint(endpoint.address);
      }
    }
    for (const { ending } of interfaces) ending.abort();
  }

  /** After a reset or a disconnection, the controller has disabled the endpoints itself. */
  end(disableEndpoints: boolean): void {
    if (this.#wantsFrames) this.#controller.reportFrames(false);
    this.#endSettings(this.interfaces, disableEndpoints);
    this.tellAll((member: UsbFunction): unknown => member.disable?.());
  }
}
