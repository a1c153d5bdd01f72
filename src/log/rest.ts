import { nap } from '../core/backoff.js';
import type { PacketBuffer } from '../core/index.js';
import { positionOf } from '../core/packet/internal.js';

/** Several times less than the consumer needs for a full buffer, so that it never runs dry during a rest. */
const REST_MS_PER_BYTE = 1 / 2 ** 20;
const SHORTEST_REST_MS = 0.05;
const LONGEST_REST_MS = 4;
/** Together about as long as the consumer needs for two full buffers. This bounds how long a thread gives way. */
const MOST_RESTS = 6;

/**
 * What a thread does between finding the buffer full and waiting for room. Returns the milliseconds that it took,
 * which are within `limitMs`.
 *
 * Threads that wake for each bit of room put a few records and sleep again, and those switches cost more than the
 * records. So it rests. It rests again while another thread keeps the consumer supplied, since two that write at
 * once slow each other down, and take the consumer's core.
 */
export function restWhileCrowded(buffer: PacketBuffer, limitMs: number): number {
  const restMs = Math.min(buffer.capacity * REST_MS_PER_BYTE, LONGEST_REST_MS, limitMs);
  if (restMs < SHORTEST_REST_MS) return 0;
  const start = performance.now();
  for (let rests = 1; ; rests++) {
    const position = positionOf(buffer);
    nap(restMs);
    const restedMs = performance.now() - start;
    const isCrowded = positionOf(buffer) !== position && buffer.stats().used > buffer.capacity / 2;
    if (!isCrowded || rests === MOST_RESTS || restedMs + restMs > limitMs) return Math.min(restedMs, limitMs);
  }
}
