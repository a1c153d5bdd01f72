// The report of the C headers: their macros, prototypes and types. A name that ends in `_` or holds `__` is private.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './package.js';

/** @type {(name: string) => boolean} */
const isPublic = (name) => !name.endsWith('_') && !/\w__/.test(name);

/** A macro's name and parameters, and its value if that is a number or a shift of one. @type {(directives: string[]) => string[]} */
function macrosOf(directives) {
  return directives.flatMap((directive) => {
    const [, name, parameters = '', body] = /^#\s*define (\w+)(\(.*?\))?\s*(.*)/.exec(directive) ?? [];
    if (name === undefined || !isPublic(name) || (name.endsWith('_H') && body === '')) return [];
    return [`#define ${name}${parameters}${/^\(?-?\d\w*( << \d+)?\)?$/.test(body) ? ` ${body}` : ''}`];
  });
}

/** The top-level declarations, each on one line, and functions without their bodies. @type {(code: string) => string[]} */
function declarationsOf(code) {
  const declarations = [];
  let [start, depth, body] = [0, 0, 0];
  for (const { 0: token, index } of code.matchAll(/"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[{};]/g)) {
    if (token === '{' && depth++ === 0) body = index;
    if (token === '}') depth--;
    const head = code.slice(start, body).trimEnd();
    const endsFunction = token === '}' && head.endsWith(')');
    if (depth > 0 || !(endsFunction || token === ';')) continue;
    declarations.push(`${(endsFunction ? head : code.slice(start, index)).trim().replace(/\s+/g, ' ')};`);
    start = index + 1;
  }
  return declarations;
}

/** @type {(declaration: string) => string} */
function nameOf(declaration) {
  const bare = declaration.replace(/__attribute__\(\(.*?\)\)/g, '');
  // An enumeration with no name goes by its first constant.
  const patterns = [
    /^typedef .*?(\w+)(?:;$|\)\()/,
    /^(?:struct|union|enum) (?:\{ )?(\w+)(?: [{=]|[,;])/,
    /(\w+) ?[(=[;]/,
  ];
  return patterns.map((pattern) => pattern.exec(bare)?.[1]).find(Boolean) ?? '';
}

/** @type {(header: string) => string[]} */
export function publicNamesOf(header) {
  const lines = header
    .replace(/"(?:\\.|[^"\\\n])*"|(\/\*.*?\*\/|\/\/[^\n]*)/gs, (whole, comment) => (comment ? ' ' : whole))
    .replace(/\s*\\\n\s*/g, ' ')
    .replace(/^#ifdef __cplusplus\n(extern "C" \{|\})\n/gm, '')
    .split('\n')
    .map((line) => line.trim());
  // Directives, and macros that are used as whole declarations, end without a semicolon.
  const declarations = declarationsOf(lines.filter((line) => !/^#|^[A-Z_]+\(\w*\)$/.test(line)).join('\n'))
    .filter((declaration) => !declaration.startsWith('_Static_assert') && isPublic(nameOf(declaration)))
    .map((declaration) => declaration.replace(/^static inline /, ''));
  return [...new Set([...macrosOf(lines), ...declarations])].sort();
}

/** @type {() => string} */
export function reportHeaders() {
  const folder = join(ROOT, 'firmware');
  const headers = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.h'));
  return headers
    .sort()
    .map((name) => [`firmware/${name}`, ...publicNamesOf(readFileSync(join(folder, name), 'utf8'))].join('\n  '))
    .join('\n\n');
}
