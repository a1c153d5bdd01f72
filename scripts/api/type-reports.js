// API Extractor's report of each entry point, with the types that are only reachable from it.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { ROOT } from './package.js';

/** @import { EntryPoint } from './package.js' */

/** @type {(entry: EntryPoint, entries: EntryPoint[], folder: string) => ExtractorConfig} */
function configure(entry, entries, folder) {
  const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8'));
  const { target, lib, module, types } = compilerOptions;
  return ExtractorConfig.prepare({
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: entry.types,
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target, lib, module, types, strict: true, skipLibCheck: true },
          files: entries.map((each) => each.types),
        },
      },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: entry.name,
        reportFolder: folder,
        reportTempFolder: join(folder, 'new'),
      },
      tsdocMetadata: { enabled: false },
    },
  });
}

/** The report's declarations, without its remarks on their comments. @type {(report: string) => string[]} */
function declarationsOf(report) {
  const [, code] = /^```ts\n(.*)^```$/ms.exec(report);
  return code
    .replace(/^ *\/\/.*\n/gm, '')
    .split(/\n{2,}/)
    .map((declaration) => declaration.trim())
    .filter((declaration) => declaration !== '');
}

/** Returns each entry point's report, and the program that they were read from. @type {(entries: EntryPoint[]) => { reports: string[], program: unknown }} */
export function reportTypes(entries) {
  const folder = mkdtempSync(join(tmpdir(), 'westerly-'));
  try {
    const configs = entries.map((entry) => configure(entry, entries, folder));
    const compilerState = CompilerState.create(configs[0]);
    const declarations = configs.map((config, at) => {
      const { succeeded } = Extractor.invoke(config, {
        compilerState,
        localBuild: true,
        messageCallback(message) {
          message.handled = message.logLevel !== 'error';
        },
      });
      if (!succeeded) throw new Error(`API Extractor cannot read ${entries[at].specifier}`);
      return declarationsOf(readFileSync(join(folder, `${entries[at].name}.api.md`), 'utf8'));
    });
    // What another entry point exports stands in its report alone, so that one change is one difference.
    const all = new Set(declarations.flat());
    const reports = declarations.map((list) => {
      const own = list.filter((declaration) => !all.has(declaration.replace(/^(?=\w)/gm, 'export ')));
      return ['```ts', ...own, '```'].join('\n\n');
    });
    return { reports, program: compilerState.program };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
