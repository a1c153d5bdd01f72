// Breaks a copy of the built package in every way that `npm run check:api` must notice. Needs git, for its diff.
import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageFolder, ROOT, runNode } from '../support/programs.js';

/** A file, its text, what replaces that, and what the check must then print. */
const BREAKS = [
  ['dist/log/index.d.ts', /.*routeConsole.*/, '', /^-export function routeConsole\(/m],
  ['dist/workers/index.js', /.*supervise.*/, '', /^- {2}supervise$/m],
  ['dist/core/packet/types.d.ts', 'putText(text: string', 'putText(text: number', /^\+ +putText\(text: number/m],
  ['dist/workers/handle.d.ts', 'Result | Awaited<Result>', 'Result', /^-type RemoteArgument</m],
  ['dist/cli/commands/stress.js', "'--json'", "'--jsn'", /^- {2}--json$/m],
  ['dist/cli/commands/usb.js', "'127.0.0.1'", "'::1'", /^\+ {2}--listen <address>; default ::1$/m],
  ['dist/usb/command/offers/msc.js', '[:ro]', '', /^- {2}function msc\[=IMAGE\[:ro\]/m],
  ['firmware/llext.h', /.*k_msleep\(.*/, '', /^- {2}int32_t k_msleep\(/m],
  ['bindings/westerly,udc.yaml', 'default: 16', 'default: 8', /^\+.*num-bidir-endpoints.*default: 8/m],
  ['dist/devicetree/formats/dts.d.ts', '/** ', '/** Changed. ', /^docs.api.devicetree.md is out of date$/m],
];

function copyPackage() {
  const copy = packageFolder();
  for (const name of ['package.json', 'tsconfig.json', 'scripts', 'src', 'dist', 'firmware', 'bindings']) {
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  }
  const api = (...flags) => runNode(['scripts/api/main.js', ...flags], { cwd: copy });
  return { copy, api };
}

test('the check passes on fresh reports, and then shows each break', async () => {
  const { copy, api } = copyPackage();
  await api();
  expect(await api('--check')).toMatchObject({ status: 0, stderr: '' });

  for (const [file, before, after] of BREAKS) {
    const text = readFileSync(join(copy, file), 'utf8');
    expect(text, file).toMatch(before);
    writeFileSync(join(copy, file), text.replace(before, after));
  }
  const { status, stderr } = await api('--check');
  for (const [file, , , printed] of BREAKS) expect(stderr, file).toMatch(printed);
  expect(status).toBe(1);
});

test('an export with no comment, or one that mentions an unexported type, is refused even when rewriting', async () => {
  const { copy, api } = copyPackage();
  appendFileSync(join(copy, 'dist/log/index.d.ts'), 'interface Hidden {}\nexport type Bare = Hidden;\nexport {};\n');
  const { status, stderr } = await api();
  expect(stderr).toContain('src/log/index.ts: Bare has no doc comment\n');
  expect(stderr).toContain(
    'src/log/index.ts: Hidden is mentioned by Bare, but is neither exported nor marked @inline\n',
  );
  expect(status).toBe(1);
});
