import { describeOwner } from '../../hw/owned-memory/rights.js';
import { formatHertz } from '../../hw/units.js';
import { formatSize, formatTable, hex, plural, printable } from '../../text/index.js';
import type {
  MemoryFigure,
  MemoryMapEntry,
  MemoryReport,
  MemoryRight,
  PatternResult,
  ProtectionResult,
  SdramEntry,
} from './report.js';

/** The report as `westerly memory` prints it. The errors are only counted, since they go to standard error. */
export function formatMemoryReport(report: MemoryReport): string {
  const { map, sdram, figures, tests, protection, warnings, errors } = report;
  const measured = [...new Set(figures.map(({ path }: MemoryFigure): string => path))];
  const sections = [
    section('Memory map', map.length > 0 ? mapTable(map) : ['The tree has no memory node.']),
    section('SDRAM', sdram.map(describeBank)),
    ...measured.map((path: string): string =>
      section(
        `Speed of ${path}, with 64-byte transfers`,
        figureTable(figures.filter((figure: MemoryFigure): boolean => figure.path === path)),
      ),
    ),
    section('Pattern tests', tests.map(describeTest)),
    section('Rights', protection.map(describeProtection)),
    section('Warnings', warnings),
    `${report.ok ? 'PASS' : 'FAIL'}: ${plural(errors.length, 'error')}, ${plural(warnings.length, 'warning')}\n`,
  ];
  return sections.filter(Boolean).join('\n');
}

function section(title: string, lines: readonly string[]): string {
  return lines.length === 0 ? '' : `${[title, ...lines].map(printable).join('\n  ')}\n`;
}

function mapTable(map: readonly MemoryMapEntry[]): string[] {
  const describeRight = ({ owner, permissions }: MemoryRight): string => `${describeOwner(owner)}: ${permissions}`;
  const rows = map.map(({ base, size, kind, label, path, rights, domain, adapter }: MemoryMapEntry): string[] => [
    hex(base, 8),
    formatSize(size),
    kind,
    label ?? path,
    rights ? rights.map(describeRight).join(', ') || 'nobody' : 'all',
    domain ?? '',
    adapter ?? '',
  ]);
  return formatTable(rows, { header: ['Base', 'Size', 'Kind', 'Node', 'Owners and rights', 'Reserved by', 'Behind'] });
}

function describeBank({ bank, base, size, clockHz, sdramClockHz }: SdramEntry): string {
  const clock = clockHz && sdramClockHz ? `, clocked at ${formatHertz(sdramClockHz)} from ${formatHertz(clockHz)}` : '';
  return `Bank ${bank}: ${formatSize(size)} at ${hex(base, 8)}${clock}`;
}

function figureTable(figures: readonly MemoryFigure[]): string[] {
  const rows = figures.map((figure: MemoryFigure): string[] => [
    figure.workload,
    figure.bytesPerSecond === undefined
      ? `${figure.bytesPerCycle.toFixed(2)} B/cycle`
      : `${(figure.bytesPerSecond / 1e6).toFixed(1)} MB/s`,
    `${figure.meanLatencyCycles.toFixed(1)} cycles`,
    `${figure.maxLatencyCycles} cycles`,
    figure.rowHitRate === undefined ? '' : `${(100 * figure.rowHitRate).toFixed(1)}%`,
    `${figure.refreshStalls ?? ''}`,
  ]);
  const header = ['Workload', 'Bandwidth', 'Mean latency', 'Worst latency', 'Row hit rate', 'Refresh stalls'];
  return formatTable(rows, { header, align: ['left', 'right'] });
}

function describeTest({ path, masters, patterns, bytes, wrongBytes }: PatternResult): string {
  const outcome = wrongBytes === 0 ? 'all correct' : `${plural(wrongBytes, 'byte')} WRONG`;
  return `${path}: ${plural(masters, 'master')}, ${plural(patterns.length, 'pattern')} over ${formatSize(bytes)}, ${outcome}`;
}

function describeProtection({ path, allowed, refused }: ProtectionResult): string {
  return `${path}: ${allowed} kinds of access allowed, ${refused} refused`;
}
