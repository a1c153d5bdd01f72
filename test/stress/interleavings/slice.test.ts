// What `npm test` runs of the checker. The long tests beside this one run all of it.
import { describe, expect, test } from 'vitest';
import { editedSources } from './engine/sandbox.js';
import { FAULTS } from './faults.js';
import { SCENARIOS } from './scenarios.js';
import { runChecker, testFaults, testScenarios } from './support.js';

describe('every scenario with one preemption, and the small ones with more', () => {
  testScenarios(SCENARIOS, 1, 100);
});

describe('faults', () => {
  test('all still apply to the source', () => {
    for (const { edits } of FAULTS) expect(editedSources(edits).size).toBeGreaterThan(0);
    expect(() => editedSources([{ file: 'doorbell.ts', from: 'no such text', to: '' }])).toThrow(/no longer applies/);
  });

  testFaults([
    'an eviction drops one packet too many',
    'the commit comes before the payload',
    'a producer reads the claim before the head',
    'a retry of the swap leaves no note',
    "a ring's waiter sleeps without checking again",
  ]);
});

test('a failure prints a table, and a command that replays it', async () => {
  const found = await runChecker(['--fault', 'the consumer sleeps without checking again']);
  expect(found.status).toBe(1);
  expect(found.stdout).toMatch(/^\d+ +C +wait DATA_BELL: sleeps +sleep < wait/m);
  const args = /^Replay: node \S+ (.*)$/m.exec(found.stdout)[1].match(/"[^"]*"|\S+/g);
  const replayed = await runChecker(args.map((word) => word.replaceAll('"', '')));
  expect(replayed.stdout).toContain('A wake-up is lost');
  expect(found.stdout).toContain(replayed.stdout);
});
