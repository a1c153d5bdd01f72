// The wording of the figures, and their form as plain lines.
import { prettify } from '../../log/format/pretty.js';
import { formatRate, printable, truncate } from '../../text/index.js';
import type { BufferFigures, Figures, ProducerFigures } from '../figures.js';
import type { Scene } from './display.js';

const LONGEST_LOG_LINE = 400;
const PLAIN_COLUMNS = 120;

export function formatTime(milliseconds: number): string {
  return `${(milliseconds / 1000).toFixed(1)} s`;
}

/** With a decimal below 10%, so that a large buffer in light use does not seem unused. */
export function formatShare(part: number, whole: number): string {
  const percent = (100 * part) / whole;
  return `${percent.toFixed(percent < 9.95 ? 1 : 0)}%`;
}

export function formatSpeed(instructionRate: number): string {
  const mips = instructionRate / 1e6;
  return `${mips.toFixed(mips === 0 || mips >= 100 ? 0 : mips >= 10 ? 1 : 2)} MIPS`;
}

export function formatSdram({ hitRate, byteRate }: NonNullable<Figures['sdram']>): string {
  return hitRate === undefined ? 'idle' : `${(100 * hitRate).toFixed(1)}% row hits, ${formatRate(byteRate, 'B')}`;
}

export function formatUsb({ inRate, outRate, transferRate }: NonNullable<Figures['usb']>): string {
  return `in ${formatRate(inRate, 'B')}, out ${formatRate(outRate, 'B')}, ${Math.round(transferRate)} transfers/s`;
}

/** The first line of a record, as the log's `pretty` format has it. */
export function formatLogLine(json: string): string {
  const [line = ''] = prettify(json, false).split('\n', 1);
  return truncate(printable(line), LONGEST_LOG_LINE);
}

/** A peripheral's worker goes by its node's name, without the path. */
export function formatName(producer: string): string {
  return printable(producer.startsWith('/') ? producer.slice(producer.lastIndexOf('/') + 1) : producer);
}

/** Joins `parts` with commas, and goes on in an indented line where one would grow too long. */
function list(parts: readonly string[]): string[] {
  const lines: string[] = [];
  for (const part of parts.map(printable)) {
    const last = lines.pop();
    if (last === undefined) lines.push(part);
    else if (last.length + part.length + ', ,'.length <= PLAIN_COLUMNS) lines.push(`${last}, ${part}`);
    else lines.push(`${last},`, `    ${part}`);
  }
  return lines;
}

/** Nothing for a buffer that is empty and idle. */
function formatBuffer({ name, used, capacity }: BufferFigures, producers: readonly ProducerFigures[]): string[] {
  const rates = producers.flatMap(({ name: producer, packetRates: { [name]: rate } }: ProducerFigures): string[] =>
    rate ? [`${formatName(producer)} ${formatRate(rate)}`] : [],
  );
  return used === 0 && rates.length === 0
    ? []
    : list([`  ${name} buffer: ${formatShare(used, capacity)} full`, ...rates]);
}

/** A line with the time and the harts, and an indented one for each other topic. */
export function formatStatus({ steps, figures: { time, buffers, producers, sdram, usb } }: Scene): string[] {
  const speeds = producers.flatMap(({ name, instructionRate }: ProducerFigures): string[] =>
    instructionRate === undefined ? [] : [`${name} ${formatSpeed(instructionRate)}`],
  );
  const lines = list([formatTime(time), ...steps, ...speeds]);
  for (const buffer of buffers) lines.push(...formatBuffer(buffer, producers));
  if (sdram !== undefined) lines.push(`  SDRAM: ${formatSdram(sdram)}`);
  if (usb !== undefined) lines.push(`  USB: ${formatUsb(usb)}`);
  return lines;
}
