/// <reference lib="esnext.disposable" preserve="true" />
import { EventEmitter } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { checkOptions, wrongType } from '../core/errors.js';
import type { PacketBuffer } from '../core/index.js';
import type { BufferStats, Packet } from '../core/packet/types.js';
import { checkApi, type DeviceApi } from '../device/api.js';
import { type Device, DeviceUnavailableError } from '../device/device.js';
import { DeviceSet } from '../device/device-set.js';
import type { DeviceSelector, DeviceSource } from '../device/driver.js';
import type { Bus, Hardware } from '../device/hardware.js';
import { findNode } from '../device/lookup.js';
import type { Devicetree, DevicetreeNode } from '../devicetree/types.js';
import '../hw/index.js';
import { localOwner } from '../hw/owned-memory/config.js';
import { AddressMap } from '../hw/runtime/address-map.js';
import type { BoardEvent } from '../hw/runtime/events.js';
import { boardClosed } from '../hw/runtime/faults.js';
import { BusMaster, type MasterOptions } from '../hw/runtime/master.js';
import { type Probe, probeOf } from '../hw/runtime/probe.js';
import { Code, codeOfType, modelOfType } from '../hw/runtime/protocol.js';
import { BUS_SERVICES, type BusServices } from '../hw/runtime/services.js';
import { boardClock, type MasterHandle, type ModelSetup, type RamMemory } from '../hw/runtime/wiring.js';
import { createDispatcher, type Dispatcher } from '../workers/dispatcher.js';
import type { Subscription } from '../workers/subscription.js';
import { Fabric } from './fabric.js';
import type { HostHandle } from './host-handle.js';
import { layOut, type PlacedModel } from './layout.js';
import { ModelLine } from './model-line.js';
import { cloneable, interruptInputsOf, planBoard } from './plan.js';
import { RamAllocator } from './ram-allocator.js';

/** The options of `Board.boot`. */
export interface BootOptions {
  /** The domain of the drivers' master, and of new masters by default. By default that of the tree's processor, or 0. */
  readonly owner?: number | undefined;
  /** Their security state. True by default. */
  readonly secure?: boolean | undefined;
  /** Values for parts and drivers that the devicetree does not hold. */
  readonly settings?: Readonly<Record<string, unknown>> | undefined;
  /** Devices to treat as if they had `zephyr,deferred-init`. */
  readonly defer?: readonly DeviceSelector[] | undefined;
  /** A listener for `event` that is in place from the start. */
  readonly onEvent?: ((event: BoardEvent) => void) | undefined;
  /** Drains the event buffer. By default the board makes its own. */
  readonly dispatcher?: Dispatcher | undefined;
  /** Gives up on the boot, and closes the board. It has no effect afterwards. */
  readonly signal?: AbortSignal | undefined;
}

/** What a `Board` emits. */
export interface BoardEvents {
  /** Something has happened outside any call, such as `access-denied` or `worker-died`. */
  event: [event: BoardEvent];
  /** What a driver's handler or a user's callback threw. With no listener it is an uncaught exception. */
  error: [error: unknown];
}

/** How long drivers may take to close before the workers are ended under them. */
const CLOSE_GRACE_MS = 5000;

/** A devicetree come to life: a worker for each peripheral, and a device for each node that has a driver. */
export class Board extends EventEmitter<BoardEvents> implements DeviceSource, AsyncDisposable {
  /** What it was booted from. */
  readonly tree: Devicetree;
  /** The master that the drivers use, and that the program may use too. */
  readonly bus: Bus;
  /** Which node serves each address. */
  readonly map: AddressMap;
  /** @internal */
  readonly ram: RamMemory | undefined;
  /** Drains the event buffer, a machine's packet buffer, and any buffer that is added to it. */
  readonly dispatcher: Dispatcher;
  /** Milliseconds since boot: the clock that models see. */
  readonly now: () => number;
  /** Enabled nodes with a compatible that has neither a model nor a driver. */
  readonly unmodeled: readonly DevicetreeNode[];
  readonly #warnings = new Set<string>();
  readonly #master: BusMaster;
  readonly #fabric: Fabric;
  readonly #models: readonly PlacedModel[];
  readonly #setups: readonly ModelSetup[];
  readonly #lines: readonly ModelLine[];
  readonly #devices: DeviceSet;
  readonly #events: Subscription;
  readonly #probe: Probe | undefined;
  #closing: Promise<void> | undefined;

