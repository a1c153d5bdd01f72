import { setImmediate } from 'node:timers/promises';
import { WesterlyError } from '../../core/errors.js';
import { PacketBuffer } from '../../core/index.js';
import type { Consumer, Packet } from '../../core/packet/types.js';
import type { ActivityMeter } from './activity.js';
import { EventWriter } from './events.js';
import { type Destination, Executor, type MasterClock } from './executor.js';
import { HostedContext, type HostServices } from './model-context.js';
import { Outbox } from './outbox.js';
import type { ClassPlan } from './part.js';
import type { Access, BusTarget, InterruptInput, Peripheral, PeripheralClass } from './peripheral.js';
import { Code, codeOfType, MAX_WAITING_SIGNALS, modelOfType, RequestFrame, ToMaster } from './protocol.js';
import { Ram } from './ram.js';
import { Wakeup } from './wakeup.js';
import {
  type BoardWiring,
  boardClock,
  type HostSetup,
  type HostWiring,
  type MasterWiring,
  type ModelSetup,
  type Region,
} from './wiring.js';

/** How long the host keeps its event loop waiting, and with it the control messages and the models' own timers. */
const SLICE_MS = 2;
/** A sleep on the event loop can be this late, so the end of a timed wait is slept by blocking. */
const TIMER_SLACK_MS = 1.5;
const PACKETS_PER_LOOK = 16;

interface AttachedMaster extends MasterClock {
  readonly outbox: Outbox;
}

async function loadClass<Class>({ module, export: name = 'default' }: ClassPlan): Promise<Class> {
  const found: unknown = (await import(String(module)))[name];
  if (typeof found !== 'function') throw new WesterlyError('EINVAL', `${module} has no class under the export ${name}`);
  return found as Class;
}

async function createInput(plan: ClassPlan | undefined): Promise<InterruptInput | undefined> {
  if (plan === undefined) return undefined;
  const Input = await loadClass<new (options: unknown) => InterruptInput>(plan);
  return new Input(plan.options);
}

/** Runs any models in a worker: serves their inbox, keeps their time, and sleeps when nothing is due. */
export class Host implements HostServices {
  readonly board: BoardWiring;
  readonly events: EventWriter;
  readonly now: () => number;
  readonly #index: number;
  readonly #inbox: Consumer;
  readonly #wakeup: Wakeup;
  readonly #models = new Map<number, Peripheral>();
  readonly #advancing: Peripheral[] = [];
  readonly #masters = new Map<number, AttachedMaster>();
  readonly #signal = new DataView(new ArrayBuffer(8));
  readonly #meter: ActivityMeter | undefined;
  #executor: Executor | undefined;
  #served = 0;
  #seen = 0;
  #spins = true;
  /** The earliest time that a model has asked for. */
  #due = 0;

  private constructor({ board, index }: HostSetup) {
    const { inbox, wakeup, sender } = board.hosts[index] as HostWiring;
    this.board = board;
    this.events = new EventWriter(board, sender);
    this.#meter = board.isWatched ? this.events.meter('packets') : undefined;
    this.now = boardClock(board.epoch);
    this.#index = index;
    this.#inbox = PacketBuffer.attach(inbox).consumer();
    this.#wakeup = new Wakeup(wakeup);
  }

