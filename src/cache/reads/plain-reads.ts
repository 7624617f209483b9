// For a task with declared inputs, and for a memoized function: which of its own reads are added to its key.
import { isMatch, Matcher } from "../../base/patterns.ts";
import { kindAt } from "../fs/stamp.ts";
import { lookAt } from "../fs/stat.ts";
import { pathOfRead } from "../scan/scan.ts";
import type { Touch } from "./touches.ts";
import type { Usage } from "./usage.ts";

export interface Declared {
  readonly root: string;
  readonly inputs: readonly string[];
  /** Whether the key covers this path in another way. */
  readonly isCovered?: (path: string, touch: Touch) => boolean;
  /** When it first started a command. What was written later may be that command's work, which stays out of the key. */
  readonly startedAt: number | undefined;
}

/** Removes from the usage all reads but the plain ones that nothing else covers. */
export function keepPlainReads(
  { reads }: Pick<Usage, "reads">,
  { root, inputs, isCovered, startedAt = Infinity }: Declared,
): void {
  const declared = new Matcher(inputs, "inputs", (path) => lookAt(`${root}/${path}`) !== undefined);
  for (const [item, touch] of reads) {
    const [path, kind, isList] = [pathOfRead(item), kindAt(touch.before), item.endsWith("/")];
    const progress = declared.follow(path);
    const isDeclared = isMatch(progress, kind === "d") || (kind === "d" && !isList && progress.length > 0);
    // A body may wait for a file to appear.
    const wasAwaited = !touch.before && touch.isUnsteady;
    const isByCommand = !isList && touch.before !== undefined && kind !== "d" && touch.before.ctimeMs > startedAt;
    const isGone = kind === "d" && startedAt !== Infinity && !lookAt(`${root}/${path}`, true);
    if (isDeclared || wasAwaited || isByCommand || isGone || isCovered?.(path, touch)) reads.delete(item);
  }
}
