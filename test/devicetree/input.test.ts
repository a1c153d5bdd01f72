import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  DevicetreeError,
  loadDevicetree,
  parseDevicetree,
  toDtb,
  toDts,
  toHeader,
  toJson,
  toTypeScript,
} from 'westerly/devicetree';
import { ACCEPTED } from './sources.js';
import { binding, board, errorOf, folderWith, treeWith } from './support.js';

const FILES = {
  'my board/b.dts': `// café\n#include "a part.h"\n${board('/include/ "raw part.dtsi"', '&d { p = <SUM(1, 2)>; };')}`,
  'my board/a part.h': '/* é */\n#define SUM(a, b) \\\n  (a + b)\n',
  'my board/raw part.dtsi': '/* é */ d: d { compatible = "vnd,d"; };\n',
  'my bindings/d.yaml': `# é\n${binding('d', 'include: a base.yaml\n')}`,
  'my bindings/a base.yaml': 'properties:\n  p:\n    description: é\n    type: int\n',
};

function loadSaved(save) {
  const folder = folderWith(Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, save(text)])));
  return loadDevicetree(join(folder, 'my board/b.dts'), { bindingDirs: [join(folder, 'my bindings')] });
}

test.each([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le')],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
])('files with %s give the same tree', (_, save) => {
  const tree = loadSaved(save);
  expect(tree.byPath('/d').props.get('p')).toMatchObject({ value: 3, location: { line: 7, column: 6 } });
  expect(toJson(tree)).toBe(toJson(loadSaved((text) => text)));
});

test.each([
  [Buffer.from(board('p = "café";'), 'latin1'), /3:5: error: this string is not UTF-8/],
  [toDtb(parseDevicetree(board(''))), /compiled devicetree blob/],
  [Buffer.from('\x7fELF\x01\x01'), /is an ELF file, not text/],
  [Buffer.from([0xff, 0xfe, 0, 0, 47, 0, 0, 0]), /UTF-32/],
])('names the cause for a file that it cannot read: %#', (bytes, message) => {
  expect(errorOf(() => loadDevicetree(join(folderWith({ 'b.dts': bytes }), 'b.dts'))).message).toMatch(message);
});

const lines = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('\n');
const nested = (open, inside, close, depth = 20_000) => open.repeat(depth) + inside + close.repeat(depth);

