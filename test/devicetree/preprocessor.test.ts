import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadDevicetree, parseDevicetree } from 'westerly/devicetree';
import { preprocess } from '../../dist/devicetree/load.js';
import { LIBRARY_USES, MACRO_LIBRARY } from './macro-library.js';
import { board, errorOf, expand, folderWith } from './support.js';

test.each([
  ['a name that is met in its own expansion', '#define A B A\n#define B A\nA B', 'A A B A'],
  ['rescanning with the rest of the file', '#define f(a) a*g\n#define g(a) f(a)\nf(2)(9)', '2*9*g'],
  ['a frozen name that is passed on', '#define I(x) x\n#define R(x) x R\nI(R(1))(2)', '1 R(2)'],
  ['a name with no parentheses', '#define F(x) x\nF + F\n(1)', 'F + 1'],
  ['stringification', '#define S(x) #x\nS(  a  "b\\n"  +c ) S()', '"a \\"b\\\\n\\" +c" ""'],
  [
    'pasting before expansion',
    '#define P(a, b) a##b\n#define X 1\n#define XY 2\nP(X, Y) P(, X) P(X,) P(,) P(<, <)',
    '2 1 1 <<',
  ],
  ['a paste that makes no token', '#define N(a) node@##a\nN(10)', 'node@10'],
  [
    'variadic macros',
    '#define V(a, ...) [a|__VA_ARGS__]\n#define W(r...) r\nV(1) V(1, 2, (3, 4)) W(5, 6)',
    '[1|] [1|2, (3, 4)] 5, 6',
  ],
  ["GNU's comma", '#define V(a, ...) f(a, ##__VA_ARGS__)\nV(1) V(1,) V(1,2)', 'f(1) f(1,) f(1,2)'],
  [
    '__VA_OPT__',
    '#define E\n#define V(...) [__VA_OPT__(+__VA_ARGS__)]#__VA_OPT__(x)\nV() V(E) V(1)',
    '[]"" []"" [+1]"x"',
  ],
  [
    'text that starts with #',
    '#define N 2\n#address-cells = <N>;\n#define C(n) #size-cells = <n>;\nC(0)',
    '#address-cells = <2>; #size-cells = <0>;',
  ],
  ['tokens that must not join', '#define I(x) x\nI(a)I(b) I(1)-1 I(<)< uart@I(10) a-I(b)', 'a b 1 -1 < < uart@10 a-b'],
  ['continued lines and comments', '#def\\\nine A 1 /* x\ny */ + \\  \n2 // z\nA "/* A */"', '1 + 2 "/* A */"'],
  [
    'conditionals',
    '#if 0\n#if 1/0\n#error no\n#endif\n#elif defined A || -1 < 0u\nno\n#elifndef A\nyes\n#else\nno\n#endif',
    'yes',
  ],
  ['a branch that is not evaluated', '#if 1 || 1/0\nyes\n#endif', 'yes'],
  ['directives inside arguments', '#define I(x) x\nI(\n#ifdef __DTS__\nyes\n#else\nno\n#endif\n)', 'yes'],
  [
    'built-in macros',
    '#define L __LINE__\nL __COUNTER__ __COUNTER__ __FILE_NAME__\n#line 70 "x.dts"\n__LINE__ __FILE__',
    '2 0 1 "main.dts" 70 "x.dts"',
  ],
  ['#undef and pushed macros', '#define A 1\n#pragma push_macro("A")\n#undef A\nA\n#pragma pop_macro("A")\nA', 'A 1'],
])('%s', (_, text, expected) => {
  expect(expand(text)).toBe(expected);
});

test.each([
  ['#if 1\n', /#if has no #endif/],
  ['#endif', /#endif without #if/],
  ['#if 1\n#else\n#else\n#endif', /#else after #else/],
  ['#if\n#endif', /expected a value/],
  ['#if 1 / 0\n#endif', /division by zero/],
  ['#if IS_ENABLED(X)\n#endif', /'IS_ENABLED' is not a function-like macro/],
  ['#error stop here', /#error stop here/],
  ['#define 1', /expected a macro's name/],
  ['#define F(a, a)', /two parameters named 'a'/],
  ['#define F(a', /expected '\)'/],
  ['#define F ## a', /both sides/],
  ['#define F(...) __VA_OPT__(', /no closing/],
  ['#define F(a, b)\nF(1)', /takes 2 arguments, but is given 1/],
  ['#define F(a)\nF(1', /no closing '\)'/],
  ['#include <none.h>', /cannot find 'none.h'/],
  ['#include none.h', /expected "file" or <file>/],
])('refuses %j', (text, message) => {
  expect(errorOf(() => expand(text)).message).toMatch(message);
});

test('takes macros as -D gives them', () => {
  expect(expand('A B F(2) C.', { defines: ['A', 'B=x=y', 'F(n)=(n)', 'C='] })).toBe('1 x=y (2) .');
  expect(errorOf(() => expand('', { defines: ['1'] })).message).toMatch(/<command line>.*macro's name/);
});

test('searches beside the file for quotes, and the folders in order', () => {
  const first = folderWith({ 'a.h': 'first\n#include_next <a.h>', 'once.h': '#pragma once\nonce' });
  const second = folderWith({ 'a.h': 'second', 'self.h': '#ifndef S\n#define S\n#include "self.h"\nself\n#endif' });
  const text = `#include "a.h"\n#define H <a.h>\n#include H\n#include <once.h>\n#include <once.h>\n#include <self.h>
#if __has_include(<self.h>) && !__has_include("none.h")\nhas\n#endif`;
  expect(expand(text, { includeDirs: [first, second] }, { 'a.h': 'beside' })).toBe('beside first second once self has');
});

test('warns of #warning and of a macro that changes', () => {
  const { warnings } = parseDevicetree(`#define A 1\n#define A  1\n#define A 2\n#warning mind this\n${board('')}`);
  expect(warnings.map(({ message }) => message)).toEqual([
    "macro 'A' was defined otherwise at <source>:2:9",
    '#warning mind this',
  ]);
});

test('overlays share macros with the board, and the preprocessed text keeps the places', () => {
  const folder = folderWith({ 'b.dts': `#define N 7\n${board('a: a { };')}`, 'o.overlay': '\n\n&a {\n  p = <N>;\n};' });
  const options = { overlays: [join(folder, 'o.overlay')] };
  const direct = loadDevicetree(join(folder, 'b.dts'), options);
  for (const tree of [direct, parseDevicetree(preprocess(join(folder, 'b.dts'), options).text)]) {
    expect(tree.byLabel('a').get('p', 'int')).toBe(7);
    expect(tree.byLabel('a').raw.get('p').location).toEqual({ file: options.overlays[0], line: 4, column: 3 });
  }
});

test('handles a macro library of thousands of lines', () => {
  const { root } = parseDevicetree(MACRO_LIBRARY + LIBRARY_USES);
  expect(root.get('on', 'array')).toEqual([1, 2, 5]);
  expect(root.get('bits', 'int')).toBe(21);
  expect(root.get('all', 'array')).toHaveLength(64);
  expect(root.children).toHaveLength(4096);
  expect(root.child('node@4095').get('id', 'int')).toBe(4105);
});