  /** Starts the workers and inits the devices. A device that fails is left not ready, and the boot goes on. */
  static async boot(tree: Devicetree, options: BootOptions = {}): Promise<Board> {
    if (!Array.isArray(tree?.nodesByOrdinal)) throw wrongType('tree', 'a devicetree, as from loadBoardTree()', tree);
    checkOptions(options, '{ settings }');
    const { defer = [], signal } = options;
    signal?.throwIfAborted();
    const deferred = new Set(defer.map((selector: DeviceSelector): DevicetreeNode => findNode(tree, selector)));
    const board = new Board(tree, options);
    try {
      await untilAborted(board.#start(deferred), signal);
    } catch (error) {
      await board.close();
      throw error;
    }
    return board;
  }

  private constructor(tree: Devicetree, options: BootOptions) {
    super();
    const { owner = localOwner(tree), secure = true, settings = {}, onEvent } = options;
    if (onEvent !== undefined) this.on('event', onEvent);
    const sharedValues = new Map<string, unknown>([[BUS_SERVICES, this satisfies BusServices]]);
    const shared = <Value>(key: string, create: () => Value): Value => {
      if (!sharedValues.has(key)) sharedValues.set(key, create());
      return sharedValues.get(key) as Value;
    };
    const warn = (message: string): void => void this.#warnings.add(message);
    const raise = (error: unknown): void => this.#raise(error);

    const allocator = new RamAllocator();
    const reserve = (bytes: number): number => allocator.reserve(bytes);
    const plan = planBoard({ tree, owner, settings, shared, warn, reserve });
    const layout = layOut(plan.plans, allocator, warn);
    this.tree = tree;
    this.unmodeled = plan.unmodeled;
    this.map = new AddressMap(layout.regions, layout.guards);
    this.#models = layout.models;
    this.#setups = layout.models.map(
      ({ index, node, plan: model }: PlacedModel): ModelSetup => ({
        ...cloneable(model),
        index,
        interruptInputs: interruptInputsOf(node, plan),
      }),
    );
    this.ram = allocator.allocate();

    this.#probe = probeOf(settings);
    const onDeath = (host: number, error: Error): void => this.#onDeath(host, error);
    const fabric = new Fabric(layout, this.ram, this.#probe, onDeath);
    this.#fabric = fabric;
    this.now = boardClock(fabric.wiring.epoch);
    this.#probe?.onStart(this.now);
    this.#master = new BusMaster(fabric.addMaster({ name: 'drivers', owner, secure }, 0));
    this.bus = this.#master;
    this.#lines = layout.models.map(
      (model: PlacedModel): ModelLine =>
        new ModelLine(model, fabric.hosts[model.host] as HostHandle, this.#master, fabric.wiring.interrupts, raise),
    );
    this.dispatcher = options.dispatcher ?? createDispatcher({ onError: raise });
    const hardwareOf = (node: DevicetreeNode): Hardware => this.hardwareOf(node);
    this.#devices = new DeviceSet(tree, { bus: this.bus, settings, shared, warn, raise, hardwareOf });
    this.#events = this.dispatcher.add(fabric.events, (packet: Packet): void => this.#route(packet));
  }

  async #start(deferred: ReadonlySet<DevicetreeNode>): Promise<void> {
    await this.#fabric.start(this.#setups);
    await this.#devices.init(deferred);
  }

  /** Every device, ready or not, in init order. */
  get devices(): readonly Device[] {
    return this.#devices.all;
  }

