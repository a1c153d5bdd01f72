// The wording of the figures, and their form as plain lines.
import { prettify } from '../../log/format/pretty.js';
import { formatRate, printable, truncate } from '../../text/index.js';
import type { BufferFigures, Figures, ProducerFigures } from '../figures.js';
import type { Scene } from './display.js';

const LONGEST_LOG_LINE = 400;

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

/** Nothing for a buffer that is empty and idle. */
function formatBuffer({ name, used, capacity }: BufferFigures, producers: readonly ProducerFigures[]): string[] {
  const rates = producers.flatMap(({ name: producer, packetRates: { [name]: rate } }: ProducerFigures): string[] =>
    rate ? [`${producer} ${formatRate(rate)}`] : [],
  );
  const parts = [`${name} buffer: ${formatShare(used, capacity)} full`, ...rates];
  return used === 0 && rates.length === 0 ? [] : [parts.join(', ')];
}

/** A line with the time and the harts, and an indented one for each other topic. */
export function formatStatus({ steps, figures: { time, buffers, producers, sdram, usb } }: Scene): string[] {
  const speeds = producers.flatMap(({ name, instructionRate }: ProducerFigures): string[] =>
    instructionRate === undefined ? [] : [`${name} ${formatSpeed(instructionRate)}`],
  );
  const topics = buffers.flatMap((buffer: BufferFigures): string[] => formatBuffer(buffer, producers));
  if (sdram !== undefined) topics.push(`SDRAM: ${formatSdram(sdram)}`);
  if (usb !== undefined) topics.push(`USB: ${formatUsb(usb)}`);
  const head = [formatTime(time), ...steps, ...speeds].join(', ');
  return [head, ...topics.map((topic: string): string => `  ${topic}`)].map(printable);
}
