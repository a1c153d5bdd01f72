// `printk` and logging. A record is made whole during the call, so it outlives its arguments and its extension.

import { setTimeout as sleep } from 'node:timers/promises';
import { wrongType } from '../../core/errors.js';
import { DIRECTIVE, formatC, type PrintfArgument } from '../../hw/guest-buffer/printf.js';
import { printable } from '../../text/index.js';
import type { HostArguments, HostCall, HostFunction } from '../caller.js';
import type { GuestMemory } from '../memory.js';
import type { ExtensionOptions } from '../options.js';
import type { ExtensionLogger, ExtensionPlatform } from '../platform.js';

/** From `LOG_LEVEL_ERR`, which is 1. */
const LEVELS: readonly (keyof ExtensionLogger)[] = ['error', 'warn', 'info', 'debug'];

/** Works in Latin-1, one character a byte, so that any encoding passes through as it is. */
function format(memory: GuestMemory, formatAddress: number, list: number): Buffer {
  const text = memory.text(formatAddress).toString('latin1');
  let next = list >>> 0;
  const take = (size: number): Buffer => {
    next = Math.ceil(next / size) * size + size;
    return memory.read(next - size, size);
  };
  const args: PrintfArgument[] = [];
  const takeWord = (): number => {
    const word = take(4).readInt32LE();
    args.push({ bits: BigInt(word) });
    return word;
  };
  for (const [, , width, precisionText, size, kind = '%'] of text.matchAll(DIRECTIVE)) {
    if (kind === '%') continue;
    if (width === '*') takeWord();
    const precision = precisionText === '*' ? takeWord() : Number(precisionText ?? -1);
    if (kind === 's') {
      const address = take(4).readUInt32LE();
      const bytes = address === 0 ? undefined : memory.text(address, precision < 0 ? undefined : precision);
      args.push({ bits: BigInt(address), text: bytes?.toString('latin1') ?? '(null)' });
    } else if (size === 'L') {
      // A long double is passed as a pointer. Its directive stays as it is written.
      takeWord();
    } else if (/[feg]/i.test(kind)) args.push({ real: take(8).readDoubleLE() });
    else if (size === 'll' || size === 'j') args.push({ bits: take(8).readBigInt64LE() });
    else takeWord();
  }
  return Buffer.from(formatC(text, args), 'latin1');
}

/** Resolves once the bytes are written, so a slow reader holds the extension back. */
function toStandardOutput(bytes: Buffer): Promise<unknown> {
  return new Promise((resolve: (error: unknown) => void): boolean => process.stdout.write(bytes, resolve));
}

export function consoleFunctions(
  { logger, board }: ExtensionPlatform,
  output: ExtensionOptions['output'] = toStandardOutput,
): Record<string, HostFunction> {
  if (typeof output !== 'function') throw wrongType('output', 'a function that gets bytes', output);
  return {
    async vprintk([text, list]: HostArguments, { memory }: HostCall): Promise<void> {
      await output(format(memory, text, list));
    },

    async llext_vlog([number, name, text, list]: HostArguments, { memory }: HostCall): Promise<void> {
      const [level, module] = [LEVELS[number - 1] ?? 'info', memory.string(name)];
      const message = format(memory, text, list)
        .toString()
        .replace(/\r?\n$/, '');
      if (logger !== undefined) logger[level]({ module }, message);
      else await output(Buffer.from(`${printable(`<${level}> ${module}: ${message}`)}\n`));
    },

    k_msleep([milliseconds]: HostArguments, { signal }: HostCall): Promise<number> {
      return sleep(Math.max(0, milliseconds), 0, { signal });
    },

    k_uptime_get: (): bigint => BigInt(Math.floor(board.now())),
  };
}
