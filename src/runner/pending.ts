// A task's inputs as they will be once its dependencies have written their outputs. A prediction keys tasks on those.
import { childOf, foldersAbove, nameOf, parentOf } from "../base/paths.ts";
import { Matcher } from "../base/patterns.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { partFrom } from "../cache/key/fingerprint.ts";
import { ABSENT, describeEntries, describeLink, entriesIn, FOLDER, type FolderEntry } from "../cache/reads/contents.ts";
import { encodeListing, type Listing, listingOf, pathOfRead, type ScanData } from "../cache/scan/scan.ts";
import { describeInput, type Output } from "../cache/store/output.ts";
import type { CachedTask } from "../define/project.ts";
import type { Inputs } from "./task/keyed.ts";

/** The outputs that a task will have written by the time its dependents are keyed, and that are not on disk yet. */
export interface Pending {
  /** Whether what is at this path now will be gone. */
  readonly replaces: (path: string) => boolean;
  readonly outputs: readonly Output[];
}

export function inputsAfter(task: CachedTask, scan: ScanData, pending: readonly Pending[]): Inputs {
  if (pending.length === 0) return { digest: scan.digest, listing: () => listingOf(scan) };
  const inputs = new Matcher(task.cache.inputs ?? [], "inputs");
  const kept = [...listingOf(scan)].filter(([path]) => !pending.some(({ replaces }) => replaces(path)));
  const coming = pending
    .flatMap(({ outputs }) => outputs)
    .flatMap((output) =>
      output.type === "file" && inputs.matches(output.path)
        ? [[output.path, describeInput(output.digest, output.mode)] as const]
        : [],
    );
  const files = partFrom([...kept, ...coming]);
  return { digest: digestOf(encodeListing(files)), listing: () => new Map(files) };
}

/** The same for the listing of a read set. */
export function readsAfter(listing: Listing, pending: readonly Pending[]): Listing {
  const isReplaced = (path: string): boolean => pending.some(({ replaces }) => replaces(path));
  const contents = new Map<string, string>();
  const entries = new Map<string, Set<FolderEntry>>();
  const add = (path: string, kind: string, content: string): void => {
    contents.set(path, content);
    entries.set(parentOf(path), (entries.get(parentOf(path)) ?? new Set()).add(kind + nameOf(path)));
  };
  for (const output of pending.flatMap(({ outputs }) => outputs)) {
    for (const folder of foldersAbove(output.path)) add(folder, "d", FOLDER);
    if (output.type === "file") add(output.path, "f", describeInput(output.digest, output.mode));
    else if (output.type === "link") add(output.path, "l", describeLink(output.target));
    else add(output.path, "d", FOLDER);
  }
  const after = (item: string, content: string): string => {
    const path = pathOfRead(item);
    if (!item.endsWith("/")) return contents.get(path) ?? (isReplaced(path) ? ABSENT : content);
    const kept = entriesIn(content)?.filter((entry) => !isReplaced(childOf(path, entry.slice(1))));
    const exists = contents.get(path) === FOLDER || (kept !== undefined && !isReplaced(path));
    return exists ? describeEntries([...new Set([...(kept ?? []), ...(entries.get(path) ?? [])])]) : ABSENT;
  };
  return new Map(Array.from(listing, ([item, content]) => [item, after(item, content)]));
}
