/// <reference lib="esnext.disposable" preserve="true" />
import type { WaitOptions } from '../core/doorbell.js';
import { checkInteger, checkOptions, WesterlyError } from '../core/errors.js';
import type { PacketBuffer } from '../core/index.js';
import type { Packet } from '../core/packet/types.js';
import { type UartTerminal, uart } from '../device/uart.js';
import type { Devicetree, DevicetreeNode } from '../devicetree/types.js';
import type { ElfFile } from '../hw/elf/elf-file.js';
import { addVirtFinisher, VIRT_FINISHER } from '../hw/finisher/index.js';
import { GUEST_BUFFER } from '../hw/guest-buffer/index.js';
import { LOG_PACKET, readLogRecord } from '../hw/guest-buffer/log-record.js';
import { CLUSTER, Cluster } from '../hw/riscv/cluster.js';
import { Hart, limit } from '../hw/riscv/hart.js';
import { type HartState, Register } from '../hw/riscv/protocol.js';
import { describePlace, TrapError } from '../hw/riscv/report.js';
import { Finish, Signals } from '../hw/riscv/signals.js';
import type { BoardEvent } from '../hw/runtime/events.js';
import { probeOf } from '../hw/runtime/probe.js';
import type { ExtensionHost } from '../llext/host.js';
import type { ExtensionOptions } from '../llext/options.js';
import type { Logger } from '../log/types.js';
import { Board, type BootOptions } from './board.js';
import { startExtensions } from './extensions.js';
import { Image, isVirt, readFirmware } from './firmware.js';
import { GuestPackets } from './guest-packets.js';
import { MOST_HARTS } from './limits.js';
import { virtTree } from './virt.js';

/** The options of `Machine.boot`, which passes those of `Board.boot` on. */
export interface MachineOptions extends BootOptions {
  /** An RV32 executable: its path, or its bytes. */
  readonly firmware?: string | URL | Uint8Array | undefined;
  /** The board. By default, QEMU's `virt` machine. */
  readonly tree?: Devicetree | undefined;
  /** How many harts run the firmware. By default all that `tree` names, or one. */
  readonly harts?: number | undefined;
  /** Gets the packets of the board's packet buffer, log records aside. A packet is valid only during the call. */
  readonly onPacket?: ((packet: Packet) => void) | undefined;
  /** Gets the firmware's log records, each with a field `hart`. */
  readonly logger?: Pick<Logger, 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal'> | undefined;
  /** Sets a further hart aside for loadable extensions, which `machine.extensions` then runs. */
  readonly extensions?: boolean | ExtensionOptions | undefined;
  /** @internal Harts that the firmware does not know of, and that only run calls. */
  readonly spareHarts?: number | undefined;
  /** @internal How often code runs before it is compiled. */
  readonly compileAfter?: number | undefined;
}

/** How firmware has ended. */
export interface RunResult {
  /** 0 for success. */
  readonly status: number;
  /** Where the firmware wrote it. */
  readonly source: 'finisher' | 'tohost';
  /** Each hart as it halted. */
  readonly harts: readonly HartState[];
}

/** A board with RISC-V harts, each on a worker of its own, and the firmware that they run. */
export class Machine implements AsyncDisposable {
  /** For its bus, devices and events. It closes with the machine. */
  readonly board: Board;
  /** The far end of the console UART. Read it: the UART shows itself busy once 64 KiB of output lie unread. */
  readonly console: UartTerminal | undefined;
  /** The board's packet buffer, which this machine consumes. Other threads may attach to it and write. */
  readonly buffer: PacketBuffer | undefined;
  /** @internal */
  readonly spareHarts: Hart[] = [];
  /** @internal */
  readonly image: Image | undefined;
  readonly #cluster: Cluster;
  readonly #signals: Signals;
  readonly #harts: Hart[] = [];
  readonly #packets: GuestPackets | undefined;
  /** What has made the machine unusable. */
  #failure: { error: unknown } | undefined;
  #extensions: ExtensionHost | undefined;
  #isRunning = false;
  #isLoaded = false;
  #closing: Promise<void> | undefined;