  static async create(setup: HostSetup): Promise<Host> {
    const host = new Host(setup);
    host.attach(setup.drivers);
    for (const model of setup.models) await host.#add(model);
    const ram = new Ram(setup.board.ram);
    const destinations = setup.board.regions.map((region: Region): Destination | undefined => host.#route(region, ram));
    host.#executor = new Executor(setup.index, destinations);
    for (const model of host.#models.values()) model.reset();
    return host;
  }

  async #add(setup: ModelSetup): Promise<void> {
    const Model = await loadClass<PeripheralClass<unknown>>(setup);
    const inputs = await Promise.all(setup.interruptInputs.map(createInput));
    const model = new Model(setup.options, new HostedContext(this, setup.index, inputs));
    this.#models.set(setup.index, model);
    if (model.spins === false) this.#spins = false;
    if (model.advance !== undefined) this.#advancing.push(model);
  }

  #route({ path, base, route }: Region, ram: Ram): Destination | undefined {
    if (route?.host !== this.#index) return undefined;
    const { end } = route;
    let target = 'model' in end ? (this.#models.get(end.model) as BusTarget) : ram.targetAt(end.ramOffset);
    for (const index of route.interceptors.toReversed()) {
      const model = this.#models.get(index);
      if (model?.intercept === undefined) throw this.#lacks(index, 'intercept');
      const front = model as Required<Peripheral>;
      const next = target;
      const pass = (access: Access): number => front.intercept(access, next);
      target = { read: pass, write: pass };
    }
    return 'model' in end ? { path, target, window: end.window, base: end.base } : { path, target, window: 0, base };
  }

  #lacks(model: number, method: string): WesterlyError {
    return new WesterlyError('ENOTSUP', `The model of ${this.board.models[model]?.path} has no ${method} method`);
  }

  modelAt(index: number): Peripheral | undefined {
    return this.#models.get(index);
  }

  attach({ identity, replies, wakeup }: MasterWiring): void {
    this.#masters.set(identity.id, { identity, outbox: new Outbox(replies, wakeup), issued: 0, completed: 0 });
  }

  detach(masterId: number): void {
    this.#masters.get(masterId)?.outbox.close();
    this.#masters.delete(masterId);
  }

  inspect(index: number, query: unknown): unknown {
    const model = this.#models.get(index);
    if (model?.inspect === undefined) throw this.#lacks(index, 'inspect');
    return model.inspect(query);
  }

  signal(model: number, masterId: number, value: number): void {
    const master = this.#masters.get(masterId);
    if (master === undefined || master.outbox.backlog >= MAX_WAITING_SIGNALS) {
      const path = this.board.models[model]?.path as string;
      this.events.report({ name: 'interrupt-lost', path, detail: { master: master?.identity.name, value } });
      return;
    }
    this.#signal.setUint32(0, model, true);
    this.#signal.setUint32(4, value, true);
    master.outbox.send(ToMaster.signal, new Uint8Array(this.#signal.buffer));
  }

  catchUp(): void {
    this.#inbox.drain(this.#onPacket);
  }

  readonly #onPacket = (packet: Packet): void => {
    this.#meter?.work(++this.#served);
    this.#serve(packet);
    this.#meter?.work(this.#served);
  };

  #serve(packet: Packet): void {
    const code = codeOfType(packet.type);
    if (code === Code.requests) {
      // A master that has been released gets no more service.
      const master = this.#masters.get(packet.view.getUint32(packet.offset + RequestFrame.master, true));
      master?.outbox.send(ToMaster.replies, (this.#executor as Executor).run(packet, master));
      return;
    }
    const index = modelOfType(packet.type);
    const model = this.#models.get(index);
    if (model?.receive === undefined) throw this.#lacks(index, 'receive');
    model.receive(code, packet);
  }

  /** Never returns. It rejects with what a model throws. */
  async run(): Promise<never> {
    for (;;) {
      const sleepMs = this.#workForASlice() ? this.#due - this.now() - TIMER_SLACK_MS : 0;
      if (sleepMs > 0) {
        this.#meter?.rest();
        await this.#wakeup.sleepAsync(this.#seen, sleepMs);
      }
      // Even after a sleep, which may have ended at once: only this is sure to give the event loop a turn.
      await setImmediate();
    }
  }

  /** True if the slice ended with nothing to do. */
  #workForASlice(): boolean {
    const wakeup = this.#wakeup;
    const sliceEnd = this.now() + SLICE_MS;
    for (;;) {
      this.#seen = wakeup.knocks;
      const more = this.#inbox.drain(this.#onPacket, PACKETS_PER_LOOK) === PACKETS_PER_LOOK;
      const now = this.now();
      this.#advance(now);
      if (now >= sliceEnd) return false;
      if (more || this.#due <= now || (this.#spins && wakeup.spin(this.#seen, this.#due - now))) continue;
      // A blocked thread wakes several times faster than an event loop, so the first part of a sleep is blocking.
      wakeup.sleep(this.#seen, Math.min(this.#due, sliceEnd) - this.now());
      if (this.#due > sliceEnd && wakeup.knocks === this.#seen) return true;
    }
  }

  #advance(now: number): void {
    let due = Number.POSITIVE_INFINITY;
    for (const model of this.#advancing) {
      const wanted = model.advance?.(now) as number;
      if (wanted < due) due = wanted;
    }
    this.#due = due;
  }
}
