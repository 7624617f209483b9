// The listing of a read set as the task saw it. It differs from a scan wherever the project changed meanwhile.
import { childOf } from "../../base/paths.ts";
import { kindAt } from "../fs/stamp.ts";
import { lookAt, statOf } from "../fs/stat.ts";
import { compareText, type Listing, listingOf, pathOfRead, type ScanData } from "../scan/scan.ts";
import { ABSENT, FOLDER, type FolderEntry } from "./contents.ts";
import { Folders } from "./folders.ts";
import type { Reader } from "./query.ts";
import { isSameLook, type Touch } from "./touches.ts";
import { Unkeyed } from "./unkeyed.ts";
import type { Usage } from "./usage.ts";

export interface AsSeen {
  readonly listing: Listing;
  /** A path whose state the task may have seen, but that can no longer be known. The listing is then no key. */
  readonly changed?: string;
}

/** `scan` was taken after the task had ended. A file that was written after the time `since` counts as changed. */
export function asSeen(reader: Reader, { reads, own, written }: Usage, scan: ScanData, since: number): AsSeen {
  const { root, store, options } = reader;
  const folders = new Folders(root, new Unkeyed(root, store, options, own));
  const now = listingOf(scan);
  const listing = new Map<string, string>();
  let changed: string | undefined;
  for (const item of [...reads.keys()].toSorted(compareText)) {
    const [touch, path, content] = [reads.get(item) as Touch, pathOfRead(item), now.get(item)];
    let seen = content;
    if (item.endsWith("/")) {
      const isForeign = (entry: FolderEntry): boolean => !written.has(childOf(path, entry.slice(1)));
      const [first, last = first] =
        touch.lists?.map((entries) => folders.describe(path, entries.filter(isForeign))) ?? [];
      seen = first === last ? first : undefined;
    } else if (!touch.before || kindAt(touch.before) === "d") {
      const isHollow = content === ABSENT && kindAt(lookAt(`${root}/${path}`, true)) === "d";
      seen = isHollow ? ABSENT : touch.isUnsteady && !written.has(path) ? undefined : touch.before ? FOLDER : ABSENT;
    } else if (hasChanged(root, item, touch, since)) seen = undefined;
    if (seen === undefined) changed ??= item;
    listing.set(item, seen ?? "changed");
  }
  return { listing, changed };
}

/** Whether a file or a link is no longer what the task saw. The look is taken now, and so after its digest. */
export function hasChanged(root: string, item: string, { before, isUnsteady, written }: Touch, since: number): boolean {
  const path = `${root}/${pathOfRead(item)}`;
  const now = lookAt(path, item.endsWith("/."));
  if (isUnsteady || !isSameLook(before, now)) return true;
  if (!now || kindAt(now) === "d" || kindAt(now) === "s" || written !== "no") return false;
  // An edit that keeps the size and the mtime still changes the ctime. So does a new hard link, which is no edit.
  return (now.ctimeMs !== before?.ctimeMs || now.ctimeMs > since) && statOf(path, true)?.nlink === 1;
}
