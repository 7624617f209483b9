// The sizes past which ntask refuses, instead of running out of memory or disk. docs/caching.md states them.

export const LIMITS = {
  tasks: 200_000,
  /** Files and folders that one task's inputs, or its outputs, may reach. */
  paths: 500_000,
  /** The patterns that the braces of one pattern may stand for. */
  variants: 100_000,
  entryBytes: 100e9,
  logBytes: 4 * 2 ** 30,
} as const;

export class LimitExceeded extends Error {}
