/** How a board is watched from its own thread. A board with no probe measures nothing. */
import type { UhcResult, UhcTransfer } from '../uhc/api.js';
import type { Activity } from './activity.js';
import type { Sender } from './wiring.js';

/** The key of the boot setting that holds a board's probe. */
export const PROBE = 'westerly:probe';

export interface Probe {
  /** Gets the clock of every `Activity`. */
  onStart(boardClock: () => number): void;
  /** A worker or a master has been given its way into the event buffer. */
  onSender(sender: Sender): void;
  /** A packet has left the event buffer, or the firmware's. */
  onPacket(buffer: 'events' | 'firmware', producer: string, bytes: number): void;
  onActivity(worker: string, activity: Activity): void;
  /** A USB host controller has queued a transfer. The result is called at its end. */
  onTransfer(transfer: UhcTransfer): (result: UhcResult) => void;
}

export function probeOf(settings: Readonly<Record<string, unknown>> | undefined): Probe | undefined {
  return settings?.[PROBE] as Probe | undefined;
}
