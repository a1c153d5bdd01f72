import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadDevicetree, toHeader, toJson } from 'westerly/devicetree';
import { binding, board, errorOf, folderWith, treeWith } from './support.js';

const valuesOf = (tree, path = '/d') =>
  Object.fromEntries(
    Object.entries(JSON.parse(toJson(tree)).nodes[path].props ?? {}).map(([name, { value }]) => [name, value]),
  );
const device = (body = '') => `d { compatible = "vnd,d"; ${body} };`;
const withSettings = (body, settings) =>
  treeWith(device(body), { 'd.yaml': binding('d', `properties:\n  p: ${settings}`) });

test('reads every type', () => {
  const types = {
    on: 'boolean',
    off: 'boolean',
    i: 'int',
    a: 'array',
    b: 'uint8-array',
    s: 'string',
    t: 'string-array',
    h: 'phandle',
    l: 'phandles',
    pwms: 'phandle-array',
    f: 'path',
    c: 'compound',
    unset: 'int',
  };
  const declared = Object.entries(types).map(([name, type]) => `  ${name}: {type: ${type}}\n`);
  const tree = treeWith(
    `c: c { compatible = "vnd,c"; #pwm-cells = <1>; #clock-cells = <0>; };
     ${device('on; i = <(-1)>; a = <1>, <2>; b = [01]; s = "é"; t = "x", "y"; h = <&c>; l = <&c &c>; pwms = <&c 4>, <0>; f = "/c"; c = <1>, "x"; odd = <&c>;')}`,
    {
      'c.yaml': binding('c', 'pwm-cells: [y]'),
      'deep/er/d.yml': binding(
        'd',
        `properties:\n${declared.join('')}  odd: {type: phandle-array, specifier-space: clock}`,
      ),
    },
  );
  expect(valuesOf(tree)).toEqual({
    on: true,
    off: false,
    i: 0xffffffff,
    a: [1, 2],
    b: [1],
    s: 'é',
    t: ['x', 'y'],
    h: '/c',
    l: ['/c', '/c'],
    f: '/c',
    pwms: [{ controller: '/c', cells: { y: 4 } }, null],
    odd: [{ controller: '/c', cells: {} }],
  });
});

test.each([
  ['{type: int, default: -5}', -5],
  ['{type: array, default: [0x10, 010, 0b11, 1_000]}', [16, 8, 3, 1000]],
  ['{type: string-array, default: [y, n, 1e3, "on"]}', ['y', 'n', '1e3', 'on']],
  ['{type: int, required: no, default: &a 3, const: *a}', 3],
  ['{<<: {type: int, default: 1}, default: 2}', 2],
  ['\n    type: array\n    default: [1, # one\n  2]# two', [1, 2]],
  ['\n    description: |\n      odd: "[\n    type: string\n    default: "a\nb"', 'a b'],
  ['\n    type: string\n    default: "a\n    b"', 'a b'],
  ['\n    type: array\n    default:\n      [1,\n    2]', [1, 2]],
])("reads YAML as Zephyr's reader does: %s", (settings, value) => {
  expect(valuesOf(withSettings('', settings)).p).toEqual(value);
});

