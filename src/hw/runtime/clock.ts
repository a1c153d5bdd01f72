import type { Platform } from '../../device/driver.js';

/** The key under which a board shares its clock with its drivers. */
export const BOARD_CLOCK = 'westerly:clock';

/** The clock that models see, for a driver: milliseconds since boot. */
export function boardClockOf(context: Platform): () => number {
  return context.shared(BOARD_CLOCK, (): never => {
    throw new TypeError('The context is not that of a board');
  });
}
