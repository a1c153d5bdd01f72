import { hex } from '../../../text/index.js';
import { decode } from './decode.js';
import { isAmo, isBranch, isCsr, isLoad, isStore, Op, SINK } from './ops.js';

export const REGISTER_NAMES: readonly string[] =
  'zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6'.split(' ');

const MNEMONICS: readonly string[] = Object.keys(Op);

/** One instruction as text. A compressed one is shown as the instruction that it stands for. */
export function disassemble(bits: number, pc: number): string {
  const { op, immediate, ...numbers } = decode(bits | 0, pc);
  const rd = REGISTER_NAMES[numbers.rd % SINK];
  const [rs1, rs2] = [REGISTER_NAMES[numbers.rs1], REGISTER_NAMES[numbers.rs2]];
  const name = MNEMONICS[op] as string;
  if (op <= Op.remu) return `${name} ${rd}, ${rs1}, ${rs2}`;
  if (op <= Op.andi) return `${name} ${rd}, ${rs1}, ${immediate}`;
  if (op <= Op.auipc) return `${name} ${rd}, ${hex((immediate - (op === Op.lui ? 0 : pc)) >>> 12)}`;
  if (op === Op.jal) return `jal ${rd}, ${hex(immediate >>> 0, 8)}`;
  if (isBranch(op)) return `${name} ${rs1}, ${rs2}, ${hex(immediate >>> 0, 8)}`;
  if (op === Op.jalr || isLoad(op)) return `${name} ${rd}, ${immediate}(${rs1})`;
  if (isStore(op)) return `${name} ${rs2}, ${immediate}(${rs1})`;
  if (op === Op.lr) return `lr.w ${rd}, (${rs1})`;
  if (op === Op.sc || isAmo(op)) return `${name}.w ${rd}, ${rs2}, (${rs1})`;
  if (isCsr(op)) return `${name} ${rd}, ${hex(immediate)}, ${op >= Op.csrrwi ? numbers.rs1 : rs1}`;
  if (op === Op.illegal) return 'not an RV32IMAC instruction';
  return op === Op.fenceI ? 'fence.i' : name;
}
