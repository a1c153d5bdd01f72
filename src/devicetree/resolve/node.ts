import { createHash } from 'node:crypto';
import type { Binding, PropertySpec } from '../bindings/binding.js';
import { fail } from '../diagnostics.js';
import { type Reference, referencesOf, type SourceNode, type SourceProperty, targetOf } from '../dts/model.js';
import { bytesOf, cellsOf } from '../dts/values.js';
import { locate, type Place } from '../location.js';
import { didYouMean } from '../suggest.js';
import type {
  AddressRange,
  DevicetreeNode,
  MapEntry,
  PinState,
  Property,
  PropertyType,
  PropertyValue,
  PropertyValues,
  RawProperty,
  RegEntry,
  SourceLocation,
  Specifier,
} from '../types.js';
import { readMaps } from './nexus.js';
import { readValue } from './read-value.js';
import type { ResolvedTree } from './tree.js';

const hashPath = (path: string): string =>
  createHash('sha256').update(path).digest('base64').slice(0, -1).replace(/[+/]/g, '_');

export class ResolvedProperty {
  readonly name: string;
  readonly type: PropertyType;
  readonly value: PropertyValues[PropertyType];
  readonly enum: readonly (string | number)[] | undefined;
  readonly #place: Place;

  constructor(spec: PropertySpec, value: PropertyValues[PropertyType], place: Place) {
    this.name = spec.name;
    this.type = spec.type as PropertyType;
    this.value = value;
    this.enum = spec.enum;
    this.#place = place;
  }

  get location(): SourceLocation {
    return locate(this.#place);
  }
}

class RawView implements RawProperty {
  readonly name: string;
  readonly #property: SourceProperty;
  readonly #tree: ResolvedTree;

  constructor(property: SourceProperty, tree: ResolvedTree) {
    this.name = property.name;
    this.#property = property;
    this.#tree = tree;
  }

  get location(): SourceLocation {
    return locate(this.#property.place);
  }

  get references(): readonly DevicetreeNode[] {
    return referencesOf(this.#property).flatMap(
      (reference: Reference): DevicetreeNode | [] => this.#tree.byPath(targetOf(reference).path) ?? [],
    );
  }

  bytes(): Uint8Array {
    return new Uint8Array(bytesOf(this.#property));
  }

  cells(): number[] {
    return cellsOf(this.#property);
  }
}

/** The steps of `resolve` fill in the fields that are not read-only. */
export class ResolvedNode implements DevicetreeNode {
  readonly path: string;
  readonly name: string;
  readonly labels: readonly string[];
  readonly hash: string;
  readonly parent: ResolvedNode | undefined;
  readonly children: ResolvedNode[] = [];
  readonly aliases: string[] = [];
  readonly props: Map<string, Property> = new Map();
  status = 'okay';
  compatibles: readonly string[] = [];
  binding: Binding | undefined;
  busController: ResolvedNode | undefined;
  unitAddress: bigint | undefined;
  regs: readonly RegEntry[] = [];
  ranges: readonly AddressRange[] = [];
  interrupts: readonly Specifier[] = [];
  pinStates: readonly PinState[] = [];
  ordinal = -1;
  dependsOn: ResolvedNode[] = [];
  readonly requiredBy: ResolvedNode[] = [];
  /** It refers to itself, which is no cycle. Only the header shows it. */
  dependsOnItself = false;
  readonly #source: SourceNode;
  readonly #tree: ResolvedTree;
  #raw: Map<string, RawProperty> | undefined;
  #maps: Map<string, readonly MapEntry[]> | undefined;

  constructor(source: SourceNode, parent: ResolvedNode | undefined, tree: ResolvedTree) {
    this.#source = source;
    this.#tree = tree;
    this.path = source.path;
    this.name = source.name;
    this.labels = [...source.labels.keys()];
    this.hash = hashPath(source.path);
    this.parent = parent;
  }

  get source(): SourceNode {
    return this.#source;
  }

  get tree(): ResolvedTree {
    return this.#tree;
  }

  get enabled(): boolean {
    return this.status === 'okay';
  }

  get compatible(): string | undefined {
    return this.binding?.compatible;
  }

  get onBuses(): readonly string[] {
    return this.busController?.binding?.buses ?? [];
  }

  get location(): SourceLocation {
    return locate(this.#source.place);
  }

  get raw(): ReadonlyMap<string, RawProperty> {
    this.#raw ??= new Map(
      Array.from(this.#source.properties.values(), (property: SourceProperty): [string, RawProperty] => [
        property.name,
        new RawView(property, this.#tree),
      ]),
    );
    return this.#raw;
  }

  get maps(): ReadonlyMap<string, readonly MapEntry[]> {
    this.#maps ??= readMaps(this);
    return this.#maps;
  }

  child(name: string): DevicetreeNode | undefined {
    const child = this.#source.children.get(name);
    return child && this.#tree.byPath(child.path);
  }

  get<T extends PropertyType>(name: string, type: T): PropertyValue<T> {
    const declared = this.props.get(name);
    if (declared?.type === type) return declared.value as PropertyValue<T>;
    const written = this.#source.properties.get(name);
    if (written !== undefined) return readValue(this, written, type) as PropertyValue<T>;
    if (declared !== undefined)
      fail(`'${name}' of '${this.path}' has type ${declared.type}, not ${type}`, this.#source.place);
    return (type === 'boolean' ? false : undefined) as PropertyValue<T>;
  }

  require<T extends PropertyType>(name: string, type: T): PropertyValues[T] {
    const value = this.get(name, type);
    if (value !== undefined) return value as PropertyValues[T];
    return fail(
      `'${this.path}' lacks the property '${name}'${didYouMean(name, this.#source.properties.keys())}`,
      this.#source.place,
    );
  }
}
