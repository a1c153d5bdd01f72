import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/programs.js';

/** The text of a file of the project. */
export const read = (path) => readFileSync(join(ROOT, path), 'utf8');