  /** Boots the board, loads the firmware and starts the harts' threads. Nothing executes before `run`. */
  static async boot(options: MachineOptions = {}): Promise<Machine> {
    checkOptions(options, '{ firmware }');
    const {
      tree = virtTree(options.harts ?? 1),
      spareHarts = options.extensions ? 1 : 0,
      settings,
      defer = [],
    } = options;
    const elf = options.firmware === undefined ? undefined : await readFirmware(options.firmware);
    checkInteger('spareHarts', spareHarts, 0, MOST_HARTS);
    const cluster = new Cluster(tree, spareHarts);
    if (cluster.cpus.length === 0)
      throw new WesterlyError('ENODEV', 'The board has no enabled cpu that is compatible with "riscv"');
    const { harts = cluster.cpus.length } = options;
    checkInteger('The number of harts on this board', harts, 1, Math.min(cluster.cpus.length, MOST_HARTS));
    // The UARTs are the firmware's, so their drivers stay away.
    const board = await Board.boot(tree, {
      ...options,
      settings: { ...settings, [CLUSTER]: cluster },
      defer: [...defer, ...uartsOf(tree)],
    });
    let machine: Machine | undefined;
    try {
      machine = new Machine(board, cluster, elf, options);
      await machine.#start(elf === undefined ? 0 : harts, options);
      if (options.extensions) machine.#extensions = await startExtensions(machine, options);
      return machine;
    } catch (error) {
      await (machine ?? board).close();
      throw error;
    }
  }

  private constructor(board: Board, cluster: Cluster, elf: ElfFile | undefined, options: MachineOptions) {
    const { tree } = board;
    this.board = board;
    this.#cluster = cluster;
    this.#signals = new Signals(cluster.signals);
    this.image = elf && new Image(elf, board);
    if (isVirt(board) && board.map.regionAt(VIRT_FINISHER.base) === undefined) addVirtFinisher(cluster);
    const consoleNode = consoleOf(tree);
    this.console = consoleNode && board.emulator(consoleNode, uart);
    const [bufferNode, another] = tree
      .byCompatible(GUEST_BUFFER)
      .filter(({ enabled }: DevicetreeNode): boolean => enabled);
    if (another !== undefined)
      throw new WesterlyError('EINVAL', `A board has one packet buffer at most, and ${another.path} is a second`);
    const fail = (error: unknown): void => this.#fail(error);
    const deliver = (packet: Packet): void => this.#deliver(packet, options);
    this.#packets = bufferNode && new GuestPackets(board, bufferNode, deliver, fail, probeOf(options.settings));
    this.buffer = this.#packets?.buffer;
    board.on('event', ({ name, detail }: BoardEvent): void => {
      if (name === 'worker-died') fail(new WesterlyError('ECRASHED', String(detail.message)));
    });
  }

