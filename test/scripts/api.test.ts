import { expect, test } from 'vitest';
import { publicNamesOf } from '../../scripts/api/c-headers.js';
import { fromComment, linkedCode, table } from '../../scripts/api/markdown.js';

test('a C header gives its public macros, prototypes and types, and no body or private name', () => {
  const header = `
#ifndef A_H
#define A_H
#ifdef __cplusplus
extern "C" {
#endif
#define SIZE 8u /* bytes; { */
#define FLAG (1u << 3)
#define TWICE(x) \\
  ((x) + (x))
#define HIDDEN_(x) x
#define DT__JOIN(a, b) a##b
DECLARE_ALL(EACH_)
enum { RED, GREEN = 2 };
enum { PRIVATE_, ALSO_ };
struct pair { int a, // first
  b; };
struct secret_ { int a; };
typedef void handler(int code);
static inline int sum(struct pair *p) { if (p) { return '}'; } puts("};//"); }
static inline int helper_(void) { return 0; }
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));
#ifdef __cplusplus
}
#endif
#endif
`;
  expect(publicNamesOf(header)).toEqual([
    '#define FLAG (1u << 3)',
    '#define SIZE 8u',
    '#define TWICE(x)',
    'enum { RED, GREEN = 2 };',
    'int sum(struct pair *p);',
    'struct pair { int a, b; };',
    'typedef void handler(int code);',
    'void say(const char *format, ...) __attribute__((format(printf, 1, 2)));',
  ]);
});

test.each([
  ['See {@link Pool.run} and {@link Pool | the pool}.', 'See [`Pool.run`](#pool) and [the pool](#pool).'],
  ['`Pool`, `Pool.run()` and `Other`.', '[`Pool`](#pool), [`Pool.run()`](#pool) and `Other`.'],
  ['[`Pool`](elsewhere.md)', '[`Pool`](elsewhere.md)'],
  ['A <b> and `a<b>`, uart@1000 too.', 'A \\<b> and `a<b>`, uart@1000 too.'],
  ['Adds.\n@param a - One.\n@returns the sum. @inline', 'Adds.\n\n`a`: One.\n\nReturns the sum.'],
  ['So:\n```js\nif (a < b) `Pool`;\n```', 'So:\n```js\nif (a < b) `Pool`;\n```'],
])('the doc comment %j becomes Markdown', (comment, markdown) => {
  expect(fromComment(comment, (name) => (name === 'Pool' ? '#pool' : undefined))).toBe(markdown);
});

test('code with links keeps its brackets as text', () => {
  expect(linkedCode([{ text: 'Set<' }, { text: 'Pool', href: '#pool' }, { text: '[]>' }])).toBe(
    '<code>Set\\<[Pool](#pool)\\[]></code>',
  );
});

test('a table keeps each row on one line, and drops an empty column', () => {
  expect(table(['A', 'B', 'C'], [['x | y', '', 'one\ntwo\n\nthree']])).toBe(
    '| A | C |\n| --- | --- |\n| x \\| y | one two<br>three |',
  );
});
