import { fail } from '../diagnostics.js';
import { cellCountOf, cellsOf, checkForm, describeProperty, entriesOf, namesOf } from '../dts/values.js';
import type { AddressRange, RegEntry } from '../types.js';
import type { ResolvedNode } from './node.js';

/** The cell counts that a node sets for its children. They are not inherited. */
export const addressCellsOf = (node: ResolvedNode | undefined): number => cellCountOf(node?.source, 'address') ?? 2;
const sizeCellsOf = (node: ResolvedNode | undefined): number => cellCountOf(node?.source, 'size') ?? 1;

function joinCells(cells: readonly number[]): bigint | undefined {
  if (cells.length === 0) return undefined;
  return cells.reduce((value: bigint, cell: number): bigint => (value << 32n) | BigInt(cell), 0n);
}

/** Carries an address of `node` up for as long as the ancestors' `ranges` cover it. */
function translate(start: bigint, node: ResolvedNode): bigint {
  let address = start;
  for (let bus = node.parent; bus?.source.properties.has('ranges'); bus = bus.parent) {
    if (bus.ranges.length === 0) continue;
    const window = bus.ranges.find(
      ({ childAddress = 0n, size = 0n }: AddressRange): boolean =>
        address >= childAddress && address < childAddress + size,
    );
    if (window === undefined) break;
    address += (window.parentAddress ?? 0n) - (window.childAddress ?? 0n);
  }
  return address;
}

export function readRanges(node: ResolvedNode): AddressRange[] {
  const property = node.source.properties.get('ranges');
  if (property === undefined) return [];
  checkForm(property, 'array', 'int', 'boolean');
  const [child, parent, size] = [addressCellsOf(node), addressCellsOf(node.parent), sizeCellsOf(node)];
  const layout = `#address-cells is ${child}, the parent's is ${parent}, and #size-cells is ${size}`;
  return entriesOf(property, child + parent + size, layout).map(
    (cells: number[]): AddressRange => ({
      childAddress: joinCells(cells.slice(0, child)),
      parentAddress: joinCells(cells.slice(child, child + parent)),
      size: joinCells(cells.slice(child + parent)),
    }),
  );
}

export const isPciDevice = (node: ResolvedNode): boolean => node.onBuses.includes('pcie');

export function readRegisters(node: ResolvedNode): RegEntry[] {
  const property = node.source.properties.get('reg');
  if (property === undefined) return [];
  const [addressCells, sizeCells] = [addressCellsOf(node.parent), sizeCellsOf(node.parent)];
  const layout = `the parent's #address-cells is ${addressCells} and its #size-cells is ${sizeCells}`;
  const entries = entriesOf(property, addressCells + sizeCells, layout);
  const names = namesOf(node.source, 'reg', entries.length);
  return entries.map((cells: number[], index: number): RegEntry => {
    const address = joinCells(cells.slice(0, addressCells));
    const size = joinCells(cells.slice(addressCells));
    // Without bindings, a PCI device shows only by its three address cells.
    if (size === 0n && !isPciDevice(node) && addressCells !== 3) {
      fail(
        `${describeProperty(property)} has a size of 0; give it one, or set the parent's #size-cells to 0`,
        property.place,
      );
    }
    return { address: address === undefined ? undefined : translate(address, node), size, name: names[index] };
  });
}

/** `undefined` when the name has none that is a hexadecimal number, as on a PCI bus. */
export function readUnitAddress(node: ResolvedNode): bigint | undefined {
  const digits = /@(?:0x)?([\da-f][\da-f_]*)$/i.exec(node.name)?.[1];
  if (digits === undefined || isPciDevice(node)) return undefined;
  return translate(BigInt(`0x${digits.replaceAll('_', '')}`), node);
}

/** The first `count` cells of `reg`, with which a node looks itself up in an `interrupt-map`. */
export function unitAddressCells(node: ResolvedNode, count: number): number[] {
  if (count === 0) return [];
  const property = node.source.properties.get('reg');
  const cells = property === undefined ? [] : cellsOf(property);
  if (cells.length < count) {
    fail(
      `'${node.path}' needs a 'reg' of at least ${count} cells to be found in an interrupt-map`,
      property?.place ?? node.source.place,
    );
  }
  const own = Math.max(count, Math.min(cells.length, addressCellsOf(node.parent)));
  return cells.slice(own - count, own);
}
