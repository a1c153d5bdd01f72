import { afterEach, expect, test, vi } from 'vitest';
import { HangingBack } from '../../dist/core/backoff.js';
import { TAIL } from '../../dist/core/packet/layout.js';
import { TurnTaking } from '../../dist/core/packet/turn-taking.js';

afterEach(() => vi.restoreAllMocks());

function pausesIn(chases, packetsAfterPause, hangingBack = new HangingBack()) {
  let pauses = 0;
  for (let chase = 0; chase < chases; chase++) {
    if (!hangingBack.pause()) continue;
    pauses++;
    hangingBack.observed(packetsAfterPause);
  }
  return pauses;
}

test('a consumer hangs back behind a stream, hardly ever behind requests, and finds its way back', () => {
  const hangingBack = new HangingBack();
  expect(pausesIn(50, 400, hangingBack)).toBe(50);
  expect(pausesIn(1000, 1, hangingBack)).toBeLessThan(15);
  expect(pausesIn(300, 400, hangingBack)).toBeGreaterThan(40);
});

/** Collides in step with a rival, on a made-up clock. The rates are packets a millisecond. */
function collide({ together, alone, mayBlock }) {
  const WORDS = 10;
  const control = new Int32Array(new SharedArrayBuffer(512));
  const turns = new TurnTaking(control);
  let now = 0;
  let count = 0;
  const { load } = Atomics;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const wait = vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
  vi.spyOn(Atomics, 'load').mockImplementation((words, index) => {
    count++;
    now += 0.02;
    control[TAIL] += 0.02 * alone * WORDS;
    return load(words, index);
  });
  for (let collision = 0; collision < 400; collision++) {
    const guess = control[TAIL] + WORDS;
    control[TAIL] += 2 * WORDS;
    now += 2 / together;
    expect(turns.collided(guess, control[TAIL], WORDS, mayBlock)).toBe(control[TAIL]);
  }
  return { turns: count, naps: wait.mock.calls.length };
}

test.each([
  ['naps while its rival is faster alone', { together: 4000, alone: 16_000, mayBlock: true }, { turns: 50, naps: 49 }],
  [
    'never naps in a call that may not block',
    { together: 4000, alone: 16_000, mayBlock: false },
    { turns: 50, naps: 0 },
  ],
  ['gives up turns where two are faster', { together: 10_000, alone: 6000, mayBlock: true }, { turns: 3, naps: 0 }],
  ['gives up turns for a slow rival', { together: 100, alone: 500, mayBlock: true }, { turns: 3, naps: 0 }],
])('a colliding producer %s', (_, rates, expected) => expect(collide(rates)).toEqual(expected));
