// Workers stream every file under a folder to the main thread, which checks each one's SHA-256.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { getSystemErrorMap, parseArgs } from 'node:util';
import { Assembler } from './assembler.js';
import { type Listing, listFiles } from './listing.js';
import { clearProgress, counted, formatTable, grouped, printable, showProgress } from './terminal.js';
import { overPacketBuffer, overPostMessage, type Transport, WORKERS } from './transports.js';

interface Pass {
  readonly label: string;
  readonly result: Assembler;
  readonly seconds: number;
}

const USAGE = `Usage: node build/examples/folder-scan/main.js [FOLDER]

Streams every file under FOLDER (by default node_modules) from a pool of workers to the main
thread, checks each file's SHA-256, and compares a packet buffer with postMessage.`;
const MOST_PROBLEMS_SHOWN = 10;
const SHORTEST_COMPARABLE_SECONDS = 0.1;

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

function nearestModules(): string {
  return (
    createRequire(import.meta.url)
      .resolve.paths('piscina')
      ?.find(existsSync) ?? 'node_modules'
  );
}

function chooseFolder(): string {
  const { values, positionals } = parseArgs({ options: { help: { type: 'boolean', short: 'h' } }, strict: false });
  const { help, ...unknown } = values;
  if (help) {
    console.log(USAGE);
    process.exit(0);
  }
  const [folder, ...others] = positionals;
  if (others.length > 0 || Object.keys(unknown).length > 0) refuse(`Expected one folder and no option.\n\n${USAGE}`);
  return resolve(folder ?? nearestModules());
}

function explain(code: string | undefined): string {
  for (const [name, description] of getSystemErrorMap().values()) {
    if (name === code) return `${description} (${code})`;
  }
  return `${code}`;
}

async function runPass(label: string, transport: Transport, files: readonly string[]): Promise<Pass> {
  const result = new Assembler(files.length);
  const endProgress = showProgress(label, files.length, result);
  try {
    return { label, result, seconds: await transport(files, result) };
  } finally {
    endProgress();
  }
}

function listProblems(heading: string, problems: readonly (readonly [path: string, reason: string])[]): void {
  for (const [path, reason] of problems.slice(0, MOST_PROBLEMS_SHOWN)) {
    console.error(`${heading} ${printable(Buffer.from(path, 'latin1').toString())}: ${reason}`);
  }
  if (problems.length > MOST_PROBLEMS_SHOWN) {
    console.error(`${heading} ${grouped(problems.length - MOST_PROBLEMS_SHOWN)} more`);
  }
}

/** True if every file arrived as its worker read it, or is known to be unreadable. */
function check({ label, result }: Pass, files: readonly string[]): boolean {
  const wrong = result.wrong.map((index: number): [string, string] => [`${files[index]}`, 'the SHA-256 differs']);
  listProblems(`${label} damaged`, wrong);
  if (result.ended !== files.length) console.error(`${label} delivered ${result.ended} of ${files.length} files`);
  return wrong.length === 0 && result.ended === files.length;
}

function report({ files, skipped, unreadable }: Listing, ours: Pass, peer: Pass): void {
  const failures = [...unreadable];
  for (const [index, code] of ours.result.unreadable) failures.push([`${files[index]}`, code]);
  listProblems(
    'Cannot read',
    failures.sort().map(([path, code]: [string, string]): [string, string] => [path, explain(code)]),
  );

  const row = ({ label, result, seconds }: Pass): string[] => [
    label,
    grouped(result.verified),
    grouped(result.bytes),
    grouped(seconds, 3),
    grouped(result.bytes / 1e6 / seconds, 1),
    grouped(result.verified / seconds),
  ];
  console.log(`\n${formatTable([['', 'Files', 'Bytes', 'Seconds', 'MB/s', 'Files/s'], row(ours), row(peer)])}\n`);
  console.log(
    `${counted(ours.result.verified, 'file')} verified by SHA-256, ${grouped(failures.length)} unreadable, ` +
      `${counted(skipped, 'link or special file', 'links or special files')} skipped.`,
  );
  console.log(`SHA-256 of all digests: ${ours.result.fingerprint()}`);
  if (ours.result.fingerprint() !== peer.result.fingerprint()) console.log('The files changed between the passes.');
  if (Math.max(ours.seconds, peer.seconds) < SHORTEST_COMPARABLE_SECONDS) {
    console.log('The folder is too small for the two rates to be compared.');
  } else {
    console.log(
      `The packet buffer ran at ${grouped(peer.seconds / ours.seconds, 2)} times the rate of batched postMessage.\n` +
        'Both times include reading and hashing; `npm run bench` measures the transports alone.',
    );
  }
}

process.once('SIGINT', (): void => {
  clearProgress();
  console.error('Interrupted.');
  // With no listener left, this ends the process as the shell expects, even while a worker is stuck in a read.
  process.kill(process.pid, 'SIGINT');
});

const folder = chooseFolder();
const listing = await listFiles(folder).catch((error: NodeJS.ErrnoException): never =>
  refuse(`Cannot scan ${printable(folder)}: ${explain(error.code)}`),
);
console.log(`Streaming ${counted(listing.files.length, 'file')} under ${printable(folder)} from ${WORKERS} workers`);

// Whichever pass came first would otherwise pay for filling the file cache and for compiling the hot code.
const warmUp = await runPass('Warm-up', overPacketBuffer, listing.files);
const ours = await runPass('Packet buffer', overPacketBuffer, listing.files);
const peer = await runPass('postMessage', overPostMessage, listing.files);
report(listing, ours, peer);
for (const pass of [warmUp, ours, peer]) {
  if (!check(pass, listing.files)) process.exitCode = 1;
}
