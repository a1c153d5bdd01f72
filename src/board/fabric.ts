import { threadId, type Worker } from 'node:worker_threads';
import { checkInteger, WesterlyError, wrongType } from '../core/errors.js';
import { PacketBuffer } from '../core/index.js';
import { Epitaph } from '../hw/runtime/epitaph.js';
import type { HostControl } from '../hw/runtime/host-worker.js';
import { closeLocalMaster } from '../hw/runtime/master.js';
import type { MasterIdentity } from '../hw/runtime/peripheral.js';
import type { Probe } from '../hw/runtime/probe.js';
import { Wakeup } from '../hw/runtime/wakeup.js';
import {
  type BoardWiring,
  type HostWiring,
  InterruptWord,
  type MasterHandle,
  type ModelSetup,
  type RamMemory,
  type Sender,
} from '../hw/runtime/wiring.js';
import type { Remote } from '../workers/handle.js';
import { supervise } from '../workers/supervise.js';
import { HostHandle, MAX_MASTERS } from './host-handle.js';
import { type Layout, MAX_HOSTS, type PlacedModel } from './layout.js';

const EVENT_BYTES = 1024 * 1024;
const REPLY_BYTES = 256 * 1024;
const DRIVERS = 0;

interface MasterEntry {
  readonly handle: MasterHandle;
  readonly replies: PacketBuffer;
  readonly wakeup: Wakeup;
  readonly epitaph: Epitaph;
}

/** The threads and buffers of a board: it connects masters to hosts, and cleans up after either dies. */
export class Fabric {
  readonly wiring: BoardWiring;
  readonly hosts: readonly HostHandle[];
  readonly events: PacketBuffer = PacketBuffer.create({ capacity: EVENT_BYTES, maxProducers: MAX_HOSTS + MAX_MASTERS });
  readonly #masters = new Map<number, MasterEntry>();
  /** Every live worker that can hold a part of a master's reply buffer: the hosts, and those of `supervise`. */
  readonly #workers = new Set<Worker>();
  readonly #probe: Probe | undefined;
  #nextMasterId = DRIVERS;
  #closedBecause: WesterlyError | undefined;

