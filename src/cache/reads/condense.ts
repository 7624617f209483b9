// Shortens the part of a read set that lies in installed packages, where a compiler looks in vain for thousands of files.
// The shorter set says no less. It misses a little more often: when a package gets a file that nothing looked for.
import { childOf, parentOf } from "../../base/paths.ts";
import { kindAt } from "../fs/stamp.ts";
import { listOf } from "./contents.ts";
import { newTouch, type Touch, type Touches } from "./touches.ts";
import type { Unkeyed } from "./unkeyed.ts";

/** From this many absent paths in one folder, the list of that folder stands for them. */
const SEVERAL = 3;

/** Gives the lists that stand for the `missing` paths. Those that no list can stand for get a touch of their own. */
export function listsForMissing(touches: Touches, unkeyed: Unkeyed): Map<string, Touch> {
  const lists = new Map<string, Touch>();
  touches.missing?.forEach((names, folder) => {
    const isPlain =
      unkeyed.isPlainPackageFolder(folder) && !unkeyed.hasExclusionsIn(folder) && !touches.all.get(folder)?.lists;
    // A list may leave out the names of caches and of nested packages.
    const lacks =
      isPlain && names.size >= SEVERAL ? [...names].filter((name) => !/^[._]|^node_modules$/.test(name)) : [];
    if (lacks.length > 0) lists.set(listOf(folder), { ...newTouch(undefined, false), lacks });
    if (lacks.length < names.size)
      for (const name of names) if (!lacks.includes(name)) touches.noteAbsent(childOf(folder, name));
  });
  return lists;
}

/** That an installed folder exists follows from a file in it. */
export function dropImpliedFolders(reads: Map<string, Touch>): void {
  const occupied = new Set<string>();
  reads.forEach(
    ({ before }, item) => kindAt(before) === "f" && item.includes("node_modules/") && occupied.add(parentOf(item)),
  );
  for (const folder of occupied) {
    const touch = reads.get(folder);
    if (kindAt(touch?.before) === "d" && !touch?.isUnsteady) reads.delete(folder);
    if (folder.includes("/")) occupied.add(parentOf(folder));
  }
}