test.each([
  ['', '{type: int, required: true}', /lacks the required property 'p' \(declared at .*d\.yaml:4:3\)/],
  ['p = "1";', '{type: int}', /must have type int, as in 'p = <1>;', but is written as string/],
  ['p = <1>;', '{type: boolean}', /must have type boolean/],
  ['p = <1>;', '{type: phandle}', /must have type phandle/],
  ['p = "/none";', '{type: path}', /no node has that path/],
  ['p = "fsat";', '{type: string, enum: [fast, slow]}', /must be one of "fast", "slow".*did you mean 'fast'/],
  ['p = <1 3>;', '{type: array, enum: [1, 2]}', /is 3, but must be one of 1, 2/],
  ['p = <2>;', '{type: int, const: 1}', /is 2, but must be 1/],
  ['p = <2>;', '{type: int, min: 3}', /at least 3/],
  ['p = <9>;', '{type: int, max: 3}', /at most 3/],
  ['p = <9>;', '{type: array, min-len: 2}', /needs at least 2/],
  ['p = <9 9>;', '{type: array, max-len: 1}', /takes at most 1/],
  ['p;', '{type: itn}', /d\.yaml:4:7: error: unknown type 'itn'; did you mean 'int'/],
  ['', '{type: int, requierd: true}', /did you mean 'required'/],
  ['', '{required: true}', /has no type/],
  ['', '', /needs settings/],
  ['', '{type: int, required: maybe}', /must be true or false/],
  ['', '{type: int, default: "1"}', /not of type int/],
  ['', '{type: int, default: 0xffffffffffffffff}', /would be rounded/],
  ['', '{type: boolean, default: true}', /cannot have a default/],
  ['', '{type: phandle-array}', /needs a specifier-space/],
  ['', '{type: int, required: true, deprecated: true}', /both required and deprecated/],
  ['', '{type: int', /d\.yaml:4:\d+: error: invalid YAML/],
])('refuses %j under %s', (body, settings, message) => {
  const error = errorOf(() => withSettings(body, settings));
  expect(error.message).toMatch(message);
  expect(error.diagnostics).toHaveLength(1);
});

test('a disabled node may lack what is required, and a deprecated property is a warning', () => {
  expect(withSettings('status = "disabled";', '{type: int, required: true}').byPath('/d').enabled).toBe(false);
  expect(withSettings('p;', '{type: boolean, deprecated: true}').warnings[0].message).toMatch(
    /'p' of '\/d' is deprecated/,
  );
});

const BASE =
  'properties: {a: {type: boolean}, b: {type: boolean}}\nchild-binding:\n  properties: {x: {type: boolean}, z: {type: boolean}}';

test.each([
  ['base.yaml', ['a', 'b'], ['x', 'z']],
  ['[middle.yaml, base.yaml]', ['c', 'a', 'b'], ['x', 'z']],
  ['[{name: middle.yaml, property-allowlist: [a]}]', ['a'], ['x', 'z']],
  ['[{name: base.yaml, property-blocklist: [a], child-binding: {property-allowlist: [z]}}]', ['b'], ['z']],
])('include: %s', (include, own, childs) => {
  const middle = 'include: base.yaml\nproperties: {c: {type: boolean}}';
  const tree = treeWith(device('k { };'), {
    'base.yaml': BASE,
    'middle.yaml': middle,
    'd.yaml': binding('d', `include: ${include}`),
  });
  expect([Object.keys(valuesOf(tree)), Object.keys(valuesOf(tree, '/d/k'))]).toEqual([own, childs]);
});

test.each([
  ['include: bsae.yaml', /did you mean 'base.yaml'/],
  [
    'include: base.yaml\nproperties: {a: {type: int}}',
    /'type' is "int" here, but "boolean" in the included .*base\.yaml:1/,
  ],
  ['include: strict.yaml\nproperties: {r: {required: false}}', /'required' is false here/],
  ['include: [lax.yaml, strict.yaml]', /lacks the required property 'r'/],
  ['include: lax.yaml\nproperties: {r: {required: true}}', /lacks the required property 'r'/],
  ['include: [{name: base.yaml, property-allowlist: [], property-blocklist: []}]', /not both/],
  ['include: d.yaml', /include cycle: d.yaml -> d.yaml/],
  ['propertise: {}', /did you mean 'properties'/],
])('refuses a binding with %j', (rest, message) => {
  const [lax, strict] = [false, true].map((required) => `properties: {r: {type: int, required: ${required}}}`);
  const bindings = { 'base.yaml': BASE, 'lax.yaml': lax, 'strict.yaml': strict, 'd.yaml': binding('d', rest) };
  expect(errorOf(() => treeWith(device(), bindings)).message).toMatch(message);
});

