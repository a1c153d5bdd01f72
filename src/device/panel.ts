// LEDs and keys. Each device serves all the children of its node.
import { type DeviceApi, defineApi } from './api.js';
import type { DeviceSelector } from './driver.js';

/** A single LED or key: its node, or its index among those of its device. */
export type ChildSelector = DeviceSelector | number;

/** The LEDs under one node. */
export interface Leds {
  readonly count: number;
  set(led: ChildSelector, on: boolean): Promise<void>;
  toggle(led: ChildSelector): Promise<void>;
}

/** The world's side of LEDs. */
export interface LedsEmulator {
  isLit(led: ChildSelector): Promise<boolean>;
}

/** A press or a release, after debouncing. */
export interface KeyEvent {
  /** The key's node. */
  readonly path: string;
  /** Its `zephyr,code`. */
  readonly code: number | undefined;
  readonly pressed: boolean;
}

/** The keys under one node. */
export interface Keys {
  readonly count: number;
  /** The state after debouncing. */
  isPressed(key: ChildSelector): boolean;
  /** Returns the function that removes the listener. */
  onKey(listener: (event: KeyEvent) => void): () => void;
}

/** The world's side of keys. Each call resolves once the driver has debounced and reported the change. */
export interface KeysEmulator {
  press(key: ChildSelector): Promise<void>;
  release(key: ChildSelector): Promise<void>;
}

/** The API of LEDs, as under `gpio-leds`. */
export const leds: DeviceApi<Leds, LedsEmulator> = defineApi('leds');
/** The API of keys and buttons, as under `gpio-keys`. */
export const keys: DeviceApi<Keys, KeysEmulator> = defineApi('keys');
