// npm run bench -- packets [--size N]... [--producers N]... [--method NAME]... [--runs N]
import { parseArgs } from 'node:util';
import { report } from '../support/report.js';
import { reportFigures } from './figures.js';
import { nativeLimit } from './limit.js';
import { measure } from './measure.js';
import type { Row } from './rows.js';
import { messages, type OpenTransport, rings, westerly } from './transports.js';

const { values } = parseArgs({
  options: {
    size: { type: 'string', multiple: true, default: ['32', '256', '4096'] },
    producers: { type: 'string', multiple: true, default: ['1', '2', '4', '16'] },
    method: { type: 'string', multiple: true },
    runs: { type: 'string', default: '7' },
  },
});

const methods: Record<string, OpenTransport | undefined> = {
  put: westerly('put', 'reject'),
  putMany: westerly('putMany', 'reject'),
  overwrite: westerly('put', 'overwrite'),
  postMessage: messages('postMessage'),
  'postMessage x32': messages('postBatch'),
  'postMessage block': messages('postBlock'),
  'ringbuf.js': rings('ringOfBytes'),
  'ringbuf.js words': rings('ringOfWords'),
  C: nativeLimit(),
};

const unknown: string | undefined = values.method?.find((method: string): boolean => !Object.hasOwn(methods, method));
if (unknown !== undefined) {
  console.error(`There is no method "${unknown}". Choose from: ${Object.keys(methods).join(', ')}.`);
  process.exit(1);
}

if (methods.C === undefined) report.note('The C program could not be built, so its rows are left out.');

const chosen = new Map<string, OpenTransport>();
for (const [method, open] of Object.entries(methods)) {
  if (open !== undefined && values.method?.includes(method) !== false) chosen.set(method, open);
}
const rows: Row[] = [];
for (const size of values.size.map(Number)) {
  for (const producers of values.producers.map(Number)) {
    rows.push(...(await measure(chosen, { size, producers }, Number(values.runs))));
  }
}

reportFigures(rows);
