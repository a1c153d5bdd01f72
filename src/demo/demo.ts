/**
 * The whole board at work, with a tally at both ends of every way that data takes.
 *
 *   hart 0, hart 1 ──▶ SDRAM ──▶ firmware buffer ──┐
 *   USB controllers, hart workers ─▶ event buffer ─┼─▶ one dispatcher, on the main thread
 *   loggers ─────────────────────────▶ log buffer ─┘
 *
 *   file ──▶ USB host ─┬─▶ disk ─────────▶ SDRAM ─────┬─▶ USB host
 *                      └─▶ serial port ──▶ extension ─┘
 */
import { once } from 'node:events';
import { loadBoardTree, type Machine } from '../board/index.js';
import { findNode } from '../device/lookup.js';
import { spanOf } from '../hw/index.js';
import { Monitor, type MonitorOptions } from '../monitor/index.js';
import { formatSize } from '../text/index.js';
import { eventFlows } from './events.js';
import { signChecksum } from './extension.js';
import { BOARD_FILE, FIRMWARE_FILE } from './files.js';
import { HartWork } from './harts.js';
import { InputFile } from './input.js';
import { CountedLog } from './log.js';
import type { DemoReport } from './report.js';
import { makeTrips, type Trips } from './trips.js';

export interface DemoOptions extends Pick<MonitorOptions, 'show' | 'trace'> {
  /** By default, the firmware's own ELF file. */
  readonly file: string | undefined;
  readonly signal: AbortSignal;
}

/** Rejects if the demo cannot go on. What arrives short or wrong is in the report instead. Leaves nothing running. */
export async function runDemo(options: DemoOptions): Promise<DemoReport> {
  const file = await InputFile.open(options.file ?? FIRMWARE_FILE);
  try {
    return await new Demo(file, options).run();
  } finally {
    await file.close();
  }
}

class Demo {
  readonly #file: InputFile;
  readonly #options: DemoOptions;
  /** Has the one dispatcher, which drains all that it boots and creates. */
  readonly #monitor: Monitor;
  readonly #log: CountedLog;
  readonly #harts = new HartWork();
  readonly #failure = new AbortController();
  /** Aborts on the user's signal, and on any failure that no call is waiting for. */
  readonly #signal: AbortSignal;

  constructor(file: InputFile, options: DemoOptions) {
    const { show, trace, signal } = options;
    this.#file = file;
    this.#options = options;
    this.#signal = AbortSignal.any([signal, this.#failure.signal]);
    this.#monitor = new Monitor({ title: 'westerly demo', show, trace, onError: this.#fail });
    this.#log = new CountedLog(this.#monitor);
  }

  readonly #fail = (error: unknown): void => this.#failure.abort(error);

  readonly #say = (line: string): void => {
    if (this.#options.show && !this.#signal.aborted) this.#monitor.print(line);
  };

  async run(): Promise<DemoReport> {
    const start = performance.now();
    const [monitor, log] = [this.#monitor, this.#log];
    let machine: Machine | undefined;
    let result: Trips;
    try {
      this.#say('Booting the board from its devicetree');
      const { signedExtension, publicKey } = await monitor.span('sign the extension', signChecksum);
      machine = await monitor.boot({
        tree: loadBoardTree(BOARD_FILE),
        firmware: FIRMWARE_FILE,
        extensions: { key: publicKey },
        onPacket: this.#harts.onPacket,
        logger: log.logger,
        signal: this.#signal,
      });
      machine.board.on('error', this.#fail);
      result = await Promise.race([this.#work(machine, signedExtension), rejectOnAbort(this.#signal)]);
    } finally {
      await machine?.close();
      await log.backend.close();
      monitor.close();
    }
    const flows = [...result.flows, ...eventFlows(monitor), log.flow];
    return { ...result, flows, fileName: this.#file.name, milliseconds: performance.now() - start };
  }

  /** The SDRAM's first half is the disk, and the harts work in the second for as long as the file travels. */
  async #work(machine: Machine, signedExtension: Uint8Array): Promise<Trips> {
    const { base, size } = spanOf(findNode(machine.board.tree, 'sdram_memory'));
    const diskArea = { base, size: size / 2 };
    const hartArea = { base: base + size / 2, size: size / 2 };
    this.#say(`Two harts run their firmware, and work in ${formatSize(hartArea.size)} of SDRAM`);
    const travelling = makeTrips(machine, {
      file: this.#file,
      signedExtension,
      diskArea,
      monitor: this.#monitor,
      logger: this.#log.logger,
      say: this.#say,
      onError: this.#fail,
    });
    const [trips] = await Promise.all([travelling, this.#harts.run(machine, hartArea, travelling)]);
    await this.#log.backend.flush();
    return { ...trips, flows: [...trips.flows, ...(await this.#harts.flows(machine.board, this.#log))] };
  }
}

async function rejectOnAbort(signal: AbortSignal): Promise<never> {
  if (!signal.aborted) await once(signal, 'abort');
  throw signal.reason;
}
