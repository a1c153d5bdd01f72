// Needs git, and npm with its registry or a filled cache.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createProgram } from '../../dist/cli/program.js';
import { NODE_MAJORS, nodeBinary } from '../../scripts/node-binary.js';
import { brokenLinksOf, pagesIn } from '../support/markdown.js';
import { ROOT, run, scratchFolder } from '../support/programs.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const scratch = mkdtempSync(join(tmpdir(), 'westerly install '));
const repository = join(scratch, 'repository');
const DEMO_PASSED = /verified/i;

/** A user's shell has none of what `npm run` adds for this package, its tools on the PATH above all. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_)|INIT_CWD|VITEST)/.test(name)),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.endsWith('node_modules/.bin'))
    .join(':'),
  npm_config_local_prefix: undefined,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

async function succeed(cwd, command, ...args) {
  const { status, stdout, stderr } = await run(command, args, { cwd, env, timeout: 300_000 });
  expect(status, `${command} ${args.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

const USER_FILES = {
  'package.json': '{ "private": true, "type": "module" }',
  'tsconfig.json': JSON.stringify({
    compilerOptions: { module: 'NodeNext', target: 'ES2022', lib: ['ES2022'], types: ['node'], strict: true },
  }),
  'task.ts': `
    import type { Producer } from 'westerly';
    export default (text: string, producer: Producer): boolean => producer.putText(text, 1);`,
  'plain.ts': `
    import { workerData } from 'node:worker_threads';
    import { PacketBuffer } from 'westerly';
    PacketBuffer.attach(workerData).producer().putText('plain', 1);`,
  'service.ts': `
    import type { PacketBuffer } from 'westerly';
    import { expose } from 'westerly/workers';
    const api = {
      async write(buffer: PacketBuffer, ask: (count: number) => Promise<string>): Promise<boolean> {
        return buffer.producer().putText(await ask(1), 1);
      },
      adder: (a: number) => (b: number) => a + b,
    };
    export type Api = typeof api;
    expose(api);`,
  'main.ts': `
    import { once } from 'node:events';
    import { Worker } from 'node:worker_threads';
    import { PacketBuffer } from 'westerly';
    import { createDispatcher, createPool, startWorker, supervise } from 'westerly/workers';
    import type { Api } from './service.js';

    const buffer = PacketBuffer.create({ capacity: 1024 });
    const { done } = createDispatcher().add(buffer, { 1: (packet) => console.log(packet.text()) });

    const worker = new Worker(new URL('./plain.js', import.meta.url), { workerData: buffer.memory });
    supervise(worker, buffer);
    await once(worker, 'exit');

    const pool = createPool<string, boolean>({ filename: new URL('./task.js', import.meta.url), buffer });
    const written: boolean = await pool.run('pool');
    await pool.close();

    const handle = await startWorker<Api>(new URL('./service.js', import.meta.url));
    await handle.api.write(buffer, (count) => 'handle ' + count.toFixed());
    const sum: Promise<number> = (await handle.api.adder(1))(2);
    const result = await sum;
    await handle.close();

    buffer.close();
    await done;
    console.log(written, result);

    export function mistakes(): void {
      // @ts-expect-error
      pool.run(1);
      // @ts-expect-error
      handle.api.absent();
      // @ts-expect-error
      handle.api.write(buffer, () => 1);
    }`,
};

/** Installs `source` into an empty project, and compiles a program against it with library checks on. */
async function projectWith(name, source) {
  const project = join(scratch, name);
  mkdirSync(project);
  const entries = Object.keys(manifest.exports).filter((entry) => !entry.endsWith('.json'));
  const imports = entries.map((entry, index) => `export * as entry${index} from 'westerly${entry.slice(1)}';`);
  for (const [file, text] of Object.entries({ ...USER_FILES, 'entries.ts': imports.join('\n') })) {
    writeFileSync(join(project, file), text);
  }
  const tools = ['typescript', '@types/node'].map((tool) => `${tool}@${manifest.devDependencies[tool]}`);
  await succeed(project, 'npm', 'install', source, ...tools);
  await succeed(project, 'npx', '--no', '--', 'tsc');
  expect(await succeed(project, 'npx', '--no', '--', 'westerly', '--version')).toBe(`${manifest.version}\n`);
  return project;
}

