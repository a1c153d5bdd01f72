/** What `checkMemory` finds. `westerly memory --json` prints it as it is. Later releases may add fields. */
export interface MemoryReport {
  /** Of the report's format. */
  readonly version: 1;
  /** Whether there is no error. */
  readonly ok: boolean;
  /** Every memory of the tree, and every region of the other domains, in order of address. */
  readonly map: readonly {
    readonly path: string;
    readonly label: string | undefined;
    readonly base: number;
    readonly size: number;
    /** `other` is what this board has no model for, such as flash, and what another domain reserves. */
    readonly kind: 'ram' | 'sdram' | 'other';
    /** Left out where all masters may do everything. `permissions` is the suffix of an `NRF_PERM_*` macro, or `none`. */
    readonly rights?: readonly { readonly owner: number; readonly permissions: string }[] | undefined;
    /** The name of the other domain that reserves the region. */
    readonly domain?: string | undefined;
    /** The path of the timing adapter in front of it. */
    readonly adapter?: string | undefined;
  }[];
  /** The SDRAM banks that are configured. */
  readonly sdram: readonly {
    /** The bank's node. */
    readonly path: string;
    readonly bank: number;
    readonly base: number;
    /** What the geometry gives. */
    readonly size: number;
    /** The FMC's input clock. */
    readonly clockHz: number | undefined;
    /** The chip's clock. */
    readonly sdramClockHz: number | undefined;
  }[];
  /**
   * The speed of each timed memory under each workload, in virtual time, so the same on every run. Cycles are those of
   * the bus, which for SDRAM is the FMC's input clock. Empty when the configuration has an error, as nothing boots then.
   */
  readonly figures: readonly {
    readonly path: string;
    readonly workload: string;
    /** With many 64-byte transfers in flight. */
    readonly bytesPerCycle: number;
    readonly bytesPerSecond: number | undefined;
    /** Of one 64-byte transfer at a time. */
    readonly meanLatencyCycles: number;
    readonly maxLatencyCycles: number;
    /** From 0 to 1. Left out for what is not SDRAM, as is the next. */
    readonly rowHitRate?: number | undefined;
    readonly refreshStalls?: number | undefined;
  }[];
  /** The pattern test of each memory. Empty when the configuration has an error. */
  readonly tests: readonly {
    readonly path: string;
    readonly masters: number;
    readonly patterns: readonly string[];
    /** The bytes that each pattern covered. */
    readonly bytes: number;
    readonly wrongBytes: number;
  }[];
  /**
   * For each owned region, how many kinds of access went through. Each owner, and one that is not listed, tries each
   * kind in each security state. Empty when the configuration has an error.
   */
  readonly protection: readonly { readonly path: string; readonly allowed: number; readonly refused: number }[];
  /** Broken rules, each as `FILE:LINE: PATH: MESSAGE [RULE]`. */
  readonly warnings: readonly string[];
  /** Values that the hardware cannot take, and tests that failed, in the same form. */
  readonly errors: readonly string[];
}

export type MemoryMapEntry = MemoryReport['map'][number];
export type MemoryRight = NonNullable<MemoryMapEntry['rights']>[number];
export type SdramEntry = MemoryReport['sdram'][number];
export type MemoryFigure = MemoryReport['figures'][number];
export type PatternResult = MemoryReport['tests'][number];
export type ProtectionResult = MemoryReport['protection'][number];
