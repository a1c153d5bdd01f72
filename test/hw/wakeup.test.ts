// The clock is scripted, and the knocks come from its readings, so nothing here depends on the machine's speed.
import { afterEach, expect, test, vi } from 'vitest';
import { Wakeup } from '../../dist/hw/runtime/wakeup.js';

vi.mock('node:os', () => ({ availableParallelism: () => 2 }));
afterEach(() => vi.restoreAllMocks());

/** What the other side does in one wait: when it knocks, and the milliseconds between two readings of the clock. */
const SILENT = { knock: 'never', step: 0.06 };
const PROMPT = { knock: 'during', step: 0.001 };
const LATE = { knock: 'during', step: 3 };
const EARLY = { knock: 'before', step: 0.001 };

/** Returns how many of the waits spun. */
function spinsOf(wakeup, waits) {
  const clock = vi.spyOn(performance, 'now');
  let now = 0;
  return waits.filter(({ knock, step }) => {
    const seen = wakeup.knocks;
    if (knock === 'before') wakeup.knock();
    clock.mockClear().mockImplementation(() => {
      if (knock === 'during') wakeup.knock();
      now += step;
      return now;
    });
    expect(wakeup.spin(seen)).toBe(wakeup.knocks !== seen);
    return clock.mock.calls.length > 0;
  }).length;
}

const repeat = (times, ...waits) => Array.from({ length: times }, () => waits).flat();

test.each([
  ['never knocks in time', [SILENT]],
  ['knocks only once the waiter is pre-empted', [LATE]],
  ['has at times knocked already', [SILENT, EARLY]],
])('spins become rare if the other side %s', (_, waits) => {
  expect(spinsOf(new Wakeup(), repeat(640, ...waits))).toBe(16);
});

test('a pause in a conversation cancels no spin', () => {
  expect(spinsOf(new Wakeup(), repeat(50, PROMPT, PROMPT, SILENT))).toBe(150);
});

test('spins come back once they pay', () => {
  const wakeup = new Wakeup();
  spinsOf(wakeup, [...repeat(640, SILENT), ...repeat(64, PROMPT)]);
  expect(spinsOf(wakeup, repeat(100, PROMPT))).toBe(100);
});
