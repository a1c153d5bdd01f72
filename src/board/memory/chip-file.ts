// Reads a chip file: an SDRAM's datasheet figures in YAML (or JSON). docs/memory-chip-file.md defines the format.

import { basename } from 'node:path';
import { isMap, isScalar, LineCounter, type Node, parseDocument } from 'yaml';
import { describeValue, WesterlyError } from '../../core/errors.js';
import { readText } from '../../devicetree/files.js';
import { type Datasheet, DELAYS, type Delay, type DelayName } from '../../hw/stm32-fmc/datasheet.js';
import { printable } from '../../text/index.js';
import { parseDelay, parseFrequency } from './quantities.js';

const FORMAT_VERSION = 1;
const MAX_FILE_BYTES = 2 ** 20;
const DELAY_NAMES = Object.keys(DELAYS) as DelayName[];
const KEYS: readonly string[] = [
  ...['version', 'name', 'bank', 'rows', 'columns', 'internal-banks', 'width'],
  ...['refresh-period', 'refresh-cycles', 'power-up-delay', 'auto-refreshes', 'max-clock'],
  ...DELAY_NAMES,
];

/** A key with its value. `refuse` throws an error that names its line. */
interface Entry {
  readonly key: string;
  readonly node: unknown;
  /** The value as it is written, since YAML would read `4.096` and `0x10` as other numbers. */
  readonly text: string;
  refuse(problem: string): never;
}

export function readChipFiles(files: readonly string[]): Datasheet[] {
  const chips = files.map(readChipFile);
  for (const bank of [1, 2]) {
    const rivals = files.filter((_: string, index: number): boolean => (chips[index]?.bank ?? bank) === bank);
    if (rivals.length > 1) {
      throw chipError(rivals.join(' and '), `both describe bank ${bank}. Give each a "bank" line of its own`);
    }
  }
  return chips;
}

function readChipFile(file: string): Datasheet {
  const entries = readEntries(file);
  const get = (key: string): Entry | undefined => entries.get(key.toLowerCase());
  const version = get('version');
  if (version === undefined) throw chipError(file, `a chip file needs the line "version: ${FORMAT_VERSION}"`);
  if (!spells(version, FORMAT_VERSION)) {
    version.refuse(`is ${describeValue(version.text)}, but this release reads only version ${FORMAT_VERSION}`);
  }
  const known = new Set(KEYS.map((key: string): string => key.toLowerCase()));
  for (const [key, entry] of entries) {
    if (!known.has(key)) entry.refuse(`is not a key of a chip file. The keys are ${KEYS.join(', ')}`);
  }

  const delays: Partial<Record<DelayName, Delay>> = {};
  for (const name of DELAY_NAMES) {
    const entry = get(name);
    if (entry) delays[name] = readDelay(entry);
  }
  return {
    name: printable(readName(get('name')) ?? basename(file)),
    bank: readChoice(get('bank'), [1, 2]),
    delays,
    rows: readChoice(get('rows'), [2048, 4096, 8192]),
    columns: readChoice(get('columns'), [256, 512, 1024, 2048]),
    internalBanks: readChoice(get('internal-banks'), [2, 4]),
    width: readChoice(get('width'), [8, 16, 32]),
    refreshPeriod: readTime(get('refresh-period')),
    refreshCycles: readChoice(get('refresh-cycles'), [1024, 2048, 4096, 8192, 16_384]),
    powerUpDelay: readTime(get('power-up-delay')),
    autoRefreshes: readCount(get('auto-refreshes')),
    maxClock: readClocks(get('max-clock'), entries.listOf),
  };
}

function chipError(place: string, problem: string): WesterlyError {
  return new WesterlyError('EINVAL', `${place}: ${problem}`);
}

type Entries = Map<string, Entry> & { listOf(node: unknown): Entry[] | undefined };

