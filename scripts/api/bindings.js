// The report of the built-in devicetree bindings: all that they say but their descriptions.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from './package.js';

/** @type {(binding: object, prefix?: string) => string[]} */
function linesOf({ description: _, properties = {}, 'child-binding': child, ...rest }, prefix = '') {
  return [
    ...Object.entries(rest).map(([key, value]) => `${prefix}${key}: ${JSON.stringify(value)}`),
    ...Object.entries(properties).map(([name, rules]) => `${prefix}property ${name}; ${linesOf(rules).join('; ')}`),
    ...(child ? linesOf(child, `${prefix}child `) : []),
  ];
}

/** @type {() => string} */
export function reportBindings() {
  const folder = join(ROOT, 'bindings');
  return readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.yaml'))
    .sort()
    .map((name) => [`bindings/${name}`, ...linesOf(parse(readFileSync(join(folder, name), 'utf8')))].join('\n  '))
    .join('\n\n');
}
