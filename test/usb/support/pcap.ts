import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

/** The usbmon records of a capture, which must end where its last record does. */
export function readCapture(path) {
  const bytes = readFileSync(path);
  const records = [];
  let at = 24;
  while (at < bytes.length) {
    const record = bytes.subarray(at + 16, at + 16 + bytes.readUInt32LE(at + 8));
    at += 16 + bytes.readUInt32LE(at + 8);
    expect(at, 'the end of a record').toBeLessThanOrEqual(bytes.length);
    records.push({
      event: record.toString('latin1', 8, 9),
      type: ['isochronous', 'interrupt', 'control', 'bulk'][record[9]],
      endpoint: record[10],
      failedPackets: record.readInt32LE(40),
      interval: record.readInt32LE(48),
    });
  }
  return records;
}