/** Returns the output of a program that must succeed, and leave no process and no file behind. */
async function runCleanly(project, node, ...args) {
  const temporary = scratchFolder();
  const before = readdirSync(project);
  let group: number;
  const { status, stdout, stderr } = await run(node, args, {
    cwd: project,
    env: { ...env, TMPDIR: temporary },
    detached: true,
    onSpawn: ({ pid }) => {
      group = pid;
    },
  });
  expect(status, `${args.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  expect(stderr).not.toMatch(/^\(node:\d+\)/m);
  expect(() => process.kill(-group, 0)).toThrow('ESRCH');
  expect([readdirSync(temporary), readdirSync(project)]).toEqual([[], before]);
  return stdout;
}

async function expectProgramsToRun(project, node) {
  expect(await runCleanly(project, node, 'main.js')).toBe('plain\npool\nhandle 1\ntrue 3\n');
  await runCleanly(project, node, 'entries.js');
}

/** The words that name each command, from none for the program to `ext sign`. */
const wordsOf = (command) => [
  [],
  ...command.commands.flatMap((child) => wordsOf(child).map((words) => [child.name(), ...words])),
];

async function freshClone(name) {
  await succeed(scratch, 'git', 'clone', '--quiet', repository, name);
  return join(scratch, name);
}

// A repository of the working tree as it is now, so that changes are tested before they are committed.
beforeAll(async () => {
  const files = await succeed(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((name) => name !== '' && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  await succeed(repository, 'git', 'init', '--quiet');
  await succeed(repository, 'git', 'add', '--all');
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
  await succeed(
    repository,
    'git',
    ...settings.flatMap((setting) => ['-c', setting]),
    'commit',
    '--quiet',
    '-m',
    'Copy',
  );
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

test('on a fresh clone, npm start installs little, warns of nothing and runs, and the other scripts install the rest', async () => {
  const clone = await freshClone('started');
  const { status, stdout, stderr } = await run('npm', ['start'], { cwd: clone, env, timeout: 300_000 });
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(DEMO_PASSED);
  expect(stdout + stderr).not.toMatch(/npm warn (?!Unknown env)/);
  expect(existsSync(join(clone, 'node_modules/vitest'))).toBe(false);
  expect(await succeed(join(clone, 'docs'), 'npm', 'start', '--', 'usb.md')).toContain('usb.md');

  await succeed(clone, 'npm', 'test', '--', 'test/scripts');
  expect(await succeed(clone, 'git', 'status', '--porcelain')).toBe('');
});

describe('the tarball of a fresh clone', () => {
  let packed: { filename: string; unpackedSize: number; files: { path: string }[] };
  let project: string;

  beforeAll(async () => {
    const clone = await freshClone('packed');
    [packed] = JSON.parse(await succeed(clone, 'npm', 'pack', '--json'));
    project = await projectWith('from-tarball', join(clone, packed.filename));
  });

  test('holds what users need, and nothing else', () => {
    const paths = packed.files.map(({ path }) => path);
    expect(new Set(paths.map((path) => path.split('/')[0]))).toEqual(
      new Set(['LICENSE', 'README.md', 'package.json', 'bindings', 'dist', 'docs', 'examples', 'firmware']),
    );
    expect(paths.filter((path) => /\/\.|\.(map|tsbuildinfo|test\.\w+)$/.test(path))).toEqual([]);
    expect(packed.unpackedSize).toBeLessThan(5_000_000);
  });

  test('holds all that its pages link to', () => {
    const installed = join(project, 'node_modules/westerly');
    const broken = pagesIn(installed).flatMap((page) =>
      brokenLinksOf(join(installed, page)).map((link) => page + link),
    );
    expect(broken).toEqual([]);
  });

  describe.each(NODE_MAJORS)('on Node %s', (version) => {
    const westerly = (...args) => runCleanly(project, nodeBinary(version), 'node_modules/.bin/westerly', ...args);

    test('every entry point loads, and a typed program runs', () => expectProgramsToRun(project, nodeBinary(version)));

    test('every command has help', async () => {
      for (const words of wordsOf(await createProgram())) {
        expect(await westerly(...words, '--help')).toContain(['Usage: westerly', ...words, ''].join(' '));
      }
    });

    test('the demo passes', async () => {
      expect(await westerly('demo')).toMatch(DEMO_PASSED);
    });
  });
});

test('it installs from a git URL', async () => {
  await expectProgramsToRun(await projectWith('from-git', `git+${pathToFileURL(repository)}`), process.execPath);
});