test('matches by compatible, then by bus', () => {
  const tree = treeWith(
    `bus { compatible = "vnd,bus"; mux { d { compatible = "vnd,none", "vnd,d"; }; };
       table { compatible = "fixed-partitions"; d { compatible = "vnd,d"; }; }; }; ${device()}`,
    {
      'bus.yaml': binding('bus', 'bus: [i3c, i2c]'),
      'i2c.yaml': binding('d', 'on-bus: i2c'),
      'spi.yaml': binding('d', 'on-bus: spi'),
      'any.yaml': binding('d'),
    },
  );
  expect(
    tree.byCompatible('vnd,d').map((node) => [node.compatible, node.binding.onBus, node.busController?.path]),
  ).toEqual([
    ['vnd,d', 'i2c', '/bus'],
    ['vnd,d', undefined, undefined],
    ['vnd,d', undefined, undefined],
  ]);
});

test('two bindings of one compatible are an error, but a folder given twice is not', () => {
  expect(errorOf(() => treeWith(device(), { 'a.yaml': binding('d'), 'b.yaml': binding('d') })).message).toMatch(
    /already has a binding/,
  );
  const folder = folderWith({ 'sub/a.yaml': binding('d') });
  expect(treeWith(device(), undefined, { bindingDirs: [folder, join(folder, 'sub')] }).byPath('/d').compatible).toBe(
    'vnd,d',
  );
});

test('parses only the bindings that the board needs', () => {
  const broken = 'compatible: "vnd,d2"\n# like vnd,d\n[[[: *';
  expect(treeWith(device(), { 'd.yaml': binding('d'), 'broken.yaml': broken }).byPath('/d').compatible).toBe('vnd,d');
});

test('fallback bindings serve only the compatibles that the others lack, with includes of their own', () => {
  const kit = (name, value) => ({
    'base.yaml': `properties: {p: {type: int, default: ${value}}}`,
    [`${name}.yaml`]: binding(name, 'include: base.yaml'),
  });
  const tree = treeWith(`${device()} e { compatible = "vnd,e"; };`, kit('d', 1), {
    fallbackBindingDirs: [folderWith({ ...kit('d', 2), ...kit('e', 2) })],
  });
  expect([valuesOf(tree).p, valuesOf(tree, '/e').p]).toEqual([1, 2]);
});

test('a controller needs a binding only when the bindings are meant to be complete', () => {
  const body = 'c: c { interrupt-controller; #interrupt-cells = <1>; d { interrupts = <3>; }; };';
  expect(errorOf(() => treeWith(body, {})).message).toMatch(
    /'\/c' is used as a controller of interrupts, but has no binding/,
  );
  expect(treeWith(body).byPath('/c/d').interrupts[0].values).toEqual([3]);
  expect(treeWith(body, {}, { fallbackBindingDirs: [folderWith({})] }).byPath('/c/d').interrupts[0].cells).toEqual({});
});

test('/zephyr,user and /cpus are typed by their values, and CPUs share what /cpus has', () => {
  const tree = treeWith(
    'zephyr,user { n = <1>; s = "a", "b"; on; }; cpus { p = <5>; cpu { compatible = "vnd,d"; }; };',
    {
      'd.yaml': binding('d', 'properties: {p: {type: int, required: true}}'),
    },
  );
  expect(valuesOf(tree, '/zephyr,user')).toEqual({ n: 1, s: ['a', 'b'], on: true });
  expect(valuesOf(tree, '/cpus/cpu')).toEqual({ p: 5 });
});