function readEntries(file: string): Entries {
  // Text that is copied from a datasheet brings no-break spaces, which YAML does not take as spaces.
  const text = readText(file, undefined, MAX_FILE_BYTES).replace(/\p{Zs}/gu, ' ');
  const lineCounter = new LineCounter();
  const placeOf = (offset = 0): string => `${file}:${lineCounter.linePos(offset).line}`;
  const document = parseDocument(text, { lineCounter, schema: 'failsafe', prettyErrors: false });
  const [error] = document.errors;
  if (error) throw chipError(placeOf(error.pos[0]), `this is not valid YAML: ${error.message}`);

  const textOf = (node: unknown): string => {
    if (isScalar(node)) return String(node.value ?? '').trim();
    const [start, end] = (node as Node | null)?.range ?? [0, 0];
    return text.slice(start, end).trim();
  };
  const listOf = (map: unknown): Entry[] | undefined =>
    isMap(map)
      ? map.items.map(({ key, value }: { key: unknown; value: unknown }): Entry => {
          const refuse = (problem: string): never => {
            throw chipError(placeOf((key as Node | null)?.range?.[0]), `${describeValue(textOf(key))} ${problem}`);
          };
          if (isScalar(value) && !textOf(value).isWellFormed())
            refuse('has a value that is not UTF-8. Save the file as UTF-8');
          return { key: textOf(key), node: value, text: textOf(value), refuse };
        })
      : undefined;

  const list = listOf(document.contents);
  if (list === undefined)
    throw chipError(
      file,
      `a chip file has lines such as "version: ${FORMAT_VERSION}" and "tRCD: 15 ns", and its comments start with #`,
    );
  const entries = new Map<string, Entry>();
  for (const entry of list) {
    if (entries.has(entry.key.toLowerCase())) entry.refuse('is given twice');
    entries.set(entry.key.toLowerCase(), entry);
  }
  return Object.assign(entries, { listOf });
}

function spells({ text }: Entry, value: number): boolean {
  return text === `${value}` || text === `${value}.0`;
}

/** Nothing, as YAML and JSON spell it, is no name. */
function readName(entry: Entry | undefined): string | undefined {
  return entry === undefined || ['', '~', 'null'].includes(entry.text) ? undefined : entry.text;
}

function readChoice(entry: Entry | undefined, choices: readonly number[]): number | undefined {
  if (entry === undefined) return undefined;
  const choice = choices.find((candidate: number): boolean => spells(entry, candidate));
  return choice ?? entry.refuse(`must be one of ${choices.join(', ')}, but is ${describeValue(entry.text)}`);
}

function readCount(entry: Entry | undefined): number | undefined {
  if (entry === undefined) return undefined;
  if (!/^\d{1,3}(\.0)?$/.test(entry.text))
    entry.refuse(`must be a whole number below 1000, but is ${describeValue(entry.text)}`);
  return Number(entry.text);
}

function readDelay(entry: Entry): Delay {
  const expected = 'a time up to 1 s with its unit, such as "15 ns", "7.5 ns", "2 clk" or "1 clk + 7 ns"';
  return parseDelay(entry.text) ?? entry.refuse(`must be ${expected}, but is ${describeValue(entry.text)}`);
}

function readTime(entry: Entry | undefined): number | undefined {
  if (entry === undefined) return undefined;
  const delay = parseDelay(entry.text);
  if (delay?.cycles === 0 && delay.picoseconds > 0) return delay.picoseconds;
  return entry.refuse(`must be a time up to 1 s, such as "64 ms" or "100 us", but is ${describeValue(entry.text)}`);
}

function readClocks(entry: Entry | undefined, listOf: Entries['listOf']): Map<number, number> | undefined {
  if (entry === undefined) return undefined;
  const list = listOf(entry.node) ?? [];
  if (list.length === 0)
    entry.refuse('must give a clock for each CAS latency, as in "{ cas2: 100 MHz, cas3: 143 MHz }"');
  return new Map(
    list.map((clock: Entry): [number, number] => {
      const latency = /^cas([123])$/i.exec(clock.key)?.[1] ?? clock.refuse('must be cas1, cas2 or cas3');
      const hertz = /hz$/i.test(clock.text) ? parseFrequency(clock.text) : undefined;
      return [
        Number(latency),
        hertz ?? clock.refuse(`must be a frequency such as "133 MHz", but is ${describeValue(clock.text)}`),
      ];
    }),
  );
}
