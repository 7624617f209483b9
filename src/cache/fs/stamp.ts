// The stat shortcut: when a file's size, times and inode prove that it has not changed.
import type { Stats } from "node:fs";

/** What one look at a path shows. It is the part of `Stats` that ntask uses. */
export type Look = Readonly<Pick<Stats, "mode" | "size" | "mtimeMs" | "ctimeMs" | "ino">>;

/** Size, mtime, ctime and inode. */
export type Stamp = readonly [number, number, number, number];
export const STAMP_LENGTH = 4;

const ABSENT: Stamp = [-1, 0, 0, 0];

/** Kernels stamp files from a clock that ticks every 1 to 16 ms. */
const FINE_TICK = 25;
/** FAT counts in steps of two seconds, and some network file systems in whole ones. */
const COARSE_TICK = 2000;

export function stampOf(stats: Look | undefined): Stamp {
  return stats ? [stats.size, stats.mtimeMs, stats.ctimeMs, stats.ino] : ABSENT;
}

export function isStamped(stats: Look | undefined, stamps: ArrayLike<number>, at = 0): boolean {
  if (!stats) return stamps[at] === -1;
  return (
    stats.size === stamps[at] &&
    stats.mtimeMs === stamps[at + 1] &&
    stats.ctimeMs === stamps[at + 2] &&
    stats.ino === stamps[at + 3]
  );
}

/** Whether the file could change again within the same tick, and so keep its stamp: git's racy-index rule. */
export function isRacy(stamps: ArrayLike<number>, at: number, lookedAt: number): boolean {
  const mtime = stamps[at + 1] ?? 0;
  const ctime = stamps[at + 2] ?? 0;
  return Math.max(mtime, ctime) + (ctime % 1000 === 0 ? COARSE_TICK : FINE_TICK) > lookedAt;
}

const KINDS: Readonly<Record<number, string>> = { 8: "f", 4: "d", 10: "l" };

/** `f` file, `d` folder, `l` link, `s` socket or other special file, `-` absent. */
export const kindAt = (look: Pick<Look, "mode"> | undefined): string => (look ? (KINDS[look.mode >> 12] ?? "s") : "-");
