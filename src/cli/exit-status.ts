/** The statuses that all commands share. After a signal it is 128 and the signal's number, as in a shell. */
export const ExitStatus = {
  ok: 0,
  /** The work failed, or found a fault. */
  failed: 1,
  /** The arguments are wrong, and nothing was done. */
  usage: 2,
  /** As `timeout` has it. */
  timedOut: 124,
} as const;
