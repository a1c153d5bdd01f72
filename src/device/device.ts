import { WesterlyError, wrongType } from '../core/errors.js';
import type { DevicetreeNode } from '../devicetree/types.js';
import type { DeviceParts, Driver } from './driver.js';

/** Why a node gives no ready device. */
export type UnavailableReason =
  | 'absent'
  | 'disabled'
  | 'no-binding'
  | 'no-driver'
  | 'not-initialized'
  | 'init-failed'
  | 'failed-dependency'
  | 'stopped';

/** A lookup or call that found no ready device. Its code is `ENODEV`. */
export class DeviceUnavailableError extends WesterlyError {
  override name = 'DeviceUnavailableError';
  /** The node's path, or what was asked for if there is no such node. */
  readonly path: string;
  readonly reason: UnavailableReason;

  constructor(path: string, reason: UnavailableReason, explanation: string, options?: ErrorOptions) {
    super('ENODEV', `No device for ${path}: ${explanation}`, options);
    this.path = path;
    this.reason = reason;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function deviceName(node: DevicetreeNode): string {
  return node.get('label', 'string') ?? node.name;
}

/** Without this, an async `create` would give a device that is ready and has no calls. */
function checkParts(parts: DeviceParts<unknown>, driver: Driver): DeviceParts<unknown> {
  if (typeof parts !== 'object' || parts === null || parts instanceof Promise) {
    throw wrongType("The result of its driver's create", 'an object (what must wait belongs in its init)', parts);
  }
  if (driver.implements !== undefined && parts.api === undefined) {
    throw new WesterlyError('EINVAL', `Its driver implements ${driver.implements.name}, but create returned no api`);
  }
  return parts;
}

/** An enabled node and its driver. */
export class Device<Api = unknown> {
  /** The node's `label` property, or else its name. */
  readonly name: string;
  readonly node: DevicetreeNode;
  readonly driver: Driver;
  #parts: DeviceParts<unknown> = {};
  #dependencies: readonly Device[] = [];
  #state: 'waiting' | 'ready' | 'failed' = 'waiting';
  #initHasRun = false;
  /** Set exactly while the state is `failed`. */
  #error: DeviceUnavailableError | undefined;

  /** @internal */
  constructor(node: DevicetreeNode, driver: Driver) {
    this.name = deviceName(node);
    this.node = node;
    this.driver = driver;
  }

  /** What the driver read from the tree. It is frozen. */
  get config(): object | undefined {
    return this.#parts.config;
  }

  /** The driver's state. */
  get data(): object | undefined {
    return this.#parts.data;
  }

  /**
   * The driver's calls, ready or not. After an API's `is`, they have its type; its `of` checks that the device is ready
   * too.
   */
  get api(): Api {
    return this.#parts.api as Api;
  }

  /** The world's side of an emulated device. It works whether the device is ready or not. */
  get emulator(): object | undefined {
    return this.#parts.emulator;
  }

  /** Whether its init has succeeded, and its hardware still runs. */
  get ready(): boolean {
    return this.#state === 'ready';
  }

  /** Why the device is not ready. Undefined while it is. */
  get error(): DeviceUnavailableError | undefined {
    if (this.#state !== 'waiting') return this.#error;
    return new DeviceUnavailableError(this.node.path, 'not-initialized', 'its init is deferred or has yet to finish');
  }

  /** Runs a deferred init, but not those of its dependencies. Rejects with `EALREADY` if init has run, even in vain. */
  async init(): Promise<void> {
    if (this.#initHasRun) {
      throw new WesterlyError('EALREADY', `The init of ${this.node.path} has already run`, { cause: this.#error });
    }
    this.#initHasRun = true;
    if (this.#error !== undefined) throw this.#error;
    try {
      for (const dependency of this.#dependencies) dependency.checkReady();
      await this.#parts.init?.();
      if (this.#error === undefined) this.#state = 'ready';
    } catch (cause) {
      this.failBy(cause);
    }
    this.checkReady();
  }

  /** @internal */
  checkReady(): void {
    if (this.#state !== 'ready') throw this.error;
  }

  /** @internal Runs the driver's `create`, which adds to `dependencies`. */
  create(make: () => DeviceParts<unknown>, dependencies: readonly Device[]): void {
    try {
      this.#parts = checkParts(make(), this.driver);
      this.#dependencies = dependencies;
      Object.freeze(this.#parts.config);
    } catch (cause) {
      this.failBy(cause);
    }
  }

  /** @internal */
  dependsOn(other: Device): boolean {
    return this.#dependencies.includes(other);
  }

  /** @internal The first failure is the one that is kept. */
  fail(reason: UnavailableReason, explanation: string, cause: unknown): void {
    this.#state = 'failed';
    this.#error ??= new DeviceUnavailableError(this.node.path, reason, explanation, { cause });
  }

  /** @internal */
  async close(): Promise<void> {
    await this.#parts.close?.();
  }

  /** @internal */
  failBy(cause: unknown): void {
    if (cause instanceof DeviceUnavailableError && cause.path !== this.node.path) {
      this.fail('failed-dependency', `a dependency failed. ${cause.message}`, cause);
    } else {
      this.fail('init-failed', `its init failed. ${messageOf(cause)}`, cause);
    }
  }
}
