import { expect, test } from 'vitest';
import { parseDevicetree, toDtb, toHeader, toJson, toTypeScript } from 'westerly/devicetree';
import { Report } from '../../dist/devicetree/diagnostics.js';
import { indexHashes } from '../../dist/devicetree/resolve/resolve.js';
import { binding, errorOf, treeWith } from './support.js';

const paths = (nodes) => nodes.map(({ path }) => path);
const target = ({ controller, values }) => [controller.path, ...values];

test('finds nodes in every way', () => {
  const tree =
    treeWith(`aliases { serial-0 = &uart; bus = "/soc"; }; chosen { zephyr,console = &uart; bootargs = "quiet"; via = "bus/off"; };
    soc { p = <&uart>; off { compatible = "vnd,uart"; status = "disabled"; }; uart: uart@40002000 { compatible = "vnd,uart"; status = "ok"; }; };`);
  const uart = tree.byPath('/soc/uart@40002000');
  const hash = 'r7AwWkfYm9keVbRLOwM7UtzC1BzpGQAQmp9IyaUqBAA';
  const found = [
    tree.byLabel('uart'),
    tree.byAlias('serial-0'),
    tree.byChosen('zephyr,console'),
    tree.byHash(hash),
    tree.byPhandle(1),
    tree.byPath('bus/uart@40002000'),
    uart.parent.child('uart@40002000'),
  ];
  expect(paths(found)).toEqual(found.map(() => uart.path));
  expect([uart.status, uart.aliases, uart.unitAddress]).toEqual(['okay', ['serial-0'], 0x40002000n]);
  expect(paths(tree.byCompatible('vnd,uart'))).toEqual([uart.path, '/soc/off']);
  expect([...tree.chosen.keys()]).toEqual(['zephyr,console', 'via']);
  expect([tree.byPath('/none'), tree.byPath(''), tree.byLabel('constructor')]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test('a hash collision is an error', () => {
  const nodes = ['/a', '/b'].map((path) => ({ path, hash: 'same', source: {} }));
  const report = new Report();
  indexHashes({ nodes, hashes: new Map() }, report);
  expect(errorOf(() => report.throwErrors()).message).toMatch(/hash collision between '\/b' and '\/a'/);
});

test('reads properties that no binding declares', () => {
  const node = treeWith(
    'c: c { #gpio-cells = <1>; }; d { n = <7>; reset-gpios = <&c 2>; pinctrl-0 = <&c>; pinctrl-names = "default"; };',
  ).byPath('/d');
  expect([node.get('n', 'int'), node.get('n', 'array'), node.get('none', 'int'), node.get('none', 'boolean')]).toEqual([
    7,
    [7],
    undefined,
    false,
  ]);
  expect(node.require('reset-gpios', 'phandle-array').map(target)).toEqual([['/c', 2]]);
  expect([node.raw.get('reset-gpios').cells(), paths(node.raw.get('reset-gpios').references)]).toEqual([
    [1, 2],
    ['/c'],
  ]);
  expect(node.pinStates.map(({ name, nodes }) => [name, paths(nodes)])).toEqual([['default', ['/c']]]);
  expect(errorOf(() => node.get('n', 'string')).message).toMatch(
    /<source>:3:\d+: error: 'n' of '\/d' must have type string/,
  );
  expect(errorOf(() => node.require('reset-gpio', 'int')).message).toMatch(/did you mean 'reset-gpios'/);
});

test('translates registers exactly, as far as ranges reach', () => {
  const tree = treeWith(`#address-cells = <2>; #size-cells = <2>;
    bus { #address-cells = <1>; #size-cells = <1>; ranges = <0x100 0xfedcba98 0x76543211 0x100>;
      same { #address-cells = <1>; #size-cells = <1>; ranges; d { reg = <0x102 4 0x200 4>; reg-names = "in", "out"; }; };
      closed { #address-cells = <1>; #size-cells = <0>; d { reg = <0x102>; }; }; };`);
  expect(tree.byPath('/bus/same/d').regs).toEqual([
    { address: 0xfedcba9876543213n, size: 4n, name: 'in' },
    { address: 0x200n, size: 4n, name: 'out' },
  ]);
  expect(tree.byPath('/bus/closed/d').regs).toEqual([{ address: 0x102n }]);
  expect(tree.byPath('/bus').ranges).toEqual([
    { childAddress: 0x100n, parentAddress: 0xfedcba9876543211n, size: 0x100n },
  ]);
});

const MAPS = `
  ic: ic { interrupt-controller; #interrupt-cells = <2>; #address-cells = <1>; };
  pci { #address-cells = <1>; #size-cells = <0>; #interrupt-cells = <1>;
    interrupt-map-mask = <0xf00 7>; interrupt-map = <0x100 1 &ic 9 20 4>, <0x200 1 &ic 9 21 4>;
    d@234 { reg = <0x234>; interrupts = <9>; interrupt-names = "a"; }; };
  g: g { #gpio-cells = <2>; };
  inner: inner { #gpio-cells = <2>; gpio-map = <5 0 &g 17 0x100>; gpio-map-mask = <0xff 0>; gpio-map-pass-thru = <0 0xf>; };
  outer: outer { #gpio-cells = <2>; gpio-map = <1 0 &inner 5 0>; gpio-map-mask = <0xff 0>; gpio-map-pass-thru = <0 0xff>; key-map = <1>; };
  e { interrupts-extended = <&ic 1 2>; interrupts = <5>; x-gpios = <&outer 1 0x33>; bad-gpios = <&outer 2 0>; };`;

test('follows maps, with their masks and pass-through', () => {
  const tree = treeWith(MAPS);
  expect(tree.byPath('/pci/d@234').interrupts.map((entry) => [...target(entry), entry.name])).toEqual([
    ['/ic', 21, 4, 'a'],
  ]);
  expect(tree.byPath('/e').interrupts.map(target)).toEqual([['/ic', 1, 2]]);
  expect(tree.byPath('/e').get('x-gpios', 'phandle-array').map(target)).toEqual([['/g', 17, 0x103]]);
  expect(errorOf(() => tree.byPath('/e').get('bad-gpios', 'phandle-array')).message).toMatch(
    /asks for <2 0>, which is not in 'gpio-map'/,
  );
});

test('lists the entries of maps', () => {
  const tree = treeWith(MAPS);
  const rows = (path, name) =>
    tree
      .byPath(path)
      .maps.get(name)
      .map((row) => ({ ...row, parent: row.parent.path }));
  expect(rows('/pci', 'interrupt-map')[1]).toEqual({
    childAddress: [0x200],
    childSpecifier: [1],
    parent: '/ic',
    parentAddress: [9],
    parentSpecifier: [21, 4],
  });
  expect(rows('/outer', 'gpio-map')).toEqual([
    { childAddress: [], childSpecifier: [1, 0], parent: '/inner', parentAddress: [], parentSpecifier: [5, 0] },
  ]);
  expect([...tree.byPath('/outer').maps.keys()]).toEqual(['gpio-map']);
});

const linked = (mode = 'normal') => ({
  'd.yaml': binding(
    'd',
    `properties: {to: {type: phandles, dependency-mode: ${mode}}}\nchild-binding: {properties: {to: {type: phandles}}}`,
  ),
});

test('numbers nodes after what they and their described children depend on', () => {
  const tree = treeWith(
    'b@10 { }; b@9 { }; z: z { }; y: y { }; a: a { compatible = "vnd,d"; to = <&z &a>; k { to = <&y>; }; };',
    linked(),
  );
  expect(paths(tree.nodesByOrdinal)).toEqual(['/', '/b@9', '/b@10', '/y', '/z', '/a', '/a/k']);
  expect([paths(tree.byPath('/a').dependsOn), paths(tree.byPath('/y').requiredBy)]).toEqual([
    ['/', '/y', '/z'],
    ['/a', '/a/k'],
  ]);
});

test.each([
  ['reverse', ['/'], ['/', '/a']],
  ['ignore', ['/'], ['/']],
  ['child-ignore', ['/', '/z'], ['/']],
])('dependency-mode: %s', (mode, ofSource, ofTarget) => {
  const tree = treeWith('z: z { }; a { compatible = "vnd,d"; to = <&k &z>; k: k { }; };', linked(mode));
  expect(['/a', '/z'].map((path) => paths(tree.byPath(path).dependsOn))).toEqual([ofSource, ofTarget]);
});

test('a dependency cycle is an error that names it', () => {
  const body = 'a: a { compatible = "vnd,d"; to = <&b>; }; b: b { compatible = "vnd,d"; to = <&a>; };';
  expect(errorOf(() => treeWith(body, linked())).message).toMatch(/dependency cycle: \/a -> \/b -> \/a/);
});

test.each([
  ['d { reg = <1>; };', /has 1 cell, but each entry takes 3/],
  ['d { reg = <0 1 0>; };', /size of 0/],
  ['d { reg = <0 1 1>; reg-names = "a", "b"; };', /one name for each entry/],
  ['d { status = "okey"; };', /did you mean 'okay'/],
  ['d { compatible = "a b"; };', /compatible "a b"/],
  ['d { interrupts = <1>; };', /'interrupt-parent'/],
  ['c: c { #interrupt-cells = <1>; }; d { interrupts-extended = <&c 1>; };', /no interrupt-controller/],
  ['c: c { #interrupt-cells = <2>; }; d { interrupts-extended = <&c 1>; };', /has 1 cells after its last reference/],
  ['c: c { }; d { pinctrl-1 = <&c>; };', /lacks 'pinctrl-0'/],
  ['aliases { a_b = "/"; };', /may hold only/],
  ['c: c { #gpio-cells = <1>; gpio-map = <1 &c 1>; }; zephyr,user { gpios = <&c 1>; };', /cycle of gpio-maps/],
])('%s is an error, or a warning when not strict', (body, message) => {
  expect(errorOf(() => treeWith(body)).message).toMatch(message);
  expect(treeWith(body, undefined, { strict: false }).warnings[0].message).toMatch(message);
});

test("the header numbers a GIC's interrupts, splits PCI addresses and lists GPIO hogs", () => {
  const header = toHeader(
    treeWith(
      `gic: gic { compatible = "vnd,c", "arm,gic"; interrupt-controller; #interrupt-cells = <2>; gpio-controller; #gpio-cells = <1>;
         hog { gpio-hog; gpios = <3>, <4>; }; };
       pci { compatible = "vnd,pci"; #address-cells = <3>; ranges = <0x2000000 1 0 0 16 32>; interrupts-extended = <&gic 0 1>, <&gic 1 1>; };`,
      {
        'c.yaml': binding(
          'c',
          'interrupt-cells: [type, irq]\ngpio-cells: [pin]\nchild-binding: {properties: {gpio-hog: {type: boolean}, gpios: {type: array}}}',
        ),
        'pci.yaml': binding('pci', 'bus: pcie'),
      },
    ),
  );
  for (const line of [
    'pci_IRQ_IDX_0_VAL_irq 33',
    'pci_IRQ_IDX_1_VAL_irq 17',
    'pci_RANGES_IDX_0_VAL_CHILD_BUS_FLAGS 33554432',
    'pci_RANGES_IDX_0_VAL_CHILD_BUS_ADDRESS 4294967296',
    'gic_S_hog_GPIO_HOGS_NUM 2',
    'gic_S_hog_GPIO_HOGS_IDX_1_VAL_pin 4',
  ]) {
    expect(header).toMatch(new RegExp(`^#define DT_N_S_${line}\\b`, 'm'));
  }
});

test('the header refuses two nodes with one name in C', () => {
  expect(errorOf(() => toHeader(treeWith('a-b { }; a_b { };'))).message).toMatch(/same name in C, DT_N_S_a_b/);
});

test('the module has a version, and addresses as bigints', () => {
  const text = toTypeScript(treeWith('m: m { reg = <0xffffffff 1 2>; };'));
  expect(text).toContain('export const formatVersion = 1;');
  expect(text).toContain('regs: [{ address: 0xffffffff00000001n, size: 0x2n }]');
  expect(text).toContain('m: nodes["/m"]');
});

test('refuses arguments of the wrong type', () => {
  expect(() => parseDevicetree(Buffer.from(''))).toThrow(TypeError);
  expect(() => parseDevicetree('', { includeDirs: 'include' })).toThrow(/includeDirs must be an array of strings/);
  for (const write of [toDtb, toJson, toTypeScript]) expect(() => write({})).toThrow(/tree must be the result of/);
  expect(() => parseDevicetree('', null)).toThrow(/options must be an object/);
  expect(() => treeWith('p;').root.get('p', 'float')).toThrow(TypeError);
});

test("the header keeps the case of a register's name, and finds a disabled table's partitions by label", () => {
  const header = toHeader(
    treeWith(`icu { reg = <0 1 1>, <0 2 1>; reg-names = "IER", "ier"; };
      table { compatible = "fixed-partitions"; status = "disabled"; p { label = "Slot-0"; }; };`),
  );
  expect(header).toContain('#define DT_N_S_icu_REG_NAME_IER_VAL_ADDRESS DT_N_S_icu_REG_IDX_0_VAL_ADDRESS\n');
  expect(header).toContain('#define DT_N_S_icu_REG_NAME_ier_VAL_ADDRESS DT_N_S_icu_REG_IDX_1_VAL_ADDRESS\n');
  expect(header).toContain('#define DT_COMPAT_fixed_partitions_LABEL_slot_0 DT_N_S_table_S_p\n');
});

test('the header counts the levels of chained interrupt controllers', () => {
  const controller = 'interrupt-controller; #interrupt-cells = <1>;';
  const header = toHeader(
    treeWith(`a: a { ${controller} }; b { ${controller} interrupts-extended = <&a 11>; d { interrupts = <3>; }; };`),
  );
  expect(header.match(/(?<=DT_N_S_)\w+_IRQ_LEVEL \d/g)).toEqual([
    'a_IRQ_LEVEL 0',
    'b_IRQ_LEVEL 1',
    'b_S_d_IRQ_LEVEL 2',
  ]);
});

test('an Ethernet controller depends on its PHY, unless that is below it', () => {
  const tree = treeWith(
    `a { compatible = "vnd,d"; phy-handle = <&own>; mdio { own: phy { }; }; };
     b { compatible = "vnd,d"; phy-handle = <&own>; };`,
    { 'd.yaml': binding('d', 'properties: {phy-handle: {type: phandle}}') },
  );
  expect(['/a', '/b'].map((path) => paths(tree.byPath(path).dependsOn))).toEqual([['/'], ['/', '/a/mdio/phy']]);
});

test.each([
  ['overlay', 'overlays'],
  ['bindings', 'bindingDirs'],
  ['includeDir', 'includeDirs'],
])('refuses the misspelt option %s', (name, meant) => {
  expect(() => treeWith('', undefined, { [name]: [] })).toThrow(`no option '${name}'; did you mean '${meant}'?`);
});

test('a memory reservation is an address and a size', () => {
  const tree = parseDevicetree('/dts-v1/; kept: /memreserve/ 16 32; / { };');
  expect(tree.memoryReservations).toEqual([{ address: 16n, size: 32n }]);
});
