// Serves a cross-origin isolated page on which web workers write to the packet buffer and the rings.
//
//   node build/examples/browser/main.js --serve    prints an address to open, and serves until Ctrl-C
//   node build/examples/browser/main.js            only checks that the page is served as it must be
import { ok } from 'node:assert';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { buildSync } from 'esbuild';

/** A clone compiles into build/, and the other files stay beside the source. */
const SOURCE: string = import.meta.url.replace('/build/examples/browser/', '/examples/browser/');
/** Without these, a page has no SharedArrayBuffer. A worker's script needs them too. */
const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

/** Import maps do not reach into workers, so a bundler resolves `westerly`. */
function bundle(name: string): string {
  const entryPoints = [fileURLToPath(new URL(name, import.meta.url))];
  return buildSync({ entryPoints, bundle: true, format: 'esm', write: false }).outputFiles[0]?.text ?? '';
}

const { values } = parseArgs({ options: { serve: { type: 'boolean' } } });
const files = new Map<string | undefined, [type: string, content: string]>([
  ['/', ['text/html', readFileSync(new URL('index.html', SOURCE), 'utf8')]],
  ['/page.js', ['text/javascript', bundle('page/main.js')]],
  ['/worker.js', ['text/javascript', bundle('worker.js')]],
]);

const server = createServer((request: IncomingMessage, response: ServerResponse): void => {
  const [type, content] = files.get(request.url) ?? ['text/plain', 'Not found'];
  response.writeHead(files.has(request.url) ? 200 : 404, { ...ISOLATION, 'Content-Type': `${type}; charset=utf-8` });
  response.end(content);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

if (values.serve) {
  console.log(`Open ${origin}/`);
} else {
  for (const path of files.keys()) {
    const response = await fetch(origin + path);
    ok(response.ok && (await response.text()) !== '', `${path} is not served`);
    for (const [name, value] of Object.entries(ISOLATION)) ok(response.headers.get(name) === value, `no ${name}`);
  }
  server.close();
  console.log('The page is served with cross-origin isolation. Add --serve to open it in a browser.');
}
