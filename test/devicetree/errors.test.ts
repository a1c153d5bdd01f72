import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DevicetreeError, loadDevicetree, parseDevicetree, toDts } from 'westerly/devicetree';
import { binding, board, errorOf, folderWith, treeWith } from './support.js';

function messageOf(files) {
  const folder = folderWith(files);
  return errorOf(() => loadDevicetree(join(folder, 'b.dts'))).message.replaceAll(`${folder}/`, '');
}

test('an error in an include shows its line, the near miss and the way there', () => {
  expect(
    messageOf({
      'b.dts': '/dts-v1/;\n#include "soc.dtsi"',
      'soc.dtsi': '/ {\n\tuart0: u { p  = /* c */ <1 &urat0>; };\n};',
    }),
  ).toBe(
    [
      "soc.dtsi:2:29: error: unknown label 'urat0'; did you mean 'uart0'?",
      '    2 | \tuart0: u { p  = /* c */ <1 &urat0>; };',
      '      | \t                           ^',
      '  included from b.dts:2:10',
    ].join('\n'),
  );
});

test("an error in a macro's body points at the call and names the macro", () => {
  const message = messageOf({
    'm.h': '#define INNER(x) \\\n  (x / 0)\n#define OUTER(x) INNER(x)',
    'b.dts': `#include "m.h"\n${board('p = <OUTER(1)>;')}`,
  });
  expect(message).toMatch(/^b\.dts:4:6: error: division by zero\n/);
  expect(message).toMatch(/in the expansion of macro 'INNER' at m\.h:2:6$/);
});

