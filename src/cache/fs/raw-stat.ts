// Compares a file with its stamp without making a Stats object, whose four Dates cost as much as the system call.
import { statSync } from "node:fs";
import { withBinding } from "./bindings.ts";
import { isStamped, stampOf } from "./stamp.ts";
import { isMissing, statOf } from "./stat.ts";

type RawStat = (
  path: string,
  bigint: false,
  request: undefined,
  throwIfMissing: false,
) => ArrayLike<number> | undefined;

/** Whether the file at `path` has the stamp that starts at `stamps[at]`. */
export type StampCheck = (path: string, stamps: ArrayLike<number>, at: number) => boolean;

function checkWith(stat: RawStat): StampCheck {
  return (path, stamps, at) => {
    let fields: ArrayLike<number> | undefined;
    try {
      fields = stat(path, false, undefined, false);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
    if (!fields) return stamps[at] === -1;
    return (
      fields[8] === stamps[at] &&
      (fields[12] ?? 0) * 1e3 + (fields[13] ?? 0) / 1e6 === stamps[at + 1] &&
      (fields[14] ?? 0) * 1e3 + (fields[15] ?? 0) / 1e6 === stamps[at + 2] &&
      fields[7] === stamps[at + 3]
    );
  };
}

function rawChecks({
  stat,
  lstat,
}: Record<"stat" | "lstat", RawStat>): Record<"stat" | "lstat", StampCheck> | undefined {
  const raw = { stat: checkWith(stat), lstat: checkWith(lstat) };
  const self = import.meta.filename;
  return raw.stat(self, stampOf(statSync(self)), 0) && raw.lstat(`${self}.absent`, [-1], 0) ? raw : undefined;
}

let checks: Record<"stat" | "lstat", StampCheck> | undefined;

export function stampCheck(followLinks: boolean): StampCheck {
  checks ??= withBinding("fs", /^v(20|24)\./, rawChecks) ?? {
    stat: (path, stamps, at) => isStamped(statOf(path, true), stamps, at),
    lstat: (path, stamps, at) => isStamped(statOf(path, false), stamps, at),
  };
  return followLinks ? checks.stat : checks.lstat;
}
