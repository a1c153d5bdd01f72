/** The table that the demo ends with. */
import { formatBytes, formatCount, formatTable, plural, printable } from '../text/index.js';
import { type Flow, isIntact, type Tally, verdictOf } from './flow.js';

export interface DemoReport {
  readonly fileName: string;
  readonly fileBytes: number;
  /** How often the file went over USB and back. Its flows are those of the last trip. */
  readonly trips: number;
  readonly milliseconds: number;
  readonly flows: readonly Flow[];
}

export function hasPassed({ flows }: DemoReport): boolean {
  return flows.every(isIntact);
}

function crcOf({ crc }: Tally): string {
  return crc?.toString(16).padStart(8, '0') ?? '';
}

function rowOf(flow: Flow): string[] {
  const { producer, route, unit, sent, received } = flow;
  const crcs = sent.crc === received.crc ? crcOf(sent) : `${crcOf(sent)} > ${crcOf(received)}`;
  return [producer, route, formatCount(sent.count), formatCount(received.count), unit, crcs, verdictOf(flow)];
}

function conclusionOf({ fileName, fileBytes, trips, milliseconds, flows }: DemoReport): string {
  const failed = flows.filter((flow: Flow): boolean => !isIntact(flow)).length;
  if (failed > 0) return `FAILED: ${failed} of ${plural(flows.length, 'check')} found something lost or wrong.`;
  const seconds = (milliseconds / 1000).toFixed(1);
  const file = `${printable(fileName)} (${formatBytes(fileBytes)})`;
  return `Verified in ${seconds} s: ${file} made ${plural(trips, 'round trip')}.\nNothing was lost or wrong.`;
}

export function formatDemoReport(report: DemoReport): string {
  const table = formatTable(report.flows.map(rowOf), {
    header: ['Producer', 'Route', 'Sent', 'Received', '', 'CRC-32', ''],
    align: ['left', 'left', 'right', 'right', 'left'],
  });
  return [...table, '', conclusionOf(report)].join('\n');
}
