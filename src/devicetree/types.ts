/**
 * A place in a file that the user wrote, however many includes and macros lie between. Lines and columns start at 1. As
 * a string, it is `file:line:column`.
 */
export interface SourceLocation {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** One error or warning. */
export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  /** The cause, without the place. */
  readonly message: string;
  /** Undefined for a mistake that is in no file, such as a folder that cannot be read. */
  readonly location: SourceLocation | undefined;
  /** The whole report: place, cause, the line with a caret, and the macros and includes that led there. */
  readonly text: string;
}

/** A devicetree with its bindings applied. */
export interface Devicetree {
  readonly root: DevicetreeNode;
  /** Every node, disabled ones too, in source order with parents first. */
  readonly nodes: readonly DevicetreeNode[];
  /** Every node after all that it depends on: the index is the node's `ordinal`. */
  readonly nodesByOrdinal: readonly DevicetreeNode[];
  /** Every label and its node. */
  readonly labels: ReadonlyMap<string, DevicetreeNode>;
  /** The entries of `/aliases`. */
  readonly aliases: ReadonlyMap<string, DevicetreeNode>;
  /** The entries of `/chosen` that name a node. */
  readonly chosen: ReadonlyMap<string, DevicetreeNode>;
  /** From `/memreserve/`. */
  readonly memoryReservations: readonly { readonly address: bigint; readonly size: bigint }[];
  /** What is suspect but no error. Nothing prints them for you. */
  readonly warnings: readonly Diagnostic[];
  /** The path may start with an alias instead of `/`. */
  byPath(path: string): DevicetreeNode | undefined;
  byLabel(label: string): DevicetreeNode | undefined;
  byAlias(alias: string): DevicetreeNode | undefined;
  /** By a name in `/chosen`, such as `zephyr,console`. */
  byChosen(name: string): DevicetreeNode | undefined;
  /** By a node's `hash`. */
  byHash(hash: string): DevicetreeNode | undefined;
  byPhandle(phandle: number): DevicetreeNode | undefined;
  /** The nodes that list `compatible`, enabled ones first: the index is Zephyr's instance number. */
  byCompatible(compatible: string): readonly DevicetreeNode[];
}

/** A node, with its addresses translated and its references followed. */
export interface DevicetreeNode {
  readonly path: string;
  /** With the unit address, as in `uart@4000`. The root's is `/`. */
  readonly name: string;
  /** The number after `@`, translated through the ancestors' `ranges`. */
  readonly unitAddress: bigint | undefined;
  readonly labels: readonly string[];
  /** The names in `/aliases` that lead here. */
  readonly aliases: readonly string[];
  readonly parent: DevicetreeNode | undefined;
  readonly children: readonly DevicetreeNode[];
  /** The `status` property, or `okay`. It is not inherited. */
  readonly status: string;
  /** Whether `status` is `okay`. */
  readonly enabled: boolean;
  /** All of the `compatible` property. */
  readonly compatibles: readonly string[];
  /** The compatible whose binding matched. */
  readonly compatible: string | undefined;
  /** Undefined if none matched, which is no error. */
  readonly binding: BindingInfo | undefined;
  /** The nearest ancestor whose binding has `bus`. */
  readonly busController: DevicetreeNode | undefined;
  /** Above that of every node that it depends on. It changes when the tree does, and `hash` does not. */
  readonly ordinal: number;
  /** SHA-256 of the path, as 43 characters that are legal in a C name. */
  readonly hash: string;
  /** Its parent, its interrupt controllers and the targets of its declared phandles, by ordinal. */
  readonly dependsOn: readonly DevicetreeNode[];
  /** The nodes that have this one in `dependsOn`. */
  readonly requiredBy: readonly DevicetreeNode[];
  /** The entries of `reg`. */
  readonly regs: readonly RegEntry[];
  readonly ranges: readonly AddressRange[];
  /** From `interrupts-extended` or `interrupts`, after every `interrupt-map`. */
  readonly interrupts: readonly Specifier[];
  /** From `pinctrl-0`, `pinctrl-1` and so on. */
  readonly pinStates: readonly PinState[];
  /** The entries of each `<space>-map` property, by its whole name. */
  readonly maps: ReadonlyMap<string, readonly MapEntry[]>;
  /** The properties that the binding declares, with their defaults. */
  readonly props: ReadonlyMap<string, Property>;
  /** Every property as the source has it, binding or not. */
  readonly raw: ReadonlyMap<string, RawProperty>;
  /** Where the node is first defined. */
  readonly location: SourceLocation;
  /** By its whole name, with the unit address. */
  child(name: string): DevicetreeNode | undefined;
  /**
   * The value of a property, or `undefined` when it is absent (`false` for a boolean). One that no binding declares is
   * read from its raw form. Throws, naming the place, when the property is of another type.
   */
  get<T extends PropertyType>(name: string, type: T): PropertyValue<T>;
  /** As `get`, but an absent property is an error that names the node's place. */
  require<T extends PropertyType>(name: string, type: T): PropertyValues[T];
}

