import { join, resolve } from 'node:path';

/** The folder of real Zephyr boards that WESTERLY_CORPUS names, if any. */
export const corpus = process.env.WESTERLY_CORPUS && resolve(process.env.WESTERLY_CORPUS);

export const inCorpus = (path) => join(corpus, path);