test.each([
  ["an argument's own place", '#define PIN(x) (x)\np = <PIN(1) PIN(\n   09)>;', '5:4', /'09' is not a decimal/],
  ['a place after an expansion', '#define LONG 123456789\np = <LONG &no>;', '4:11', /unknown label/],
  ['a place after a continued line', 'p = <1 \\\n  &no>;', '4:3', /unknown label/],
  ['a missing semicolon on its own line', 'p = <1>\n\nq;', '3:7', /expected ',' or ';' after this/],
  ['a misspelt macro', '#define ACTIVE_LOW 1\np = <ACTIVE_LWO>;', '4:6', /did you mean 'ACTIVE_LOW'/],
  ['a macro that was never included', 'p = <GPIO_ACTIVE_LOW>;', '3:6', /is an #include missing/],
  ['a misspelt path', 'p = &{/sco}; soc { };', '3:5', /did you mean '\/soc'/],
  ['a misspelt directive', '};\n#inclde "a.h"\n/ {', '4:1', /did you mean '#include'/],
])('reports %s', (_, body, place, message) => {
  const [{ location, text }] = errorOf(() => parseDevicetree(board(body))).diagnostics;
  expect(`${location.line}:${location.column}`).toBe(place);
  expect(text).toMatch(message);
});

test('reports all binding errors at once', () => {
  const error = errorOf(() =>
    treeWith('a { compatible = "vnd,d"; sped = <1>; };\nb { compatible = "vnd,d"; speed = "1"; };', {
      'd.yaml': binding('d', 'properties: {speed: {type: int, required: true}}'),
    }),
  );
  expect(error.code).toBe('EDEVICETREE');
  expect(error.diagnostics.map(({ location, message }) => `${location.line} ${message}`)).toEqual([
    expect.stringMatching(/^3 .*lacks the required property 'speed'/),
    expect.stringMatching(/^3 'sped' .* is not declared .*did you mean 'speed'/),
    expect.stringMatching(/^4 .*must have type int/),
  ]);
});

test('reports all unknown labels at once', () => {
  expect(errorOf(() => parseDevicetree(board('p = <&a>;', '&b { x { }; }; &c { };'))).diagnostics).toHaveLength(3);
});

test('twins in one block are refused with both places, and a reopened node is merged', () => {
  expect(messageOf({ 'b.dts': board('a { };\n  a { };') })).toMatch(
    /^b\.dts:4:3: error: duplicate node '\/a'.* at b\.dts:3:1/,
  );
  expect([...parseDevicetree(board('a { x; };', '/ { a { y; }; };')).byPath('/a').raw.keys()]).toEqual(['x', 'y']);
});

test('every node and property keeps its origin through includes and overlays, and the dump shows it', () => {
  const folder = folderWith({
    'soc.dtsi': '/ {\n  u: u {\n    status = "disabled";\n    kept;\n  };\n};',
    'b.dts': '/dts-v1/;\n#include "soc.dtsi"\n&u { speed = <1>; };',
    'o.overlay': '\n&u { status = "okay"; };',
  });
  const tree = loadDevicetree(join(folder, 'b.dts'), { overlays: [join(folder, 'o.overlay')] });
  expect(tree.byLabel('u').location).toEqual({ file: join(folder, 'soc.dtsi'), line: 2, column: 6 });
  expect(tree.byLabel('u').props.get('status').location).toEqual({
    file: join(folder, 'o.overlay'),
    line: 2,
    column: 6,
  });
  expect(toDts(tree).replaceAll(`${folder}/`, '').replace(/\s+/g, ' ')).toContain(
    'u: u { /* soc.dtsi:2 */ status = "okay"; /* o.overlay:2 */ kept; /* soc.dtsi:4 */ speed = <0x1>; /* b.dts:3 */ };',
  );
  expect(new DevicetreeError('too slow', tree.byLabel('u').raw.get('speed').location).message).toContain(
    '3 | &u { speed',
  );
});

test("users' text stays text in messages and comments", () => {
  expect(errorOf(() => parseDevicetree(board('p = "\x1b[2J" oops;'))).message).not.toContain('\x1b');
  expect(errorOf(() => parseDevicetree(board(`p = <${'1 '.repeat(9000)}&no>;`))).message.length).toBeLessThan(500);
  const dump = toDts(parseDevicetree(board('p;'), { file: 'a*/ q; /*\n.dts' }));
  expect([...parseDevicetree(dump).root.raw.keys()]).toEqual(['p']);
});

test.each([
  [board('a: a { }; &a { };'), /belongs outside every block/],
  [board('a: a { }; /delete-node/ &a;'), /belongs outside every block/],
  [board('', '/dts-v1/;'), /an overlay or an included file takes no \/dts-v1\//],
  [board('', '/delete-property/ p;'), /belongs inside its node's block/],
  [board('a: a { };', 'a { };'), /a label needs its '&'/],
  [board('};'), /one '};' too many/],
  ['&a { };', /given with --overlay/],
  [board('my-led: led { };'), /a label holds only letters/],
  [board('p = <&my-led>;'), /a label cannot hold '-'/],
  [board('p = 115200;'), /numbers stand between/],
  [board('p = true;'), /a boolean is true as/],
  [board("p = 'okay';"), /plain double quotes/],
  [board('p = <-1>;'), /a negative number needs parentheses/],
  [board('p = <1 | 2>;'), /an expression needs parentheses/],
  [board('p = <1, 2>;'), /parted by spaces/],
  [board('p = <3.3>;'), /whole numbers/],
])('says how to mend %j', (source, message) => {
  expect(errorOf(() => parseDevicetree(source)).message).toMatch(message);
});

test.each([
  [board('a@1 { };', '/ { /delete-node/ a; /delete-node/ b; };'), /deletes nothing; did you mean 'a@1'/],
  [board('a: a { }; chosen { zephyr,console = <&a>; bootargs = "quiet"; };'), /chooses no node/],
])('warns of a line that has no effect: %j', (source, message) => {
  expect(parseDevicetree(source).warnings.map((warning) => warning.message)).toEqual([expect.stringMatching(message)]);
});

test('an error escapes controls, and its caret counts columns', () => {
  const { message } = errorOf(() => parseDevicetree(board('p = "日本\x1b\u202e", &no;'), { file: 'a\nb.dts' }));
  expect(message.split('\n')).toEqual([
    "a\\nb.dts:3:13: error: unknown label 'no'",
    '    3 | p = "日本\\u001b\\u202e", &no;',
    `      | ${' '.repeat(24)}^`,
  ]);
});