// How fast these are refused is in the benchmark.
test.each([
  [
    'a cycle of #include',
    { 'b.dts': '#include "a.h"', 'a.h': '#include "b.dts"' },
    /include cycle: .*b\.dts -> .*a\.h -> .*b\.dts/,
  ],
  ['a cycle of /include/', { 'b.dts': '/include/ "b.dts"' }, /include cycle/],
  [
    'includes that multiply',
    {
      'b.dts': '#include "0.h"',
      '30.h': '',
      ...Object.fromEntries(Array.from({ length: 30 }, (_, i) => [`${i}.h`, `#include "${i + 1}.h"\n`.repeat(2)])),
    },
    /more includes than the limit/,
  ],
  [
    'a macro that doubles',
    { 'b.dts': `${lines(60, (i) => `#define M${i} M${i + 1} M${i + 1}`)}\n#define M60\nM0` },
    /macro 'M0' expands past the limit/,
  ],
  [
    'a paste that doubles',
    { 'b.dts': `#define P(x) x##x\n#define D(x) P(x)\n${nested('D(', 'a', ')', 60)}` },
    /expands past the limit/,
  ],
  [
    'a string that doubles',
    { 'b.dts': `#define S(x) #x\n#define D(x) S(x x)\n${nested('D(', 'a', ')', 60)}` },
    /expands past the limit/,
  ],
  [
    'deep arguments',
    { 'b.dts': `#define I(x) x\n${nested('I(', '1', ')', 300)}` },
    /nest deeper than the limit of 200/,
  ],
  ['a deep #if', { 'b.dts': `#if ${nested('(', '1', ')')}\n#endif` }, /nests deeper/],
  ['deep nodes', { 'b.dts': board(nested('a {', '', '};')) }, /nodes nest deeper/],
  [
    'nodes that deepen through labels',
    {
      'b.dts': board(
        'l0: a { };',
        lines(300, (i) => `&l${i} { l${i + 1}: a { }; };`),
      ),
    },
    /nodes nest deeper/,
  ],
  ['a deep expression', { 'b.dts': board(`p = <${nested('(~', '1', ')')}>;`) }, /nests deeper/],
  ['a long name', { 'b.dts': board(`${'a'.repeat(2000)};`) }, /longer than the limit/],
  ['a huge cell count', { 'b.dts': board('#address-cells = <0xffffffff>; a { reg = <1>; };') }, /above the limit/],
])('refuses %s', (_, files, message) => {
  expect(errorOf(() => loadDevicetree(join(folderWith(files), 'b.dts'))).message).toMatch(message);
});

test.each([
  ['deep brackets', `examples: ${nested('[', '', ']')}`, /nests deeper/],
  ['deep brackets with items', `examples: ${nested('[a, ', 'a', ']', 5000)}`, /nests deeper/],
  [
    'aliases that multiply',
    `examples:\n  - &a0 x\n${lines(40, (i) => `  - &a${i + 1} [*a${i}, *a${i}]`)}`,
    /more values than the limit/,
  ],
  ['an alias of itself', 'examples: &a [*a]', /nests deeper/],
  ['a child that includes its parent', 'child-binding: {include: d.yaml}', /child bindings nest deeper/],
  ['too much text', `# ${'x'.repeat(300_000)}`, /larger than the limit of 256 KiB/],
])('refuses a binding with %s', (_, rest, message) => {
  expect(errorOf(() => treeWith('d { compatible = "vnd,d"; };', { 'd.yaml': binding('d', rest) })).message).toMatch(
    message,
  );
});

test('accepts nesting up to the limit', () => {
  const tree = parseDevicetree(
    `#define I(x) x\n${board(nested('a {', `p = <${nested('I((', '1', '))', 200)}>;`, '};', 200))}`,
  );
  expect(tree.nodes.at(-1).get('p', 'int')).toBe(1);
});

const RICH_SOURCE = `#define CELL(a, ...) (a __VA_OPT__(+ __VA_ARGS__))
#define NODE(n) n##_label: n { label = #n; };
#if defined(__DTS__) && CELL(1, 2) > 2
${board(`#address-cells = <1>; #size-cells = <1>; aliases { c = &c; }; chosen { x = &c; }; NODE(a)
  c: c { compatible = "vnd,d"; interrupt-controller; #interrupt-cells = <1>; #gpio-cells = <1>; #address-cells = <0>; };
  m: m { #gpio-cells = <1>; gpio-map = <1 &c 2>; gpio-map-mask = <3>; gpio-map-pass-thru = <4>; #interrupt-cells = <1>;
    #address-cells = <1>; interrupt-map = <0 1 &c 2>; ranges = <0 16 16>;
    d@0 { compatible = "vnd,d"; reg = <0 CELL(4)>; interrupts = <1>; gpios = <&m 5>; k { s = "b"; }; }; };`)}
#endif`;
const RICH_BINDING = binding(
  'd',
  `include: [{name: base.yaml, property-blocklist: [x]}]\nbus: i2c\ninterrupt-cells: [irq]\ngpio-cells:\n  - pin
properties:\n  gpios: {type: phandle-array}\n  n:\n    type: int\n    default: &n 1\n    const: *n\nchild-binding:\n  properties:\n    s: {type: string, enum: ["a", b]}\n`,
);
const BASE = 'properties: {reg: {type: array}, interrupts: {type: array}}';

/** Texts with a few stretches cut, copied or replaced. */
const mutationsOf = (texts) =>
  fc
    .tuple(
      fc.constantFrom(...texts),
      fc.array(
        fc.tuple(
          fc.nat(),
          fc.nat(6),
          fc.oneof(fc.nat(), fc.constantFrom(...'(){}[]<>;:,"\'\\#&/*-@!|0 \n\0é', '', '##', '0xffffffff')),
        ),
        { minLength: 1, maxLength: 3 },
      ),
    )
    .map(([start, edits]) =>
      edits.reduce((text, [at, cut, insert]) => {
        const piece = typeof insert === 'string' ? insert : text.slice(insert % text.length).slice(0, 12);
        return text.slice(0, at % text.length) + piece + text.slice((at % text.length) + cut);
      }, start),
    );

function expectNoCrash(mutations, numRuns, load) {
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.noBias(mutations), (text) => {
      try {
        const tree = load(text);
        for (const write of [toDts, toDtb, toJson, toTypeScript, toHeader]) write(tree);
        outcomes.add('accepted');
      } catch (error) {
        if (!(error instanceof DevicetreeError)) throw error;
        outcomes.add('refused');
      }
    }),
    { seed: Number(process.env.WESTERLY_FUZZ_SEED ?? 5), numRuns: Number(process.env.WESTERLY_FUZZ_RUNS ?? numRuns) },
  );
  expect(outcomes.size).toBe(2);
}

test('mutated sources never crash', () => {
  const bindingDirs = [folderWith({ 'd.yaml': RICH_BINDING, 'base.yaml': BASE })];
  expectNoCrash(mutationsOf(ACCEPTED), 1000, (text) => parseDevicetree(text, { strict: false }));
  expectNoCrash(mutationsOf([RICH_SOURCE]), 400, (text) => parseDevicetree(text, { bindingDirs, strict: false }));
});

test('mutated bindings never crash', () => {
  const folder = folderWith({ 'base.yaml': BASE });
  expectNoCrash(mutationsOf([RICH_BINDING]), 200, (text) =>
    parseDevicetree(RICH_SOURCE, { bindingDirs: [folderWith({ 'd.yaml': text }, folder)] }),
  );
});

test('one call may make a string of 200,000 characters, but not of 300,000', () => {
  const quote = (length) => parseDevicetree(`#define S(x) #x\n${board(`p = S(${'a'.repeat(length)});`)}`);
  expect(quote(200_000).root.get('p', 'string')).toHaveLength(200_000);
  expect(errorOf(() => quote(300_000)).message).toMatch(/expands past the limit/);
});
