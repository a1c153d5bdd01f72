import { randomInt } from 'node:crypto';
import { PacketBuffer } from '../core/index.js';
import { Conductor, type Outcome, threadsFor } from './conductor.js';
import { Crew } from './crew.js';
import type { Fault } from './fault.js';
import { Ledger, Phase, type PhaseName } from './ledger.js';
import { describeRound, MOST_PRODUCERS, type Round } from './round.js';
import { chooseScenarios, LARGEST_CAPACITY, type Scenario } from './scenarios.js';
import { createSubject, type Subject } from './subjects.js';

export interface StressOptions {
  /** For one pass over the scenarios. Each gets its first rounds, even if that takes longer. */
  seconds: number;
  seed?: number | undefined;
  /** Names, or halves of names. All by default. */
  scenarios?: readonly string[] | undefined;
  /** Passes are repeated until there have been this many packets, and this many kills. */
  packets?: number | undefined;
  kills?: number | undefined;
  /** From 2 to 64. By default 64, or 8 in a run that is too short to start so many threads. */
  mostProducers?: number | undefined;
  stallMs?: number | undefined;
  /** Ends the run early, with a report of the rounds that were finished. */
  signal?: AbortSignal | undefined;
  /** Called before each round. */
  onProgress?: ((report: StressReport, current: string) => void) | undefined;
}

export interface ScenarioReport {
  readonly name: string;
  rounds: number;
  /** The most producers in one round. */
  producers: number;
  /** Delivered or dropped, and checked. */
  packets: number;
  drops: number;
  refused: number;
  abandoned: number;
  /** Threads that were terminated at work. */
  kills: number;
  readonly killedWhile: Partial<Record<PhaseName, number>>;
  faults: number;
  readonly details: Fault[];
}

export interface StressReport {
  /** Of this format, which `--json` prints. */
  readonly version: 1;
  /** The run was finished, with no fault. */
  ok: boolean;
  interrupted: boolean;
  readonly seed: number;
  seconds: number;
  readonly scenarios: ScenarioReport[];
}

const STALL_MS = 20_000;
const CROWD_SECONDS = 10;
const SMALL_CROWD = 8;
const PHASE_NAMES = Object.keys(Phase) as PhaseName[];

export function totalOf(
  { scenarios }: StressReport,
  column: 'rounds' | 'packets' | 'drops' | 'kills' | 'faults',
): number {
  return scenarios.reduce((sum: number, scenario: ScenarioReport): number => sum + scenario[column], 0);
}

function emptyRow(name: string): ScenarioReport {
  const counts = { rounds: 0, producers: 0, packets: 0, drops: 0, refused: 0, abandoned: 0, kills: 0 };
  return { name, ...counts, killedWhile: {}, faults: 0, details: [] };
}

function record(row: ScenarioReport, round: Round, outcome: Outcome): void {
  row.rounds++;
  row.producers = Math.max(row.producers, round.producers);
  row.packets += outcome.delivered + outcome.dropped;
  row.drops += outcome.dropped;
  row.refused += outcome.refused;
  row.abandoned += outcome.abandoned;
  for (const { phase } of outcome.deaths) {
    if (phase === Phase.idle) continue;
    const name = PHASE_NAMES[phase] as PhaseName;
    row.kills++;
    row.killedWhile[name] = (row.killedWhile[name] ?? 0) + 1;
  }
  for (const { kind, message } of outcome.faults) {
    row.faults++;
    row.details.push({ kind, message: `${message} (round ${row.rounds}: ${describeRound(round)})` });
  }
}

function allocateArena(): SharedArrayBuffer {
  return new SharedArrayBuffer(PacketBuffer.byteLength({ capacity: LARGEST_CAPACITY, maxProducers: MOST_PRODUCERS }));
}

class StressRun {
  readonly #options: StressOptions;
  readonly #scenarios: readonly Scenario[];
  readonly #report: StressReport;
  readonly #start: number = performance.now();
  readonly #crew: Crew = new Crew();
  readonly #arena: SharedArrayBuffer = allocateArena();
  readonly #kept: Map<Scenario, Subject> = new Map();
  #ledger: SharedArrayBuffer = Ledger.allocate();

  constructor(options: StressOptions) {
    this.#options = options;
    this.#scenarios = chooseScenarios(options.scenarios ?? []);
    const scenarios = this.#scenarios.map(({ name }: Scenario): ScenarioReport => emptyRow(name));
    const seed = options.seed ?? randomInt(2 ** 32);
    this.#report = { version: 1, ok: false, interrupted: false, seed, seconds: 0, scenarios };
  }

  async run(): Promise<StressReport> {
    const { packets = 0, kills = 0, signal } = this.#options;
    const report = this.#report;
    const isShort = (): boolean => totalOf(report, 'packets') < packets || totalOf(report, 'kills') < kills;
    try {
      do await this.#runPass();
      while (isShort() && totalOf(report, 'faults') === 0);
    } catch (error) {
      if (!signal?.aborted) throw error;
      report.interrupted = true;
    } finally {
      await this.#crew.dismiss();
    }
    this.#readClock();
    report.ok = !report.interrupted && totalOf(report, 'faults') === 0;
    return report;
  }

  #readClock(): void {
    this.#report.seconds = Math.round(performance.now() - this.#start) / 1000;
  }

  /** Each scenario gets an equal share of the time that is left, and ends at its first faulty round. */
  async #runPass(): Promise<void> {
    const passEnd = performance.now() + this.#options.seconds * 1000;
    for (const [at, scenario] of this.#scenarios.entries()) {
      const row = this.#report.scenarios[at] as ScenarioReport;
      const shareMs = (passEnd - performance.now()) / (this.#scenarios.length - at);
      const end = performance.now() + shareMs;
      const roundMs = Math.min(scenario.longestRoundMs, shareMs / scenario.leastRounds);
      do await this.#runRound(scenario, row, roundMs);
      while (row.faults === 0 && (row.rounds < scenario.leastRounds || performance.now() + roundMs / 2 < end));
    }
  }

  async #runRound(scenario: Scenario, row: ScenarioReport, durationMs: number): Promise<void> {
    const { seconds, signal, onProgress, stallMs = STALL_MS } = this.#options;
    const { mostProducers = seconds < CROWD_SECONDS ? SMALL_CROWD : MOST_PRODUCERS } = this.#options;
    this.#readClock();
    onProgress?.(this.#report, scenario.name);
    signal?.throwIfAborted();
    const round = scenario.plan(this.#report.seed, row.rounds, mostProducers);
    const workers = await this.#crew.muster(threadsFor(round));
    const ledger = new Ledger(this.#ledger, round.producers);
    const subject = this.#subjectFor(scenario, round);
    const outcome = await new Conductor(round, subject, ledger, workers, { durationMs, stallMs, signal }).run();
    record(row, round, outcome);
    if (outcome.faults.length === 0) return ledger.clear();
    // The round's threads may be stuck, and may have written anywhere in the ledger.
    await this.#crew.dismiss();
    this.#ledger = Ledger.allocate();
  }

  #subjectFor(scenario: Scenario, round: Round): Subject {
    if (!scenario.keepsSubject) return createSubject(round, this.#arena);
    const subject = this.#kept.get(scenario) ?? createSubject(round, allocateArena());
    this.#kept.set(scenario, subject);
    return subject;
  }
}

/** Runs the real-thread scenarios. A fault is part of the report, not an error. */
export async function runStress(options: StressOptions): Promise<StressReport> {
  return new StressRun(options).run();
}
