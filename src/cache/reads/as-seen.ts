// The listing of a read set as the task saw it. It differs from a scan wherever the project changed meanwhile.
import { childOf } from "../../base/paths.ts";
import { digestOf } from "../fs/digest.ts";
import { stampCheck } from "../fs/raw-stat.ts";
import { kindAt, stampOf } from "../fs/stamp.ts";
import { lookAt, statOf } from "../fs/stat.ts";
import { partFrom } from "../key/fingerprint.ts";
import { encodeListing, type Listing, listingOf, pathOfRead, type ScanData } from "../scan/scan.ts";
import { ABSENT, entriesIn, FOLDER, type FolderEntry, UNKNOWN } from "./contents.ts";
import { Folders } from "./folders.ts";
import type { Reader } from "./query.ts";
import { isSameLook, type Touch } from "./touches.ts";
import { Unkeyed } from "./unkeyed.ts";
import type { Usage } from "./usage.ts";

export interface AsSeen {
  readonly listing: Listing;
  readonly digest: string;
  /** A path whose state the task may have seen, but that can no longer be known. The listing is then no key. */
  readonly changed?: string;
}

/** `scan` was taken after the task had ended. A file that was written after the time `since` counts as changed. */
export function asSeen(reader: Reader, { reads, fields, own, written }: Usage, scan: ScanData, since: number): AsSeen {
  const { root, store, options } = reader;
  const folders = new Folders(root, new Unkeyed(root, store, options, own));
  const now = listingOf(scan);
  const differences = new Map<string, string>();
  let changed: string | undefined;
  reads.forEach((touch, item) => {
    const path = pathOfRead(item);
    let seen = now.get(item);
    if (touch.lacks) {
      // A search in the text rules most names out, at less cost than taking it apart.
      const list = `${seen}/`;
      const isListed = (name: string): boolean =>
        list.includes(`${name}/`) && entriesIn(seen ?? "")?.some((entry) => entry.slice(1) === name) === true;
      if (touch.lacks.some(isListed)) seen = undefined;
    } else if (item.endsWith("/")) {
      const isForeign = (entry: FolderEntry): boolean => !written.has(childOf(path, entry.slice(1)));
      const [first, last = first] =
        touch.lists?.map((entries) => folders.describe(path, entries.filter(isForeign))) ?? [];
      seen = first === last ? first : undefined;
    } else if (!touch.before || kindAt(touch.before) === "d") {
      // A look comes just before its call, so the call may already have found a path that has appeared since.
      const mayHaveAppeared =
        !touch.before && !written.has(path) && since !== Infinity && !isStillAbsent(`${root}/${item}`);
      const isUncertain = mayHaveAppeared || (touch.isUnsteady && !written.has(path));
      const isFolder = (touch.before ?? isUncertain) && kindAt(lookAt(`${root}/${path}`, true)) === "d";
      seen = isFolder && folders.isHollow(path) ? ABSENT : isUncertain ? undefined : touch.before ? FOLDER : ABSENT;
    } else if (hasChanged(root, item, touch, since)) seen = undefined;
    if (seen === undefined) changed ??= item;
    if (seen === undefined || seen !== now.get(item)) differences.set(item, seen ?? (touch.before ? UNKNOWN : ABSENT));
  });
  for (const [item, seen] of fields) {
    if (seen === now.get(item)) continue;
    changed ??= item;
    differences.set(item, seen);
  }
  if (differences.size === 0) return { listing: now, digest: scan.digest };
  const listing = new Map(partFrom(new Map([...now, ...differences])));
  return { listing, digest: digestOf(encodeListing(listing)), changed };
}

/** Whether a file or a link is no longer what the task saw. The look is taken now, and so after its digest. */
export function hasChanged(root: string, item: string, { before, isUnsteady, written }: Touch, since: number): boolean {
  const [path, isFollowed] = [`${root}/${pathOfRead(item)}`, item.endsWith("/.")];
  if (before && !isUnsteady && before.ctimeMs <= since && stampCheck(isFollowed)(path, stampOf(before), 0))
    return false;
  const now = lookAt(path, isFollowed);
  if (isUnsteady || !isSameLook(before, now)) return true;
  if (!now || kindAt(now) === "d" || kindAt(now) === "s" || written !== "no") return false;
  // An edit that keeps the size and the mtime still changes the ctime. So does a new hard link, which is no edit.
  return (now.ctimeMs !== before?.ctimeMs || now.ctimeMs > since) && statOf(path, true)?.nlink === 1;
}

function isStillAbsent(path: string): boolean {
  try {
    return stampCheck(false)(path, stampOf(undefined), 0);
  } catch {
    // A path that may not be looked at counts as absent.
    return true;
  }
}
