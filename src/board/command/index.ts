// What commands need in order to read their flags. It loads no board, so that `--help` stays quick.
export { MOST_HARTS } from '../limits.js';
export { DEFAULT_MASTERS, MOST_MASTERS } from '../memory/patterns.js';
export { CLOCK_RANGE, parseFrequency } from '../memory/quantities.js';
