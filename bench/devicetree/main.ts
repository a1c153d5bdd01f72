// `npm run bench -- devicetree [MILLISECONDS]`. With WESTERLY_CORPUS set, real boards are measured too.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Bench } from 'tinybench';
import { loadDevicetree } from 'westerly/devicetree';
import { type Goal, median, report, rounded } from '../support/report.js';
import { timeRefusals } from './refusals.js';
import { type Board, withMacroLibrary, writeBindings, writeBoard } from './synthetic.js';

const TIME = Number(process.argv[2] ?? 200);
/** One shell runs the peers this often, so that the cost of starting it from Node is not charged to them. */
const PEER_RUNS = 5;
const GROWTH_ROUNDS = 3;

interface Timing {
  readonly name: string;
  readonly ours: number;
  readonly peers: number;
  readonly ratio: number;
}

function medianOf(task: () => unknown, iterations: number): number {
  const bench = new Bench({ time: TIME, iterations, warmupTime: TIME / 2, warmupIterations: 1, throws: true });
  const result = bench.add('task', task).runSync()[0]?.result;
  return result !== undefined && 'latency' in result ? result.latency.p50 : Number.NaN;
}

/** NaN when dtc refuses the board, or a tool is missing. */
function timePeers(board: Board): number {
  const files = [board.source, ...board.overlays].flatMap((file: string): string[] => ['-include', file]);
  const flags = [...board.includeDirs.map((folder: string): string => `-I${folder}`), ...files];
  const once =
    'gcc -E -nostdinc -undef -x assembler-with-cpp -D__DTS__ "$@" /dev/null | dtc -q -O dtb -o /dev/null || exit 1;';
  const succeeds = (runs: number): boolean =>
    spawnSync('sh', ['-c', once.repeat(runs), 'sh', ...flags], { stdio: 'ignore' }).status === 0;
  return succeeds(1) ? medianOf((): boolean => succeeds(PEER_RUNS), 3) / PEER_RUNS : Number.NaN;
}

const timeOurs = (board: Board): number => medianOf((): unknown => loadDevicetree(board.source, board), 7);

function timeBoth(board: Board): Timing {
  const [ours, peers] = [timeOurs(board), timePeers(board)];
  return { name: board.name, ours, peers, ratio: ours / peers };
}

function realBoards(corpus: string | undefined): Board[] {
  if (!corpus) return [];
  const within = (path: string): string => resolve(corpus, path);
  const { cases }: { cases: Board[] } = JSON.parse(readFileSync(within('cases.json'), 'utf8'));
  return cases.map(
    (board: Board): Board => ({
      name: board.name,
      source: within(board.source),
      overlays: board.overlays.map(within),
      includeDirs: board.includeDirs.map(within),
      bindingDirs: board.bindingDirs.map(within),
    }),
  );
}

const folder: string = mkdtempSync(join(tmpdir(), 'westerly-bench-'));
try {
  const bindings = writeBindings(join(folder, 'bindings'), 40);
  const small = writeBoard(folder, 250, bindings);
  const large = writeBoard(folder, 2500, bindings);
  const wide = {
    ...small,
    name: `${small.name}, 3,000 bindings`,
    bindingDirs: [writeBindings(join(folder, 'all'), 3000)],
  };
  const boards = [...realBoards(process.env.WESTERLY_CORPUS), small, wide, withMacroLibrary(folder, small)];
  for (let round = 0; round < 5; round++) for (const board of boards) loadDevicetree(board.source, board);

  const timings = boards.map(timeBoth);
  const ratios = timings.map(({ ratio }: Timing): number => ratio).filter(Number.isFinite);
  const growth = median(Array.from({ length: GROWTH_ROUNDS }, (): number => timeOurs(large) / timeOurs(small)));
  const refusals = timeRefusals(folder);

  const goals: Goal[] = [
    { figure: 'Time for ten times the tree / for the tree', measured: growth, atMost: 12 },
    { figure: 'The slowest refusal, ms', measured: Math.max(...refusals.values()), atMost: 1000 },
  ];
  if (ratios.length > 0) {
    const [best, worst] = [Math.min(...ratios), Math.max(...ratios)];
    goals.unshift({ figure: 'Time / that of gcc -E and dtc, at worst', measured: worst, atMost: 5 });
    report.headline(
      `A board resolves, bindings included, in ${rounded(best)} to ${rounded(worst)} times the time of \`gcc -E\` and \`dtc\`.`,
    );
  }
  report.goals(goals);
  report.table({
    caption: 'Milliseconds for each board',
    header: ['Board', 'Westerly', 'gcc -E and dtc', 'Ratio'],
    rows: timings.map(({ name, ours, peers, ratio }: Timing): (string | number)[] => [name, ours, peers, ratio]),
    folded: true,
  });
  report.table({
    caption: 'Milliseconds for each refusal',
    header: ['Input', 'Westerly'],
    rows: [...refusals],
    folded: true,
  });
  const start = timePeers(writeBoard(folder, 1, bindings));
  if (Number.isFinite(start))
    report.note(`The peers take ${rounded(start)} ms on a tree of five nodes, mostly to start.`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
