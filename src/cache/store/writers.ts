// The processes that are adding to a store right now. A trim leaves their unfinished work alone.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../base/errors.ts";
import { namesIn, uniqueName } from "../fs/files.ts";
import { tryLock } from "../fs/lock.ts";
import { statOf } from "../fs/stat.ts";
import type { Store } from "./store.ts";

/** Allows for the file system's clock being coarser than, or a little behind, this machine's. */
const CLOCK_SLACK = 2000;

const folderOf = (store: Store): string => join(store.folder.path, "writers");

/** Returns the function to call when the last entry has been written. */
export function beginWriting(store: Store): () => void {
  const isNew = !statOf(store.folder.path, true);
  store.folder.prepare();
  try {
    // An empty store needs no trim to learn its size.
    if (isNew) writeFileSync(store.ledgerPath(), `${Date.now()} 0`, { flag: "wx" });
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
  const lock = tryLock(join(folderOf(store), `${Date.now()}_${uniqueName()}`));
  return "release" in lock ? lock.release : (): void => {};
}

/** When the earliest live writer began, and whether any writer had died. The files of dead writers are removed. */
export function otherWriters(store: Store): { since: number; someDied: boolean } {
  let since = Infinity;
  let someDied = false;
  for (const name of namesIn(folderOf(store))) {
    const lock = tryLock(join(folderOf(store), name));
    if ("release" in lock) lock.release();
    else since = Math.min(since, (Number.parseInt(name, 10) || 0) - CLOCK_SLACK);
    someDied ||= "release" in lock;
  }
  return { since, someDied };
}
