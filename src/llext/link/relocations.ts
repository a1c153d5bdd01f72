// The relocations of the RISC-V psABI, for RV32: what each computes, and the field that it writes.
import { checkInteger, WesterlyError } from '../../core/errors.js';

export const R = {
  none: 0,
  relative: 3,
  jumpSlot: 5,
  jal: 17,
  call: 18,
  callPlt: 19,
  gotHi20: 20,
  pcrelHi20: 23,
  pcrelLo12I: 24,
  pcrelLo12S: 25,
  got32Pcrel: 41,
  align: 43,
  relax: 51,
  setUleb128: 60,
  subUleb128: 61,
} as const;

interface Field {
  readonly bytes: number;
  /** A jump reaches from `-reach` to `reach - 2`. The other fields wrap, as RV32's addresses do. */
  readonly reach?: number;
  write(code: Buffer, at: number, value: number): void;
}

interface Kind {
  readonly name: string;
  readonly field: Field;
  /** Whether the field's own address is subtracted. */
  readonly isRelative: boolean;
}

/** Bits `high` to `low` of a value, moved so that `low` is at `to`. */
const bits = (value: number, high: number, low: number, to: number): number =>
  ((value >>> low) & ((1 << (high - low + 1)) - 1)) << to;

/** The upper half rounds up, because the lower one is sign-extended. */
export const upperHalf = (value: number): number => (value + 0x800) & 0xffff_f000;

function immediate(bytes: 2 | 4, encode: (value: number) => number, mask: number = encode(-1)): Field {
  return {
    bytes,
    write(code: Buffer, at: number, value: number): void {
      code.writeUIntLE(((code.readUIntLE(at, bytes) & ~mask) | encode(value)) >>> 0, at, bytes);
    },
  };
}

const WORD = immediate(4, (v: number): number => v);
const U_TYPE = immediate(4, upperHalf, 0xffff_f000);
const I_TYPE = immediate(4, (v: number): number => v << 20);
const S_TYPE = immediate(4, (v: number): number => bits(v, 11, 5, 25) | bits(v, 4, 0, 7));
const B_TYPE = immediate(
  4,
  (v: number): number => bits(v, 12, 12, 31) | bits(v, 10, 5, 25) | bits(v, 4, 1, 8) | bits(v, 11, 11, 7),
);
const J_TYPE = immediate(
  4,
  (v: number): number => bits(v, 20, 20, 31) | bits(v, 10, 1, 21) | bits(v, 11, 11, 20) | bits(v, 19, 12, 12),
);
const CB_TYPE = immediate(
  2,
  (v: number): number => bits(v, 8, 8, 12) | bits(v, 4, 3, 10) | bits(v, 7, 6, 5) | bits(v, 2, 1, 3) | bits(v, 5, 5, 2),
);
const CJ_TYPE = immediate(2, (v: number): number => {
  const upper = bits(v, 11, 11, 12) | bits(v, 4, 4, 11) | bits(v, 9, 8, 9) | bits(v, 10, 10, 8);
  return upper | bits(v, 6, 6, 7) | bits(v, 7, 7, 6) | bits(v, 3, 1, 3) | bits(v, 5, 5, 2);
});
const CALL_PAIR: Field = {
  bytes: 8,
  write(code: Buffer, at: number, value: number): void {
    U_TYPE.write(code, at, value);
    I_TYPE.write(code, at + 4, value);
  },
};
const NOTHING: Field = { bytes: 0, write(): void {} };

type Combine = (old: bigint, value: bigint) => bigint;
const set: Combine = (_: bigint, value: bigint): bigint => value;
const add: Combine = (old: bigint, value: bigint): bigint => old + value;
const subtract: Combine = (old: bigint, value: bigint): bigint => old - value;

function word(width: number, combine: Combine): Field {
  const bytes = Math.ceil(width / 8);
  const mask = (1n << BigInt(width)) - 1n;
  return {
    bytes,
    write(code: Buffer, at: number, value: number): void {
      const old = bytes === 8 ? code.readBigUInt64LE(at) : BigInt(code.readUIntLE(at, bytes));
      const next = (old & ~mask) | (combine(old, BigInt(value)) & mask);
      if (bytes === 8) code.writeBigUInt64LE(next, at);
      else code.writeUIntLE(Number(next), at, bytes);
    },
  };
}

/** The number keeps the length that the assembler gave it. */
const ULEB128: Field = {
  bytes: 1,
  write(code: Buffer, at: number, value: number): void {
    let last = at;
    while (last < code.length && (code[last] as number) >= 0x80) last++;
    if (last === code.length) throw new WesterlyError('ENOEXEC', 'its number runs past the end of the section');
    if (value < 0 || value >= 128 ** (last - at + 1)) {
      throw new WesterlyError('ENOEXEC', `${value} does not fit its ${last - at + 1} bytes`);
    }
    for (let next = at, rest = value; next <= last; next++, rest = Math.floor(rest / 128)) {
      code[next] = (rest % 128) | (next < last ? 0x80 : 0);
    }
  },
};

const absolute = (name: string, field: Field): Kind => ({ name, field, isRelative: false });
const relative = (name: string, field: Field): Kind => ({ name, field, isRelative: true });

