// `node firmware/build.js` builds programs/*.c and the demo's extension into elf/.
// With --check, it fails if a committed file would change.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

const FLAGS = [
  ...['-march=rv32imac', '-misa-spec=2.2', '-mabi=ilp32', '-O2', '-Wall', '-Wextra', '-Werror', '-Wno-main'],
  ...['-ffreestanding', '-nostdlib', '-ffunction-sections', '-I.', '-Iruntime', '-Truntime/link.ld'],
  '-Wl,--gc-sections,--nmagic,--no-warn-rwx-segments',
];
const isCheck = process.argv.includes('--check');
const home = import.meta.dirname;
const scratch = mkdtempSync(join(tmpdir(), 'westerly-'));

/** Returns the path of the output. @type {(name: string, args: string[]) => string} */
function compile(name, args) {
  const output = join(scratch, name);
  execFileSync('riscv64-unknown-elf-gcc', [...FLAGS, ...args, '-o', output], { cwd: home, stdio: 'inherit' });
  return output;
}

/** Writes or checks a file of elf/. @type {(name: string, args: string[]) => void} */
function build(name, args) {
  const [built, committed] = [readFileSync(compile(name, args)), join(home, 'elf', name)];
  if (!isCheck) writeFileSync(committed, built);
  else if (!existsSync(committed) || !built.equals(readFileSync(committed))) {
    console.error(`firmware/elf/${name} does not match its source: run node firmware/build.js`);
    process.exitCode = 1;
  }
}

try {
  mkdirSync(join(home, 'elf'), { recursive: true });
  // Objects with fixed names, since the linker writes them into the symbol table.
  const runtime = ['start.S', 'virt.c'].map((source) => compile(`${source}.o`, ['-c', `runtime/${source}`]));
  for (const source of readdirSync(join(home, 'programs'))) {
    build(`${basename(source, '.c')}.elf`, [...runtime, `programs/${source}`, '-lgcc']);
  }
  build('checksum.llext', ['-c', '-fno-ident', 'demo/checksum.c']);
} finally {
  rmSync(scratch, { recursive: true });
}
