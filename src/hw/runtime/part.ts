/** How a compatible becomes hardware. Plans are made on the main thread, before any worker starts. */
import { checkFunction } from '../../core/errors.js';
import { addByCompatible, type InitContext } from '../../device/driver.js';
import { Section } from '../../device/section.js';
import { DevicetreeError } from '../../devicetree/diagnostics.js';
import type { Devicetree, DevicetreeNode, Specifier } from '../../devicetree/types.js';

/** Bus addresses from here up are kept for the windows that have no address in the devicetree. */
export const PRIVATE_ADDRESSES: number = 2 ** 52;

/** `size` bytes of bus addresses, from `base` on. */
export interface Span {
  readonly base: number;
  readonly size: number;
}

/** Addresses that a model serves. */
export interface WindowPlan {
  /** Left out for registers that the devicetree gives no address: they get one that only the driver knows. */
  readonly base?: number | undefined;
  /** In bytes. */
  readonly size: number;
  /** Memory, not registers. RAM nodes within the window are served by the model. */
  readonly memory?: boolean | undefined;
}

/** A class for a worker to load, and the first argument of its constructor. */
export interface ClassPlan {
  /** As in `new URL('./model.js', import.meta.url)`. */
  readonly module: URL | string;
  /** The name of the class among the module's exports. `default` by default. */
  readonly export?: string | undefined;
  /** Cloned for the worker. Shared memory stays shared. */
  readonly options?: unknown;
}

/** A model: a class that implements `Peripheral`, and whose constructor takes `options` and a `ModelContext`. */
export interface ModelPlan extends ClassPlan {
  /** An access's `window` is an index into this list. Windows of a board must not overlap. */
  readonly windows?: readonly WindowPlan[] | undefined;
  /** Addresses of RAM or of other models, whose accesses go through this model's `intercept`. */
  readonly intercepts?: readonly Span[] | undefined;
  /** Nodes whose models must be in the same worker. Otherwise each model has a worker to itself. */
  readonly beside?: readonly DevicetreeNode[] | undefined;
}

/** Bits of a `Grant`. */
export const Rights: { readonly read: 1; readonly write: 2; readonly execute: 4 } = { read: 1, write: 2, execute: 4 };

/** The `Rights` of one owner's masters, in each security state. */
export interface Grant {
  readonly owner: number;
  readonly secure: number;
  readonly nonSecure: number;
}

/**
 * Addresses that only the listed owners may use. A master checks every guard that an access touches before it sends
 * anything, so a refused access changes nothing. It fails with `EACCES`, and raises the event `access-denied`.
 */
export interface Guard extends Span {
  readonly grants: readonly Grant[];
}

/** What one node adds to its board. An unknown field fails the boot. */
export interface PartPlan {
  /** The class that serves the node, in a worker. */
  readonly model?: ModelPlan | undefined;
  /** On-chip RAM: shared memory that masters use directly. What lies in a model's window is left to that model. */
  readonly ram?: readonly Span[] | undefined;
  /** @internal */
  readonly guards?: readonly Guard[] | undefined;
  /** Other nodes that this part stands for. They get no plan of their own, and are not listed as lacking a model. */
  readonly claims?: readonly DevicetreeNode[] | undefined;
  /** @internal For an interrupt controller: the `InterruptInput` class that a source's worker drives, given its specifier. */
  interruptInput?(specifier: Specifier): ClassPlan;
}

/** What a part knows of the board that is being planned. */
export interface PlanContext extends Pick<InitContext, 'settings' | 'shared' | 'warn'> {
  readonly tree: Devicetree;
  /** @internal The owner of the drivers' master, and of new masters by default. */
  readonly owner: number;
  /** @internal Sets bytes aside in the memory that holds the RAM, out of the bus's reach. Returns their offset in it. */
  reserve(bytes: number): number;
}

/** Says what hardware the nodes of a compatible are. */
export interface Part {
  /** A node gets the part of the first of its compatibles that has one. */
  readonly compatible: string | readonly string[];
  /** Runs for each enabled node, in ordinal order. If it throws, the boot fails before any worker has started. */
  plan(node: DevicetreeNode, context: PlanContext): PartPlan;
}

/** By compatible. */
export const parts: Section<Part> = new Section('parts', { readOnly: true });

/** Registers a part, for every board that boots afterwards. A compatible can have only one. */
export function definePart(part: Part): void {
  checkFunction(`The plan of ${part?.compatible}`, part?.plan);
  addByCompatible(parts, part);
}

/** An entry of the node's `reg`, as numbers. Throws, naming the place, if there is none or the bus cannot reach it. */
export function spanOf(node: DevicetreeNode, index = 0): Span {
  const { address, size } = node.regs[index] ?? {};
  if (address === undefined || size === undefined) {
    throw new DevicetreeError(`${node.path} needs an address and a size in entry ${index} of its reg`, node.location);
  }
  if (address + size > PRIVATE_ADDRESSES) {
    throw new DevicetreeError(`${node.path} lies beyond the bus's 52 address bits`, node.location);
  }
  return { base: Number(address), size: Number(size) };
}
