import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { CLI, runNode } from '../support/programs.js';

const FAULTS = pathToFileURL(join(import.meta.dirname, 'fixtures/faults.js')).href;

const FILE_ROUTES = ['USB disk > SDRAM > back', 'USB serial > extension', 'USB serial > back'];

/** `westerly demo`, with one of the faults of fixtures/faults.js. */
export function runFaulty(fault, args = [], options = {}) {
  const env = { ...process.env, ...options.env, DEMO_FAULT: fault };
  return runNode(['--import', FAULTS, CLI, 'demo', ...args], { timeout: 120_000, ...options, env });
}

export function rowsOf(stdout) {
  const numberOf = (text) => Number(text.replaceAll(',', ''));
  const [, ...lines] = stdout.split('\n\n')[0].split('\n');
  return lines.map((line) => {
    const [producer, route, sent, received, _unit, ...rest] = line.split(/ {2,}/);
    return { producer, route, sent: numberOf(sent), received: numberOf(received), verdict: rest.pop(), crc: rest[0] };
  });
}

/** The rows that are not `ok`. */
export function failuresOf(stdout) {
  const failed = rowsOf(stdout).filter(({ verdict }) => verdict !== 'ok');
  return failed.map(({ producer, route, verdict }) => `${producer}: ${route}: ${verdict}`);
}

/** The rows of a file that has come back whole, with the CRC from the end of its gzip form. */
export function intactRowsOf(bytes) {
  const crc = gzipSync(bytes, { level: 0 }).subarray(-8, -4).reverse().toString('hex');
  const counts = { sent: bytes.length, received: bytes.length };
  return FILE_ROUTES.map((route) => ({ producer: 'the file', route, ...counts, crc, verdict: 'ok' }));
}
