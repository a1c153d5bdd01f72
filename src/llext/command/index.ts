// The text of `westerly ext inspect`. It is no part of the public surface.
import { formatTable, hex, plural } from '../../text/index.js';
import type { ExtensionReport, SectionHeader } from '../inspect.js';
import type { RegionName } from '../link/object-file.js';

type Rows = string[][];
type Item<List extends 'regions' | 'imports' | 'exports' | 'relocations' | 'modules'> = ExtensionReport[List][number];

function summary({ kind, size, signature }: ExtensionReport): string {
  const signer =
    signature && `Signed by the key ${signature.keyId} (${signature.verified ? 'verified' : 'not checked'})`;
  return `RV32 ${kind === 'shared' ? 'shared library' : 'object file'}, ${plural(size, 'byte')} in memory\n${signer ?? 'Not signed'}\n`;
}

function regionRows({ regions, sections }: ExtensionReport): Rows {
  const sectionsIn = (region: RegionName): string =>
    sections
      .filter((section: SectionHeader): boolean => section.region === region && section.size > 0)
      .map(({ name }: SectionHeader): string => name)
      .join(' ');
  return regions.map(({ name, offset, size }: Item<'regions'>): string[] => [
    name,
    hex(offset, 8),
    plural(size, 'byte'),
    sectionsIn(name),
  ]);
}

function relocationRow({ section, offset, type, symbol, addend }: Item<'relocations'>): string[] {
  const target = addend === 0 ? symbol : `${symbol}${addend > 0 ? '+' : ''}${hex(addend)}`;
  return [`${section}+${hex(offset)}`, type, target];
}

function manifestRows({ modules, apiVersion = 'unknown' }: ExtensionReport): Rows {
  return modules.map(({ uuid, name, maxInstances, userMode }: Item<'modules'>): string[] => [
    uuid,
    name,
    `API ${apiVersion}`,
    maxInstances === 0 ? 'any number of instances' : `at most ${plural(maxInstances, 'instance')}`,
    userMode ? 'user mode' : '',
  ]);
}

function section(title: string, rows: Rows): string {
  return `${[`${title} (${rows.length})`, ...formatTable(rows)].join('\n  ')}\n`;
}

export function formatExtensionReport(report: ExtensionReport): string {
  const imports = report.imports.map(({ name, weak }: Item<'imports'>): string[] => [name, weak ? 'weak' : '']);
  const exports = report.exports.map(({ name, offset }: Item<'exports'>): string[] => [name, hex(offset, 8)]);
  const problems = report.problems.map((problem: string): string[] => [problem]);
  return [
    summary(report),
    section('Regions', regionRows(report)),
    section('Imports', imports),
    section('Exports', exports),
    section('Relocations', report.relocations.map(relocationRow)),
    section('Manifests', manifestRows(report)),
    ...(problems.length === 0 ? [] : [section('Problems', problems)]),
  ].join('\n');
}