test("a Zephyr tree gives its usual folders, those of its modules, and the vendors' names", () => {
  const workspace = folderWith({
    'app/b.dts': `#include <zephyr/a.h>\n#include <soc.dtsi>\n#include <pins.dtsi>\n${board(device('p = <A SOC PINS>;'))}`,
    'app/dts/bindings/d.yaml': binding('d', 'include: base.yaml'),
    'zephyr/include/zephyr/a.h': '#define A 1',
    'zephyr/dts/arm/soc.dtsi': '#define SOC 2',
    'zephyr/dts/bindings/base.yaml': 'properties: {p: {type: array}}',
    'zephyr/dts/bindings/vendor-prefixes.txt': '# prefix\tname\nvnd\tA Vendor\n',
    'modules/hal/vnd/dts/pins.dtsi': '#define PINS 3',
  });
  const tree = loadDevicetree(join(workspace, 'app/b.dts'), { zephyr: join(workspace, 'zephyr') });
  expect(valuesOf(tree)).toEqual({ p: [1, 2, 3] });
  expect(toHeader(tree)).toContain('#define DT_N_S_d_COMPAT_VENDOR_IDX_0 "A Vendor"\n');
  expect(errorOf(() => loadDevicetree(join(workspace, 'app/b.dts'), { zephyr: workspace })).message).toMatch(
    /not a Zephyr tree/,
  );
});

test('a negative cell matches a negative enum or const', () => {
  const tree = withSettings('p = <(-4) 0>;', '{type: array, enum: [0, -8, -4], const: [-4, 0]}');
  expect(toHeader(tree)).toContain('#define DT_N_S_d_P_p_IDX_0_ENUM_IDX 2\n');
  expect(errorOf(() => withSettings('p = <(-3)>;', '{type: int, enum: [-4]}')).message).toMatch(/must be one of -4/);
});

test("an overlay in an application's boards folder brings the application's bindings, and its includes come first", () => {
  const workspace = folderWith({
    'app/boards/b.overlay': `#include <a.h>\n/ { ${device('p = <A>;')} };`,
    'app/dts/bindings/d.yaml': binding('d', 'properties: {p: {type: int}}'),
    'app/include/a.h': '#define A 1',
    'zephyr/boards/b/b.dts': board(''),
    'zephyr/boards/b/include/a.h': '#define A 2',
    'zephyr/dts/empty.dtsi': '',
  });
  const [source, overlay, zephyr] = ['zephyr/boards/b/b.dts', 'app/boards/b.overlay', 'zephyr'].map((path) =>
    join(workspace, path),
  );
  expect(valuesOf(loadDevicetree(source, { zephyr, overlays: [overlay] }))).toEqual({ p: 1 });
});

test.each([
  [{ 'd.yaml': '\n' }, /the binding '.*d\.yaml' is empty/],
  [{ 'vnd,d.yaml': 'compatable: "vnd,d"' }, /'\/d' has no binding: .*vnd,d\.yaml does not say 'compatible: "vnd,d"'/],
  [
    { 'a.yaml': binding('d', 'on-bus: i2c'), 'b.yaml': binding('d', 'on-bus: spi') },
    /'\/d' has no binding: 'vnd,d' has one only on the bus i2c or spi, and the node is on no bus/,
  ],
])('warns of a binding that just misses its node: %j', (bindings, message) => {
  const tree = treeWith(
    `${device()} off { compatible = "vnd,d"; status = "disabled"; }; e { compatible = "vnd,e"; };`,
    bindings,
  );
  expect(tree.warnings.map((warning) => warning.message)).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['', /has no binding.*\nwarning: the binding '.*d\.yaml' is empty/s],
  ['description:\u00a0A port\ncompatible: "vnd,d"', /d\.yaml:1:1: error: invalid YAML.*this line has U\+00A0/],
])('an error that follows from the damaged binding %j names the damage', (text, message) => {
  const source = 'd: d { compatible = "vnd,d"; #gpio-cells = <1>; }; zephyr,user { gpios = <&d 3>; };';
  const error = errorOf(() => treeWith(source, { 'd.yaml': text }));
  expect(error.message).toMatch(message);
  expect(error.diagnostics.map(({ severity }) => severity)).not.toContain('warning');
});
