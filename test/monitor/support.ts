import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

/** Reads a trace, and holds it to the rules of the Trace Event format. */
export function checkTrace(path) {
  const { otherData, traceEvents: events } = JSON.parse(readFileSync(path, 'utf8'));
  expect(otherData).toEqual({ format: 'westerly-trace', version: 1 });
  const tracks = new Map();
  const busyUntil = new Map();
  const open = new Map();
  const isSound = ({ ph, cat, name, tid, ts, dur, id2, args }) => {
    if (name === 'thread_name') tracks.set(args.name, tid);
    if (ph === 'M') return true;
    if (!(ts >= 0) || tid > tracks.size) return false;
    if (ph === 'C') return Object.values(args).every(Number.isFinite);
    if (ph === 'X') return dur >= 0 && ts >= (busyUntil.get(tid) ?? 0) && busyUntil.set(tid, ts + dur);
    const key = `${cat} ${name} ${id2?.local}`;
    if (ph === 'b') return !open.has(key) && open.set(key, ts);
    if (ph === 'e') return ts >= open.get(key) && open.delete(key);
    return ph === 'i';
  };
  expect(events.filter((event) => !isSound(event))).toEqual([]);
  expect([...open.keys()]).toEqual([]);
  return { tracks, events };
}