  async #start(harts: number, { compileAfter, signal }: MachineOptions): Promise<void> {
    const { cpus, hartCount } = this.#cluster;
    const indices = [...Array(hartCount).keys()].filter(
      (index: number): boolean => index < harts || index >= cpus.length,
    );
    const starts = indices.map(
      (index: number): Promise<Hart> => Hart.start(this.board, this.#cluster, index, compileAfter),
    );
    for (const [place, start] of (await Promise.allSettled(starts)).entries()) {
      if (start.status === 'fulfilled') (place < harts ? this.#harts : this.spareHarts).push(start.value);
    }
    await Promise.all(starts);
    await this.image?.load();
    this.#isLoaded = true;
    signal?.throwIfAborted();
  }

  /** Loads and runs extensions. Throws `EINVAL` unless the machine was booted with `extensions`. */
  get extensions(): ExtensionHost {
    if (this.#extensions !== undefined) return this.#extensions;
    throw new WesterlyError('EINVAL', 'The machine was booted without the option extensions');
  }

  #deliver(packet: Packet, { logger, onPacket }: MachineOptions): void {
    if (packet.type !== LOG_PACKET) onPacket?.(packet);
    else if (logger !== undefined) {
      const { level, hart, message } = readLogRecord(packet, (address: number): string | undefined =>
        this.image?.stringAt(address),
      );
      logger[level]({ hart }, message);
    }
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#stop();
  }

  #stop(): void {
    for (const hart of this.#harts) hart.stop();
  }

  /**
   * Runs the firmware from reset until it reports a status. By then its output and its packets have been delivered.
   * Rejects with a `TrapError` on a trap that has no handler, and with `ETIMEDOUT` when the time is up.
   */
  async run(options: WaitOptions = {}): Promise<RunResult> {
    const { image } = this;
    if (image === undefined) throw new WesterlyError('EINVAL', 'The machine was booted with no firmware');
    if (this.#isRunning) throw new WesterlyError('EALREADY', 'The firmware is running already');
    let isLate = false;
    const cancel = limit(options, (): void => {
      isLate = true;
      this.#stop();
    });
    this.#isRunning = true;
    try {
      for (;;) {
        const harts = await this.#runOnce(image, (): boolean => isLate);
        const { kind, code } = this.#signals.takeFinish();
        if (kind === Finish.finisher) return { status: code, source: 'finisher', harts };
        if (kind === Finish.tohost) return { status: code >>> 1, source: 'tohost', harts };
        const symbolize = (address: number): string | undefined => image.elf.describeAddress(address);
        const trapped = harts.find(({ trap }: HartState): boolean => trap !== undefined);
        if (trapped !== undefined) throw new TrapError(trapped, symbolize);
        if (!isLate) continue;
        options.signal?.throwIfAborted();
        const places = harts.map(
          ({ hartId, pc }: HartState): string => `\n  hart ${hartId} was at ${describePlace(pc, symbolize)}`,
        );
        throw new WesterlyError(
          'ETIMEDOUT',
          `The firmware did not finish within ${options.timeoutMs} ms${places.join('')}`,
        );
      }
    } finally {
      cancel();
      this.#isRunning = false;
    }
  }

  async #runOnce(image: Image, isLate: () => boolean): Promise<HartState[]> {
    this.#checkUsable();
    if (!this.#isLoaded) await this.#reset(image);
    this.#checkUsable();
    this.#isLoaded = false;
    this.#signals.time = 0n;
    const { start: pc, blobAddress, elf } = image;
    const runs = this.#harts.map((hart: Hart): Promise<HartState> => {
      const registers = { [Register.a0]: hart.id, [Register.a1]: blobAddress, [Register.t0]: pc };
      // Whatever halts one hart halts them all.
      return hart
        .launch({ pc, registers, tohost: elf.addressOf('tohost'), isCall: false })
        .finally((): void => this.#stop());
    });
    if (isLate()) this.#stop();
    await Promise.allSettled(runs);
    const ids = this.#harts.map(({ id }: Hart): number => id);
    if (this.#failure === undefined) await this.#packets?.settle(ids, (): boolean => this.#failure !== undefined);
    await this.console?.flush();
    this.#checkUsable();
    return Promise.all(runs);
  }

  #checkUsable(): void {
    if (this.#failure !== undefined) throw this.#failure.error;
  }

  /** The harts' own devices and the firmware start afresh. Other peripherals and the rest of memory stay as they are. */
  async #reset(image: Image): Promise<void> {
    this.#signals.takeFinish();
    for (const plan of this.#cluster.devices) {
      const { [plan.export]: Device } = await import(plan.module);
      new Device(plan.options, {}).reset();
    }
    await image.load();
  }

  /** Ends every thread. A run in progress rejects with `ECLOSED`. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.#fail(new WesterlyError('ECLOSED', 'The machine is closed'));
    this.#extensions?.close();
    await Promise.all([...this.#harts, ...this.spareHarts].map((hart: Hart): Promise<void> => hart.close()));
    this.#packets?.close();
    await this.board.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function uartsOf(tree: Devicetree): DevicetreeNode[] {
  const isUart = (compatible: string): boolean => compatible === 'ns16550' || compatible === 'ns16550a';
  return tree.nodes.filter(({ enabled, compatibles }: DevicetreeNode): boolean => enabled && compatibles.some(isUart));
}

function consoleOf(tree: Devicetree): DevicetreeNode | undefined {
  const uarts = uartsOf(tree);
  const chosen = tree.byChosen('zephyr,console') ?? tree.byChosen('stdout-path');
  return chosen !== undefined && uarts.includes(chosen) ? chosen : uarts[0];
}
