import { WesterlyError } from '../../core/errors.js';
import { hex, printable } from '../../text/index.js';
import { disassemble, REGISTER_NAMES } from './cpu/disassemble.js';
import { Cause, causeName } from './cpu/traps.js';
import type { HartState } from './protocol.js';

/** Names an address, as in `main+0x1c`. */
export type Symbolizer = (address: number) => string | undefined;

export function describePlace(address: number, symbolize: Symbolizer): string {
  const symbol = symbolize(address);
  return symbol === undefined ? hex(address, 8) : `${hex(address, 8)} <${printable(symbol)}>`;
}

function describeTrap({ hartId, pc, mode, registers, trap }: HartState, symbolize: Symbolizer): string {
  const { cause = 0, value = 0, instruction, reason } = trap ?? {};
  const lines = [
    `Hart ${hartId} took a trap with no handler: ${causeName(cause)} (mcause ${cause < 2 ** 31 ? cause : hex(cause, 8)})`,
    `  pc           ${describePlace(pc, symbolize)}, in ${mode} mode`,
  ];
  if (instruction !== undefined) {
    const bits = instruction.toString(16).padStart((instruction & 3) === 3 ? 8 : 4, '0');
    lines.push(`  instruction  ${bits}  ${disassemble(instruction, pc)}`);
  }
  if (cause === Cause.fetchFault || (cause >= Cause.loadMisaligned && cause <= Cause.storeFault)) {
    lines.push(`  address      ${describePlace(value, symbolize)}`);
  }
  if (reason !== undefined) lines.push(`  reason       ${printable(reason)}`);
  lines.push(`  ra           ${describePlace(registers[1] as number, symbolize)}`, '');
  const cells = registers.map(
    (word: number, index: number): string => `${REGISTER_NAMES[index]?.padStart(6)} ${hex(word, 8)}`,
  );
  for (let first = 0; first < cells.length; first += 4) lines.push(cells.slice(first, first + 4).join(''));
  return lines.join('\n');
}

/** A trap that the firmware has no handler for. Its code is `ETRAP`, and its message the whole report. */
export class TrapError extends WesterlyError {
  override name = 'TrapError';
  /** The hart as the trap left it. */
  readonly hart: HartState;

  /** @internal */
  constructor(hart: HartState, symbolize: Symbolizer) {
    super('ETRAP', describeTrap(hart, symbolize));
    this.hart = hart;
  }
}
