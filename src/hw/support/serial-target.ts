import { WesterlyError } from '../../core/errors.js';
import { AccessRefusal, type ModelContext, type Peripheral } from '../runtime/peripheral.js';

/** An I2C or SPI controller has registers below `DATA`. Every byte from there on is a port to the wire. */
export const DATA = 0x80;
export const DATA_BYTES = 0x80;
export const SERIAL_WINDOW_BYTES: number = DATA + DATA_BYTES;

export interface TargetPlace {
  readonly path: string;
  /** On I2C the address, and on SPI the chip select. */
  readonly address: number;
}

/** A target has no window, so only a plan that gives it one can lead here. */
export function refuseBusAccess(): never {
  throw new AccessRefusal('it is reached through its controller');
}

/** The models of a controller's children, by address. A child whose part has made none is not on the wire. */
export function findTargets<Target extends Peripheral>(
  places: readonly TargetPlace[],
  context: Pick<ModelContext, 'peer'>,
  kind: abstract new () => Target,
): Map<number, Target> {
  const targets = new Map<number, Target>();
  for (const { path, address } of places) {
    try {
      const model = context.peer(path);
      if (model instanceof kind) targets.set(address, model);
      else throw new WesterlyError('EINVAL', `The model of ${path} must extend ${kind.name}`);
    } catch (error) {
      if ((error as WesterlyError).code !== 'ENODEV') throw error;
    }
  }
  return targets;
}