  /** What parts and drivers have found wrong, short of failing. Each message appears once. */
  get warnings(): readonly string[] {
    return [...this.#warnings];
  }

  /** A device that is ready. Otherwise it throws a `DeviceUnavailableError` with the node's path and the reason. */
  device(selector: DeviceSelector): Device {
    return this.#devices.device(selector);
  }

  /** As `device`, but the device need not be ready: this is how a deferred one is reached. */
  findDevice(selector: DeviceSelector): Device {
    return this.#devices.find(selector);
  }

  /** The calls of a ready device. Throws `EINVAL` if it has another API. */
  api<Api>(selector: DeviceSelector, kind: DeviceApi<Api>): Api {
    checkApi('kind', kind);
    return kind.of(this.findDevice(selector));
  }

  /** The world's side of an emulated device, such as a UART's far end. Throws `ENOTSUP` if it has none. */
  emulator<Emulator>(selector: DeviceSelector, kind: DeviceApi<unknown, Emulator>): Emulator {
    checkApi('kind', kind);
    return kind.emulatorOf(this.findDevice(selector));
  }

  /** The line to a node's model, as its driver has it. */
  hardwareOf(selector: DeviceSelector): Hardware {
    const node = findNode(this.tree, selector);
    const line = this.#lines[this.#models.findIndex((model: PlacedModel): boolean => model.node === node)];
    if (line !== undefined) return line;
    if (node.enabled) throw new DeviceUnavailableError(node.path, 'no-driver', 'it has no model');
    throw new DeviceUnavailableError(node.path, 'disabled', `its status is "${node.status}"`);
  }

  /** Resolves to a handle for `new BusMaster(handle)`, in any thread. With 256 in use it rejects with `EMFILE`. */
  async createMaster(options: MasterOptions): Promise<MasterHandle> {
    const defaults = this.#master.identity;
    const { name, owner = defaults.owner, secure = defaults.secure } = options ?? {};
    const handle = this.#fabric.addMaster({ name, owner, secure }, this.bus.cycle);
    await this.#fabric.attach(handle);
    return handle;
  }

  /** Ends a master for good. Its pending calls reject. */
  releaseMaster(handle: MasterHandle): Promise<void> {
    return this.#fabric.release(handle);
  }

  /** Frees what a worker holds on the bus when it exits. Without this, a terminated master can stall a peripheral. */
  supervise(worker: Worker): void {
    this.#fabric.supervise(worker);
  }

  /** Resolves once every event that was raised before the call has been emitted. */
  flushEvents(): Promise<void> {
    return this.#events.flush();
  }

  /** The counters of the event buffer. */
  eventStats(): BufferStats {
    return this.#fabric.events.stats();
  }

  /** @internal */
  get eventBuffer(): PacketBuffer {
    return this.#fabric.events;
  }

  /** @internal For tests that kill a peripheral's worker. */
  workerOf(selector: DeviceSelector): Worker | undefined {
    const node = findNode(this.tree, selector);
    return this.#fabric.hosts[this.#models.find((model: PlacedModel): boolean => model.node === node)?.host ?? -1]
      ?.worker;
  }

  #raise(error: unknown): void {
    process.nextTick((): boolean => this.emit('error', error));
  }

  #announce(event: BoardEvent): void {
    try {
      this.emit('event', event);
    } catch (error) {
      this.#raise(error);
    }
  }

  #route(packet: Packet): void {
    const code = codeOfType(packet.type);
    if (code === Code.report || code === Code.activity) {
      const [sender, message] = JSON.parse(packet.text());
      this.#probe?.onPacket('events', sender, packet.length);
      if (code === Code.report) this.#announce(message);
      else this.#probe?.onActivity(sender, message);
      return;
    }
    const { index, node, host } = this.#models[modelOfType(packet.type)] as PlacedModel;
    this.#probe?.onPacket('events', (this.#fabric.hosts[host] as HostHandle).sender.name, packet.length);
    if (!this.#lines[index]?.deliver(code, packet)) {
      this.#warnings.add(`${node.path} emits packets with code ${code}, which no driver takes`);
    }
  }

  #onDeath(host: number, error: Error): void {
    this.#warnings.add(error.message);
    // What the models emitted before the end still reaches their drivers.
    this.#events.drain();
    const dead = this.#models.filter((model: PlacedModel): boolean => model.host === host);
    for (const { index, node } of dead) {
      const device = this.#devices.at(node);
      if (device !== undefined) this.#devices.stop(device, error);
      this.#lines[index]?.stop();
    }
    for (const { node } of dead)
      this.#announce({ name: 'worker-died', path: node.path, detail: { message: error.message } });
  }

  /** Closes the devices, rejects pending calls, and resolves when no worker of the board is left. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    await untilAborted(this.#devices.close(), AbortSignal.timeout(CLOSE_GRACE_MS)).catch((): void => {
      this.#warnings.add(`The drivers did not close within ${CLOSE_GRACE_MS} ms`);
    });
    const reason = boardClosed();
    await this.#fabric.close(reason);
    this.#events.drain();
    this.#events.close();
    for (const line of this.#lines) line.stop();
    for (const device of this.devices) device.fail('stopped', 'the board is closed', reason);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function untilAborted(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve: () => void, reject: (error: unknown) => void): void => {
    const onAbort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    work.then(resolve, reject).finally((): void => signal?.removeEventListener('abort', onAbort));
  });
}
