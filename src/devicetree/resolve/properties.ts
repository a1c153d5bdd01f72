// Applies a node's binding to its properties.
import { type Binding, type PropertySpec, syntheticBinding } from '../bindings/binding.js';
import { showValue, type Value } from '../bindings/yaml.js';
import { fail, type Report } from '../diagnostics.js';
import type { SourceProperty } from '../dts/model.js';
import { describeProperty, formOf, namesOf } from '../dts/values.js';
import { locate, type Place } from '../location.js';
import { didYouMean } from '../suggest.js';
import type { PinState, Property, PropertyType, PropertyValues } from '../types.js';
import { type ResolvedNode, ResolvedProperty } from './node.js';
import { readValue } from './read-value.js';
import { readPhandles } from './specifiers.js';

/** What is read from a node whose binding declares nothing. */
const STANDARD_TYPES: ReadonlyMap<string, PropertyType> = new Map([
  ['compatible', 'string-array'],
  ['status', 'string'],
  ['reg', 'array'],
  ['reg-names', 'string-array'],
  ['label', 'string'],
  ['interrupts', 'array'],
  ['interrupt-names', 'string-array'],
  ['interrupt-controller', 'boolean'],
]);
/** The order gives the header's enum indexes. */
export const STATUSES: readonly string[] = ['ok', 'okay', 'disabled', 'reserved', 'fail', 'fail-sss'];
const NEED_NO_DECLARATION = new Set([
  'compatible',
  'status',
  'ranges',
  'phandle',
  'interrupt-parent',
  'interrupts-extended',
  'device_type',
]);

/** A binding that gives each property the type that it is written as. */
export function inferBinding(node: ResolvedNode, report: Report): Binding {
  const specs = Array.from(node.source.properties.values(), (property: SourceProperty): PropertySpec => {
    const type = formOf(property);
    if (type === 'compound')
      report.error(`${describeProperty(property)} mixes forms, so no type can be inferred`, property.place);
    return { name: property.name, type };
  });
  return syntheticBinding(specs);
}

const declaredAt = (spec: PropertySpec): string =>
  spec.place === undefined ? '' : ` (declared at ${locate(spec.place)})`;

/** A cell has no sign, so it also equals the negative number with the same bits. */
export const isSameValue = (written: unknown, listed: unknown): boolean =>
  Array.isArray(written) && Array.isArray(listed)
    ? written.length === listed.length &&
      written.every((item: unknown, at: number): boolean => isSameValue(item, listed[at]))
    : written === listed || (typeof written === 'number' && (written | 0) === listed);

function checkValue(node: ResolvedNode, spec: PropertySpec, value: PropertyValues[PropertyType], place: Place): void {
  const refuse = (problem: string, hint = ''): never =>
    fail(`'${spec.name}' of '${node.path}' ${problem}${declaredAt(spec)}${hint}`, place);
  const items: readonly unknown[] = Array.isArray(value) ? value : [value];
  for (const item of items) {
    if (typeof item === 'object') continue;
    if (spec.enum !== undefined && !spec.enum.some((choice: unknown): boolean => isSameValue(item, choice))) {
      const hint = typeof item === 'string' ? didYouMean(item, spec.enum.map(String)) : '';
      refuse(`is ${showValue(item as Value)}, but must be one of ${spec.enum.map(showValue).join(', ')}`, hint);
    }
    if (typeof item !== 'number') continue;
    // A cell has no sign, so a negative minimum is what marks the property as signed.
    const number = spec.min !== undefined && spec.min < 0 ? item | 0 : item;
    if (spec.min !== undefined && number < spec.min) refuse(`is ${number}, but must be at least ${spec.min}`);
    if (spec.max !== undefined && number > spec.max) refuse(`is ${number}, but must be at most ${spec.max}`);
  }
  if (items.length < (spec.minLength ?? 0))
    refuse(`has ${items.length} elements, but needs at least ${spec.minLength}`);
  if (items.length > (spec.maxLength ?? items.length))
    refuse(`has ${items.length} elements, but takes at most ${spec.maxLength}`);
  if (spec.const !== undefined && !isSameValue(value, spec.const)) {
    refuse(`is ${showValue(value as Value)}, but must be ${showValue(spec.const)}`);
  }
}

/** What all CPUs share may stand on `/cpus` instead (Devicetree Specification, 3.8). */
function findWritten(node: ResolvedNode, name: string): SourceProperty | undefined {
  const own = node.source.properties.get(name);
  if (own !== undefined || node.parent?.path !== '/cpus' || !node.name.startsWith('cpu')) return own;
  return node.parent.source.properties.get(name);
}

function applySpec(node: ResolvedNode, spec: PropertySpec, report: Report): void {
  const { name, type } = spec;
  const written = findWritten(node, name);
  if (written === undefined && spec.required && node.enabled) {
    fail(`'${node.path}' lacks the required property '${name}'${declaredAt(spec)}`, node.source.place);
  }
  if (written !== undefined && spec.deprecated)
    report.warn(`${describeProperty(written)} is deprecated${declaredAt(spec)}`, written.place);
  if (type === 'compound') return;
  const absent = type === 'boolean' ? false : (spec.default as PropertyValues[PropertyType] | undefined);
  const value = written === undefined ? absent : readValue(node, written, type, spec.specifierSpace);
  if (value === undefined) return;
  const place = written?.place ?? node.source.place;
  checkValue(node, spec, value, place);
  if (!name.startsWith('#') && !name.endsWith('-map'))
    node.props.set(name, new ResolvedProperty(spec, value, place) as Property);
}

function checkDeclared(node: ResolvedNode, binding: Binding, report: Report): void {
  for (const [name, property] of node.source.properties) {
    if (
      binding.properties.has(name) ||
      NEED_NO_DECLARATION.has(name) ||
      name.startsWith('#') ||
      name.endsWith('-controller')
    )
      continue;
    const hint = report.hasFewErrors ? didYouMean(name, [...binding.properties.keys(), ...NEED_NO_DECLARATION]) : '';
    report.error(`${describeProperty(property)} is not declared in its binding ${binding.file}${hint}`, property.place);
  }
}

export function applyBinding(node: ResolvedNode, report: Report): void {
  const { binding } = node;
  if (binding !== undefined && binding.properties.size > 0) {
    for (const spec of binding.properties.values()) report.attempt((): void => applySpec(node, spec, report));
    if (!binding.isFaulty) checkDeclared(node, binding, report);
    return;
  }
  for (const [name, property] of node.source.properties) {
    const type = STANDARD_TYPES.get(name);
    const value = type && report.attempt((): PropertyValues[PropertyType] => readValue(node, property, type));
    if (type === undefined || value === undefined) continue;
    const spec = { name, type, enum: name === 'status' ? STATUSES : undefined };
    node.props.set(name, new ResolvedProperty(spec, value, property.place) as Property);
  }
}

export function readPinStates(node: ResolvedNode): PinState[] {
  const { properties } = node.source;
  const written = [...properties.values()].filter(({ name }: SourceProperty): boolean => /^pinctrl-\d+$/.test(name));
  const names = namesOf(node.source, 'pinctrl', written.length);
  return written.map((numbered: SourceProperty, index: number): PinState => {
    const state = properties.get(`pinctrl-${index}`);
    if (state === undefined)
      fail(`'${node.path}' lacks 'pinctrl-${index}': pin states count up from 0`, numbered.place);
    return { name: names[index], nodes: readPhandles(node, state) };
  });
}
