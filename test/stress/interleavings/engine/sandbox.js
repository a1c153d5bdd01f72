// Loads the core with other globals. Nothing is added to it, so the checker costs the shipped code nothing.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';
import { queueJob, SteppedPromise } from './promises.js';
import { sharedGlobals } from './shared-views.js';

const ROOT = join(import.meta.dirname, '../../../..');
const FILE_NAME = 'westerly-core';

/** Replaces the one place where `from` stands, however it is spaced. */
export function applyEdit(text, { file, from, to }) {
  const pattern = from
    .match(/\w+|\S/g)
    .map((token) => token.replace(/\W/, '\\$&'))
    .join('\\s*');
  const count = text.match(new RegExp(pattern, 'g'))?.length ?? 0;
  if (count !== 1)
    throw new Error(`A fault no longer applies: src/core/${file} has "${from}" ${count} times, not once`);
  return text.replace(new RegExp(pattern), () => to);
}

/** The files that `edits` change, as a map from path to text. The files on disk stay as they are. */
export function editedSources(edits) {
  const sources = new Map();
  for (const edit of edits) {
    const path = join(ROOT, 'src/core', edit.file);
    sources.set(path, applyEdit(sources.get(path) ?? readFileSync(path, 'utf8'), edit));
  }
  return sources;
}

/** Links dist/core into one script; or, given edits, a copy of src/core with them. */
async function link(edits) {
  const sources = editedSources(edits);
  const read = ({ path }) => {
    const text = sources.get(path) ?? readFileSync(path, 'utf8');
    // `pause` only burns time.
    return { contents: /backoff\.[jt]s$/.test(path) ? `${text}\npause = () => {};` : text, loader: 'default' };
  };
  const { outputFiles } = await build({
    stdin: {
      contents: `export * from './index.js'; export { HangingBack, Polling } from './backoff.js';`,
      resolveDir: join(ROOT, edits.length === 0 ? 'dist/core' : 'src/core'),
    },
    bundle: true,
    write: false,
    globalName: 'core',
    // `await` then goes through the global `Promise`.
    supported: { 'async-await': false },
    plugins: [{ name: 'edits', setup: (builder) => builder.onLoad({ filter: /\.[jt]s$/ }, read) }],
  });
  // Private names become ordinary ones, which a snapshot can read.
  return `${outputFiles[0].text.replace(/#(?=[a-z])/gi, '$$')}\nreturn core;`;
}

/** One version of the core. Each thread gets an instance of its own, as a worker does. */
export class Sandbox {
  /** Whoever is running sets these. Without `polls`, a waiter sleeps as soon as its first attempt fails. */
  bus = { perform: undefined, polls: false };
  #globals = { ...sharedGlobals(this.bus), Promise: SteppedPromise, queueMicrotask: queueJob };
  #factory;
  #instances = new Map();

  static async load(edits = []) {
    return new Sandbox(await link(edits));
  }

  constructor(script) {
    this.#factory = compileFunction(script, ['globalThis', ...Object.keys(this.#globals)], { filename: FILE_NAME });
    /** The same code on real memory, which lays a structure out before the threads start. */
    this.native = compileFunction(script)();
  }

  coreOf(threadId) {
    if (!this.#instances.has(threadId)) {
      const process = { getBuiltinModule: () => ({ threadId }) };
      const core = this.#factory({ process }, ...Object.values(this.#globals));
      const { bus } = this;
      const { again } = core.Polling.prototype;
      core.Polling.prototype.again = function () {
        return bus.polls && again.call(this);
      };
      core.HangingBack.prototype.pause = () => false;
      this.#instances.set(threadId, core);
    }
    return this.#instances.get(threadId);
  }

  wordsOf(memory) {
    return new this.#globals.Int32Array(memory);
  }

  get atomics() {
    return this.#globals.Atomics;
  }
}

/** The core's functions that are running, innermost first. */
export function coreStack() {
  return new Error().stack
    .split('\n')
    .filter((line) => line.includes(FILE_NAME))
    .map((line) => /([\w$]+)(?: \[as .*\])? \(/.exec(line)?.[1].replace('$', '#'))
    .filter((name) => name !== undefined);
}
