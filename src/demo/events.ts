/** The event buffer's producers, which the board itself counts at both ends. */
import type { Monitor } from '../monitor/index.js';
import type { ProducerCount } from '../monitor/tally.js';
import type { Flow } from './flow.js';

function flowOf({ name, sent = 0, packets }: ProducerCount): Flow {
  // A peripheral's worker has the path of its node, of which the name is enough.
  const producer = name.replace(/^.*\/|@.*$/g, '');
  return { producer, route: 'event buffer', unit: 'packets', sent: { count: sent }, received: { count: packets } };
}

/** The counts are final once the machine has closed. */
export function eventFlows(monitor: Monitor): Flow[] {
  return monitor
    .producers()
    .filter(({ buffer }: ProducerCount): boolean => buffer === 'events')
    .map(flowOf)
    .sort((a: Flow, b: Flow): number => a.producer.localeCompare(b.producer, 'en'));
}