  constructor(
    layout: Layout,
    ram: RamMemory | undefined,
    probe: Probe | undefined,
    onDeath: (host: number, error: WesterlyError) => void,
  ) {
    const { regions, guards, models, hostCount } = layout;
    this.#probe = probe;
    this.hosts = Array.from({ length: hostCount }, (_: unknown, index: number): HostHandle => {
      const hosted = models.filter(({ host }: PlacedModel): boolean => host === index);
      const paths = hosted.map(({ node }: PlacedModel): string => node.path);
      return new HostHandle(paths.join(', '), this.#addSender(paths[0] ?? 'memory'), (error: WesterlyError): void => {
        this.#wakeEveryone();
        onDeath(index, error);
      });
    });
    this.wiring = {
      regions,
      guards,
      ram,
      hosts: this.hosts.map(({ wiring }: HostHandle): HostWiring => wiring),
      models: models.map(({ node, host }: PlacedModel): BoardWiring['models'][number] => ({ path: node.path, host })),
      events: this.events.memory,
      eventThread: threadId,
      isWatched: probe !== undefined,
      interrupts: new SharedArrayBuffer(models.length * InterruptWord.count * 4),
      epoch: process.hrtime.bigint(),
    };
  }

  #addSender(name: string): Sender {
    const sender = { name, sent: new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT) };
    this.#probe?.onSender(sender);
    return sender;
  }

  /** Starts every host at once. */
  async start(setups: readonly ModelSetup[]): Promise<void> {
    const board = this.wiring;
    const { handle, replies } = this.#masters.get(DRIVERS) as MasterEntry;
    const startHost = async (host: HostHandle, index: number): Promise<void> => {
      const models = setups.filter((setup: ModelSetup): boolean => board.models[setup.index]?.host === index);
      await host.start({ board, index, models, drivers: handle.wiring }, [this.events, replies]);
      if (host.worker !== undefined) this.supervise(host.worker);
    };
    await Promise.all(this.hosts.map(startHost));
  }

  /** The first master is the drivers'. Any other works once it has been attached. */
  addMaster({ name, owner, secure }: Omit<MasterIdentity, 'id'>, cycle: number): MasterHandle {
    if (this.#closedBecause !== undefined) throw this.#closedBecause;
    if (typeof name !== 'string' || name === '') throw wrongType('name', 'a string that is not empty', name);
    checkInteger('owner', owner, 0, 0xffff_ffff);
    if (typeof secure !== 'boolean') throw wrongType('secure', 'a boolean', secure);
    if (this.#masters.size === MAX_MASTERS) {
      throw new WesterlyError('EMFILE', `A board has at most ${MAX_MASTERS} masters at a time: release one first`);
    }
    const identity = { id: this.#nextMasterId++, name, owner, secure };
    const replies = PacketBuffer.create({ capacity: REPLY_BYTES, maxProducers: Math.max(1, this.hosts.length) });
    const wakeup = new Wakeup();
    const epitaph = new Epitaph();
    const handle: MasterHandle = {
      identity,
      wiring: { identity, replies: replies.memory, wakeup: wakeup.memory },
      board: this.wiring,
      sender: this.#addSender(identity.id === DRIVERS ? 'main' : name),
      cycle,
      sessions: new SharedArrayBuffer(4),
      epitaph: epitaph.memory,
    };
    for (const worker of this.#workers) supervise(worker, replies);
    this.#masters.set(identity.id, { handle, replies, wakeup, epitaph });
    return handle;
  }

  attach({ wiring }: MasterHandle): Promise<void> {
    return this.#tellHosts((api: Remote<HostControl>): Promise<void> => api.attach(wiring));
  }

  async release(handle: MasterHandle): Promise<void> {
    const id = handle?.identity?.id;
    if (handle?.board?.epoch !== this.wiring.epoch) throw wrongType('handle', 'a master of this board', handle);
    const entry = this.#masters.get(id);
    if (entry === undefined) return;
    this.#masters.delete(id);
    revoke(entry, `The bus master ${JSON.stringify(handle.identity.name)} has been released`);
    await this.#tellHosts((api: Remote<HostControl>): Promise<void> => api.detach(id));
  }

  /** A host that has ended needs no telling. */
  async #tellHosts(call: (api: Remote<HostControl>) => Promise<void>): Promise<void> {
    const tell = (host: HostHandle): Promise<void> =>
      host.control(call).catch((error: unknown): void => {
        if (error !== host.end) throw error;
      });
    await Promise.all(this.hosts.map(tell));
  }

  supervise(worker: Worker): void {
    supervise(worker, this.events);
    for (const { inbox } of this.hosts) supervise(worker, inbox);
    for (const { replies } of this.#masters.values()) supervise(worker, replies);
    if (worker.threadId < 0) this.#wakeEveryone();
    if (worker.threadId < 0 || this.#workers.has(worker)) return;
    this.#workers.add(worker);
    worker.once('exit', (): void => {
      this.#workers.delete(worker);
      this.#wakeEveryone();
    });
  }

  /** Reclaiming frees the packets that waited behind a dead thread's, and their knocks are long past. */
  #wakeEveryone(): void {
    for (const { wakeup } of [...this.hosts, ...this.#masters.values()]) wakeup.knockHard();
  }

  /** Resolves when no host thread is left. */
  async close(reason: WesterlyError): Promise<void> {
    this.#closedBecause = reason;
    for (const entry of this.#masters.values()) revoke(entry, reason.message);
    this.#masters.clear();
    await Promise.all(this.hosts.map((host: HostHandle): Promise<void> => host.close(reason)));
    this.events.close();
  }
}

function revoke({ handle, epitaph, replies, wakeup }: MasterEntry, reason: string): void {
  epitaph.write(reason);
  closeLocalMaster(handle, reason);
  replies.close();
  wakeup.knockHard();
}
