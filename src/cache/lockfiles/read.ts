// Picks the reader for a lockfile. This file and the readers are loaded only when a lockfile has to be parsed.
import { readBun } from "./bun.ts";
import type { Beside, LockGraph, Reader } from "./graph.ts";
import { readNpm } from "./npm.ts";
import { readPnpm } from "./pnpm.ts";
import { readBerry } from "./yarn-berry.ts";
import { readClassic } from "./yarn-classic.ts";
import { isBerry } from "./yarn-requests.ts";

const READERS: Readonly<Record<string, Reader>> = {
  "package-lock.json": readNpm,
  "npm-shrinkwrap.json": readNpm,
  "pnpm-lock.yaml": readPnpm,
  "yarn.lock": (text, beside) => (isBerry(text) ? readBerry : readClassic)(text, beside),
  "bun.lock": readBun,
};

/** Whether a slice can change while the lockfile does not. */
export const usesFilesBeside = (name: string): boolean => name === "yarn.lock" || name === "bun.lock";

/** Gives nothing for a lockfile that is not understood, which then counts as a whole. */
export function readLockfile(name: string, text: string, beside: Beside): LockGraph | undefined {
  if (/^(<{7}|={7}|>{7})/m.test(text)) return undefined;
  try {
    return READERS[name]?.(text, beside);
  } catch {
    // The package manager is the one to complain of a malformed file.
    return undefined;
  }
}
