import type { Span } from '../../hw/runtime/part.js';
import { hex } from '../../text/index.js';
import { startWorker, type WorkerHandle } from '../../workers/handle.js';
import type { Board } from '../board.js';
import type { PatternMaster, Verdict } from './pattern-master.js';
import { PATTERNS, type PatternName } from './patterns.js';
import type { PatternResult } from './report.js';

type Member = WorkerHandle<PatternMaster>;

/** Bus masters in workers of their own, which test one memory at a time, all at once. */
export class PatternCrew {
  readonly #members: Member[] = [];

  /** `close` must follow, even if this rejects. */
  async start(board: Board, count: number): Promise<void> {
    const starts = Array.from({ length: count }, async (_: unknown, index: number): Promise<void> => {
      const workerData = await board.createMaster({ name: `tester ${index + 1}` });
      const member = await startWorker<PatternMaster>(new URL('./pattern-worker.js', import.meta.url), { workerData });
      board.supervise(member.worker);
      this.#members.push(member);
    });
    await allOrFirstError(starts);
  }

  /**
   * All of a pattern is written before any is read, so that two addresses for one cell show. Each master then checks
   * the blocks of the next one.
   */
  async test({ path, base, size }: Span & { path: string }, fail: (message: string) => void): Promise<PatternResult> {
    const members = this.#members;
    const shares = members.length;
    const patterns = Object.keys(PATTERNS) as PatternName[];
    let [bytes, wrongBytes] = [0, 0];
    for (const pattern of patterns) {
      const pass = { base, size, pattern, shares };
      await allOrFirstError(
        members.map(({ api }: Member, share: number): Promise<void> => api.write({ ...pass, share })),
      );
      const verdicts = await allOrFirstError(
        members.map(
          ({ api }: Member, own: number): Promise<Verdict> => api.verify({ ...pass, share: (own + 1) % shares }),
        ),
      );
      bytes = verdicts.reduce((sum: number, verdict: Verdict): number => sum + verdict.bytes, 0);
      wrongBytes += verdicts.reduce((sum: number, verdict: Verdict): number => sum + verdict.wrongBytes, 0);
      const wrong = verdicts.find((verdict: Verdict): boolean => verdict.firstWrong !== undefined)?.firstWrong;
      if (wrong)
        fail(`with the pattern "${pattern}", ${hex(wrong.address, 8)} holds ${wrong.found}, not ${wrong.expected}`);
    }
    return { path, masters: shares, patterns, bytes, wrongBytes };
  }

  async close(): Promise<void> {
    await Promise.all(this.#members.map((member: Member): Promise<void> => member.close()));
  }
}

/** As `Promise.all`, but nothing is still running when it rejects. */
async function allOrFirstError<Value>(promises: readonly Promise<Value>[]): Promise<Value[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
