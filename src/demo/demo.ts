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
import { loadBoardTree, Machine } from '../board/index.js';
import { findNode } from '../device/lookup.js';
import { spanOf } from '../hw/index.js';
import { createLogBackend, type LogBackend, type LogBackendOptions } from '../log/index.js';
import { createDispatcher } from '../workers/index.js';
import { signChecksum } from './extension.js';
import { BOARD_FILE, FIRMWARE_FILE } from './files.js';
import { HartWork } from './harts.js';
import { InputFile } from './input.js';
import { CountedLog } from './log.js';
import type { DemoReport } from './report.js';
import { makeTrips, type TripPlan, type Trips } from './trips.js';

export interface DemoOptions {
  /** By default, the firmware's own ELF file. */
  readonly file?: string | undefined;
  /** How long the board works, however small the file is. By default 3 s, which is long enough to watch. */
  readonly leastMs?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** The SDRAM's first half is the disk, and the harts work in the second for as long as the file travels. */
async function work(machine: Machine, harts: HartWork, plan: Omit<TripPlan, 'diskArea'>): Promise<Trips> {
  const { base, size } = spanOf(findNode(machine.board.tree, 'sdram_memory'));
  const half = size / 2;
  const trips = makeTrips(machine, { ...plan, diskArea: { base, size: half } });
  const [result] = await Promise.all([trips, harts.run(machine, { base: base + half, size: half }, trips)]);
  return result;
}

async function rejectOnAbort(signal: AbortSignal): Promise<never> {
  if (!signal.aborted) await once(signal, 'abort');
  throw signal.reason;
}

/** Rejects if the demo cannot go on. What arrives short or wrong is in the report instead. Leaves nothing running. */
export async function runDemo(options: DemoOptions = {}): Promise<DemoReport> {
  const { file: path = FIRMWARE_FILE, leastMs = 3000 } = options;
  const start = performance.now();
  const failure = new AbortController();
  const onError = (error: unknown): void => failure.abort(error);
  const signal = options.signal ? AbortSignal.any([options.signal, failure.signal]) : failure.signal;

  const file = await InputFile.open(path);
  const dispatcher = createDispatcher({ onError });
  const log = new CountedLog(
    (counting: LogBackendOptions): LogBackend =>
      createLogBackend({ ...counting, dispatcher, destination: 2, format: 'pretty' }),
  );
  const { logger } = log;
  const harts = new HartWork();
  let machine: Machine | undefined;
  try {
    const { signedExtension, publicKey } = await signChecksum();
    machine = await Machine.boot({
      tree: loadBoardTree(BOARD_FILE),
      firmware: FIRMWARE_FILE,
      extensions: { key: publicKey },
      onPacket: harts.onPacket,
      logger,
      dispatcher,
      signal,
    });
    machine.board.on('error', onError);
    const plan = { file, signedExtension, leastMs, logger, onError };
    const trips = await Promise.race([work(machine, harts, plan), rejectOnAbort(signal)]);
    await log.backend.flush();
    const flows = [...trips.flows, ...(await harts.flows(machine.board, log)), log.flow];
    return { ...trips, fileName: file.name, milliseconds: performance.now() - start, flows };
  } finally {
    await machine?.close();
    await log.backend.close();
    await file.close();
  }
}