const KINDS: Readonly<Record<number, Kind>> = {
  0: absolute('NONE', NOTHING),
  1: absolute('32', WORD),
  2: absolute('64', word(64, set)),
  3: absolute('RELATIVE', WORD),
  5: absolute('JUMP_SLOT', WORD),
  16: relative('BRANCH', { ...B_TYPE, reach: 2 ** 12 }),
  17: relative('JAL', { ...J_TYPE, reach: 2 ** 20 }),
  18: relative('CALL', CALL_PAIR),
  19: relative('CALL_PLT', CALL_PAIR),
  20: relative('GOT_HI20', U_TYPE),
  23: relative('PCREL_HI20', U_TYPE),
  24: absolute('PCREL_LO12_I', I_TYPE),
  25: absolute('PCREL_LO12_S', S_TYPE),
  26: absolute('HI20', U_TYPE),
  27: absolute('LO12_I', I_TYPE),
  28: absolute('LO12_S', S_TYPE),
  33: absolute('ADD8', word(8, add)),
  34: absolute('ADD16', word(16, add)),
  35: absolute('ADD32', word(32, add)),
  36: absolute('ADD64', word(64, add)),
  37: absolute('SUB8', word(8, subtract)),
  38: absolute('SUB16', word(16, subtract)),
  39: absolute('SUB32', word(32, subtract)),
  40: absolute('SUB64', word(64, subtract)),
  41: relative('GOT32_PCREL', WORD),
  43: absolute('ALIGN', NOTHING),
  44: relative('RVC_BRANCH', { ...CB_TYPE, reach: 2 ** 8 }),
  45: relative('RVC_JUMP', { ...CJ_TYPE, reach: 2 ** 11 }),
  51: absolute('RELAX', NOTHING),
  52: absolute('SUB6', word(6, subtract)),
  53: absolute('SET6', word(6, set)),
  54: absolute('SET8', word(8, set)),
  55: absolute('SET16', word(16, set)),
  56: absolute('SET32', WORD),
  57: relative('32_PCREL', WORD),
  59: relative('PLT32', WORD),
  60: absolute('SET_ULEB128', ULEB128),
  61: absolute('SUB_ULEB128', ULEB128),
};

const THREAD_LOCAL: Readonly<Record<number, string>> = {
  6: 'TLS_DTPMOD32',
  8: 'TLS_DTPREL32',
  10: 'TLS_TPREL32',
  21: 'TLS_GOT_HI20',
  22: 'TLS_GD_HI20',
  29: 'TPREL_HI20',
  30: 'TPREL_LO12_I',
  31: 'TPREL_LO12_S',
  32: 'TPREL_ADD',
};
const OTHERS: Readonly<Record<number, string>> = { 4: 'COPY', 58: 'IRELATIVE' };

export function relocationName(type: number): string {
  const name = KINDS[type]?.name ?? THREAD_LOCAL[type] ?? OTHERS[type];
  return name === undefined ? `relocation type ${type}` : `R_RISCV_${name}`;
}

/** Whether a relocation of this type at `place` can be made to lead to `target`. */
export function reaches(type: number, target: number, place: number): boolean {
  const reach = KINDS[type]?.field.reach ?? Number.POSITIVE_INFINITY;
  const distance = (target - place) | 0;
  return distance >= -reach && distance < reach;
}

/** One relocation, with its symbol resolved. */
export interface RelocationSite {
  /** Its number in the psABI. */
  readonly type: number;
  /** Where its field is in the bytes. */
  readonly offset: number;
  /** The address that the field will have. */
  readonly place: number;
  /**
   * The symbol plus the addend. For a GOT type it is the address of the entry, for a `PCREL_LO12` the distance of its
   * upper half, and for a ULEB128 the difference of the pair.
   */
  readonly target: number;
}

/**
 * Writes one RV32 relocation into `bytes`, as Zephyr's `arch_elf_relocate` does. Throws `ENOTSUP` for a type that is
 * not supported and `ENOEXEC` for a target out of reach, and then has changed nothing.
 */
export function applyRelocation(bytes: Uint8Array, site: RelocationSite): void {
  const { type, offset, place, target } = site;
  const kind = KINDS[type];
  if (kind === undefined) {
    const reason = type in THREAD_LOCAL ? 'extensions have no thread-local storage' : 'this type is not supported';
    throw new WesterlyError('ENOTSUP', reason);
  }
  const { field, isRelative } = kind;
  checkInteger('offset', offset, 0, Number.MAX_SAFE_INTEGER);
  checkInteger('place', place, 0, Number.MAX_SAFE_INTEGER);
  checkInteger('target', target, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
  if (offset + field.bytes > bytes.length) throw new WesterlyError('ENOEXEC', 'it lies outside its section');
  const value = isRelative ? (target - place) | 0 : target;
  if (field.reach !== undefined && !reaches(type, target, place)) {
    throw new WesterlyError(
      'ENOEXEC',
      `its target is ${value} bytes away, and it reaches from ${-field.reach} to ${field.reach - 2}. ` +
        'In assembly, use call or tail. In C, build with -fno-reorder-blocks-and-partition',
    );
  }
  if (field.reach !== undefined && value % 2 !== 0) {
    throw new WesterlyError('ENOEXEC', `its target is an odd number of bytes away (${value})`);
  }
  field.write(
    Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    offset,
    value,
  );
}
