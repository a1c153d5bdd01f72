// `npm run bench -- scan [FOLDER]`: the example's folder scan, over a packet buffer and over postMessage, in turn.
import { join } from 'node:path';
import { Assembler } from '../../examples/folder-scan/assembler.js';
import { listFiles } from '../../examples/folder-scan/listing.js';
import { overPacketBuffer, overPostMessage, type Transport, WORKERS } from '../../examples/folder-scan/transports.js';
import { median, report, rounded } from '../support/report.js';

const ROUNDS = 5;
const { files } = await listFiles(process.argv[2] ?? join(import.meta.dirname, '../../../node_modules'));

async function scan(transport: Transport): Promise<{ seconds: number; bytes: number }> {
  const result = new Assembler(files.length);
  const seconds = await transport(files, result);
  if (result.verified !== files.length)
    throw new Error(`Only ${result.verified} of ${files.length} files are verified`);
  return { seconds, bytes: result.bytes };
}

// This pass fills the file cache.
const { bytes } = await scan(overPacketBuffer);
const ours: number[] = [];
const peer: number[] = [];
for (let round = 0; round < ROUNDS; round++) {
  ours.push((await scan(overPacketBuffer)).seconds);
  peer.push((await scan(overPostMessage)).seconds);
}

function row(name: string, times: readonly number[]): (string | number)[] {
  const seconds = median(times);
  return [name, seconds, bytes / 1e6 / seconds, files.length / seconds];
}

report.table({
  caption: `${files.length.toLocaleString('en-US')} files of ${rounded(bytes / 1e6)} MB in all, from ${WORKERS} workers`,
  header: ['Transport', 'Seconds', 'MB/s', 'Files a second'],
  rows: [row('Packet buffer', ours), row('postMessage, batched', peer)],
});
report.headline(
  `Where reading and hashing take the time, a packet buffer has ${(median(peer) / median(ours)).toFixed(2)} times the rate of batched \`postMessage\`.`,
);
