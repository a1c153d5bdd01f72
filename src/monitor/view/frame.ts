// Lays a scene out in a terminal of any size.
import { displayWidth, formatRate, formatSize, formatTable, pad, printable, truncate } from '../../text/index.js';
import type { BufferFigures, ProducerFigures } from '../figures.js';
import { BUFFER_NAMES, type BufferName } from '../tally.js';
import type { Scene } from './display.js';
import { formatLogLine, formatName, formatSdram, formatShare, formatSpeed, formatTime, formatUsb } from './lines.js';

/** Codes of Select Graphic Rendition. */
const Style = { plain: 0, bold: 1, faint: 2, green: 32, yellow: 33, cyan: 36 } as const;
type Piece = readonly [text: string, style: number];
type Line = readonly Piece[];

export interface Room {
  readonly columns: number;
  readonly rows: number;
  readonly colors: boolean;
}

const LABEL_COLUMNS = 10;
const BAR_COLUMNS = 24;
/** What a buffer's line takes beside its bar. */
const BUFFER_TEXT_COLUMNS = 52;
/** Fixed, so that the columns stand still while the figures change. */
const RATE_COLUMNS = 9;
const NAME_COLUMNS = { least: 8, most: 32 } as const;
const MOST_PRODUCER_ROWS = 12;
const EIGHTHS = ' ▏▎▍▌▋▊▉';

const label = (text: string): Piece => [pad(text, LABEL_COLUMNS), Style.cyan];

function bar(share: number, columns: number): Piece[] {
  if (columns < 4) return [];
  const eighths = Math.ceil(share * columns * 8);
  const filled = '█'.repeat(eighths >> 3) + (EIGHTHS[eighths & 7] as string).trim();
  return [
    [filled, share > 0.75 ? Style.yellow : Style.green],
    [`${'·'.repeat(columns - filled.length)} `, Style.faint],
  ];
}

function bufferLine({ name, used, peak, capacity, packetRate }: BufferFigures, columns: number): Line {
  const share = (bytes: number): string => pad(formatShare(bytes, capacity), 4, 'right');
  const rate = pad(formatRate(packetRate), RATE_COLUMNS, 'right');
  return [
    label(name),
    ...bar(used / capacity, Math.min(BAR_COLUMNS, columns - BUFFER_TEXT_COLUMNS)),
    [`${share(used)} of ${pad(formatSize(capacity), 7)} ${rate}`, Style.plain],
    [`  peak ${share(peak)}`, Style.faint],
  ];
}

const busyness = ({ packetRates, instructionRate = 0 }: ProducerFigures): number =>
  Object.values(packetRates).reduce((sum: number, rate: number): number => sum + rate, instructionRate);

/** The busiest keep their rows and their order, and the rest share the last row. */
function fitProducers(producers: readonly ProducerFigures[], rows: number): readonly ProducerFigures[] {
  if (producers.length <= rows) return producers;
  const rest = producers
    .toSorted((a: ProducerFigures, b: ProducerFigures): number => busyness(b) - busyness(a))
    .slice(rows - 1);
  const sum: ProducerFigures = { name: `${rest.length} ${rows > 1 ? 'more' : 'in all'}`, packetRates: {} };
  for (const { packetRates, instructionRate } of rest) {
    for (const buffer of BUFFER_NAMES) {
      const rate = packetRates[buffer];
      if (rate !== undefined) sum.packetRates[buffer] = (sum.packetRates[buffer] ?? 0) + rate;
    }
    if (instructionRate !== undefined) sum.instructionRate = (sum.instructionRate ?? 0) + instructionRate;
  }
  return [...producers.filter((producer: ProducerFigures): boolean => !rest.includes(producer)), sum];
}

function producerLines(producers: readonly ProducerFigures[], columns: number): Line[] {
  const cell = (text: string): string => pad(text, RATE_COLUMNS, 'right');
  const header = ['producer', 'speed', ...BUFFER_NAMES];
  const room = Math.min(NAME_COLUMNS.most, columns - (header.length - 1) * (RATE_COLUMNS + 2));
  const rows = producers.map(({ name, packetRates, instructionRate }: ProducerFigures): string[] => [
    truncate(formatName(name), Math.max(NAME_COLUMNS.least, room)),
    instructionRate === undefined ? '' : cell(formatSpeed(instructionRate)),
    ...BUFFER_NAMES.map((buffer: BufferName): string => {
      const rate = packetRates[buffer];
      return rate === undefined ? '' : cell(formatRate(rate));
    }),
  ]);
  return formatTable(rows, { header, align: ['left', 'right'] }).map(
    (text: string, row: number): Line => [[text, row === 0 ? Style.cyan : Style.plain]],
  );
}

function paint(line: Line, { columns, colors }: Room): string {
  let left = columns;
  let painted = '';
  for (const [whole, style] of line) {
    const text = truncate(whole, left);
    left = text === whole ? left - displayWidth(text) : 0;
    painted += colors && style !== Style.plain && text !== '' ? `\x1b[${style}m${text}\x1b[0m` : text;
  }
  return painted;
}

/** At most `rows` lines of at most `columns`. Gaps give way first, then log lines, then the idlest producers. */
export function drawFrame({ title, steps, figures, log }: Scene, room: Room): string[] {
  const { time, buffers, producers, sdram, usb } = figures;
  const head: Line[] = [
    [
      [printable(title), Style.bold],
      [`  ${formatTime(time)}  ${printable(steps.join(', '))}`.trimEnd(), Style.plain],
    ],
    ...buffers.map((buffer: BufferFigures): Line => bufferLine(buffer, room.columns)),
  ];
  if (sdram !== undefined) head.push([label('SDRAM'), [formatSdram(sdram), Style.plain]]);
  if (usb !== undefined) head.push([label('USB'), [formatUsb(usb), Style.plain]]);

  const free = room.rows - head.length;
  const producerRows = Math.min(MOST_PRODUCER_ROWS, free - 1 - Math.min(log.length, 1));
  const hasTable = producerRows > 0 && producers.length > 0;
  const table = hasTable ? producerLines(fitProducers(producers, producerRows), room.columns) : [];
  const records = log
    .slice(Math.max(0, log.length - (free - table.length)))
    .map((json: string): Line => [[formatLogLine(json), Style.faint]]);
  const parts = [table, records].filter((part: Line[]): boolean => part.length > 0);
  const gap: Line[] = table.length + records.length + parts.length <= free ? [[]] : [];
  return [...head, ...parts.flatMap((part: Line[]): Line[] => [...gap, ...part])]
    .slice(0, Math.max(0, room.rows))
    .map((line: Line): string => paint(line, room));
}