/** The binding that describes a node. */
export interface BindingInfo {
  /** `undefined` for a binding that is inferred from the values. */
  readonly file: string | undefined;
  readonly description: string | undefined;
  /** The buses that the node provides to its children. */
  readonly buses: readonly string[];
  /** The bus that the node must be on for this binding to match. */
  readonly onBus: string | undefined;
}

/** What each of the bindings' types is read as. */
export interface PropertyValues {
  boolean: boolean;
  int: number;
  array: readonly number[];
  'uint8-array': readonly number[];
  string: string;
  'string-array': readonly string[];
  phandle: DevicetreeNode;
  path: DevicetreeNode;
  phandles: readonly DevicetreeNode[];
  /** `null` stands for an empty (`<0>`) entry. */
  'phandle-array': readonly (Specifier | null)[];
}

/** A type as a binding names it, such as `int` or `phandle-array`. */
export type PropertyType = keyof PropertyValues;
/** What `get` returns: an absent boolean is `false`, and any other absent value `undefined`. */
export type PropertyValue<T extends PropertyType> = T extends 'boolean' ? boolean : PropertyValues[T] | undefined;

/** A declared property. Testing `type` narrows `value`. */
export type Property = {
  [T in PropertyType]: {
    readonly name: string;
    readonly type: T;
    readonly value: PropertyValues[T];
    /** The values that the binding allows, if it lists them. */
    readonly enum: readonly (string | number)[] | undefined;
    /** Where the value is set. For a default or an absent boolean, that is the node's place. */
    readonly location: SourceLocation;
  };
}[PropertyType];

/** A property with no binding applied. */
export interface RawProperty {
  readonly name: string;
  readonly location: SourceLocation;
  /** The nodes that the value refers to with `&`, in order. */
  readonly references: readonly DevicetreeNode[];
  /** A copy of the value, as a blob holds it. */
  bytes(): Uint8Array;
  /** The value as 32-bit cells, with phandles as numbers. Throws unless its length is a multiple of 4. */
  cells(): number[];
}

/** An entry of `reg`. A field whose cell count is 0 is `undefined`. */
export interface RegEntry {
  /** Translated through the ancestors' `ranges`. */
  readonly address: bigint | undefined;
  readonly size: bigint | undefined;
  readonly name: string | undefined;
}

/** An entry of `ranges`. A field whose cell count is 0 is `undefined`. */
export interface AddressRange {
  readonly childAddress: bigint | undefined;
  readonly parentAddress: bigint | undefined;
  readonly size: bigint | undefined;
}

/** An interrupt or an entry of a phandle array, after every map. */
export interface Specifier {
  readonly controller: DevicetreeNode;
  /** By the names in the controller's binding. Empty when the controller has none. */
  readonly cells: Readonly<Record<string, number>>;
  /** The same cells in order, binding or not. */
  readonly values: readonly number[];
  /** From `<space>-names`. */
  readonly name: string | undefined;
}

/** One of a node's `pinctrl-N` properties. */
export interface PinState {
  /** From `pinctrl-names`. */
  readonly name: string | undefined;
  /** The pin configurations that it lists. */
  readonly nodes: readonly DevicetreeNode[];
}

/** A row of a nexus node's map. Only `interrupt-map` has addresses. */
export interface MapEntry {
  readonly childAddress: readonly number[];
  readonly childSpecifier: readonly number[];
  readonly parent: DevicetreeNode;
  readonly parentAddress: readonly number[];
  readonly parentSpecifier: readonly number[];
}
