// An HTTP server whose Piscina pool logs through one backend. It sends itself requests, and then checks its log.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { Piscina } from 'piscina';
import { createLogBackend, createLogger } from 'westerly/log';
import type { Task } from './worker.js';

const REQUESTS = 20;

// Ctrl-C and SIGTERM run the exit handlers too.
process.on('SIGINT', (): never => process.exit(130)).on('SIGTERM', (): never => process.exit(143));
const folder = mkdtempSync(join(tmpdir(), 'westerly-http-'));
process.on('exit', (): void => rmSync(folder, { recursive: true }));
const file = join(folder, 'server.log');

// The backend comes first, so that it supervises the pool's workers.
const backend = createLogBackend({ destination: file, redact: ['password'] });
const logger = createLogger(backend.handle);
const pool = new Piscina<Task, string>({
  filename: new URL('worker.js', import.meta.url).href,
  workerData: backend.handle,
  minThreads: 2,
  maxThreads: 2,
});

// logrotate moves the file, and then sends this signal.
process.on('SIGHUP', (): void => {
  backend.reopen().catch((error: Error): void => logger.error(error));
});

let lastRequestId = 0;

async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const requestId = ++lastRequestId;
  const log = logger.child({ requestId });
  log.info('%s %s', request.method, request.url);
  try {
    const { user, password } = (await json(request)) as Task;
    response.end(await pool.run({ requestId, user, password }));
  } catch (error) {
    log.warn(error, 'refused');
    response.writeHead(400).end();
  }
  log.info({ status: response.statusCode }, 'answered');
}

const server = createServer(serve).listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/hash`;

async function signUp(_: unknown, index: number): Promise<void> {
  const body = JSON.stringify({ user: `user${index}`, password: index === 0 ? 'short' : 'correct horse' });
  await (await fetch(url, { method: 'POST', body })).text();
}

await Promise.all(Array.from({ length: REQUESTS }, signUp));
server.close();
await pool.destroy();
await backend.close();

const text = readFileSync(file, 'utf8');
const lines = text.trimEnd().split('\n');
const linesOf = (id: number): string[] => lines.filter((line: string): boolean => JSON.parse(line).requestId === id);
const threads = new Set(lines.map((line: string): number => JSON.parse(line).threadId));

for (let id = 1; id <= REQUESTS; id++) assert.equal(linesOf(id).length, 3, `the lines of request ${id}`);
assert.ok(!text.includes('correct horse'), 'a password reached the log');
console.log(linesOf(REQUESTS).join('\n'));
console.log(`${REQUESTS} requests left ${lines.length} lines from ${threads.size} threads, and no password`);
