import { defineConfig } from 'vitest/config';

const LONG_STRESS = 'test/stress/**/*.long.test.ts';
const PROGRAMS = 'test/programs/**/*.test.ts';
const DOCS = 'test/docs.test.ts';
const INTEROP = 'test/interop/**/*.test.ts';

export default defineConfig({
  test: {
    globalSetup: 'test/support/fresh-build.ts',
    // Tests run the very files that ship, loaded by Node itself, as workers load them.
    server: { deps: { external: [/\/(dist|build)\//] } },
    execArgv: ['--expose-gc'],
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    projects: [
      {
        extends: true,
        test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: [LONG_STRESS, PROGRAMS, DOCS, INTEROP] },
      },
      { extends: true, test: { name: 'docs', include: [DOCS] } },
      { extends: true, test: { name: 'stress', include: [LONG_STRESS], testTimeout: 600_000 } },
      { extends: true, test: { name: 'programs', include: [PROGRAMS], testTimeout: 600_000 } },
      // One file at a time: Linux, on an emulated processor, must keep up with paced USB streams.
      {
        extends: true,
        test: {
          fileParallelism: false,
          name: 'interop',
          include: [INTEROP],
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
