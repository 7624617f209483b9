// Shortens the part of a read set that lies in installed packages, where a compiler looks in vain for thousands of files.
// The shorter set says no less. It misses a little more often: when a package gets a file that nothing looked for.
import { nameOf, parentOf } from "../../base/paths.ts";
import { kindAt } from "../fs/stamp.ts";
import { pathOfRead } from "../scan/scan.ts";
import { listOf } from "./contents.ts";
import type { Touch } from "./touches.ts";
import type { Unkeyed } from "./unkeyed.ts";
import type { Usage } from "./usage.ts";

/** From this many absent paths in one folder, the list of that folder stands for them. */
const SEVERAL = 3;

export function condense({ reads }: Usage, unkeyed: Unkeyed): void {
  const absent = new Map<string, string[]>();
  const occupied = new Set<string>();
  reads.forEach(({ before, written, isUnsteady }, item) => {
    if (!item.includes("node_modules/") || item !== pathOfRead(item) || written !== "no" || isUnsteady) return;
    const folder = parentOf(item);
    if (kindAt(before) === "f") occupied.add(folder);
    else if (!before && !absent.get(folder)?.push(item)) absent.set(folder, [item]);
  });
  for (const [folder, all] of absent) {
    if (all.length < SEVERAL || !unkeyed.isPlainPackageFolder(folder) || reads.has(listOf(folder))) continue;
    const items = all.filter((item) => !unkeyed.isUnlisted(item, false));
    reads.set(listOf(folder), { ...(reads.get(all[0] ?? "") as Touch), lacks: items.map(nameOf) });
    for (const item of items) reads.delete(item);
  }
  // That a folder exists follows from a file in it.
  for (const folder of occupied) {
    const touch = reads.get(folder);
    if (kindAt(touch?.before) === "d" && !touch?.isUnsteady) reads.delete(folder);
    if (folder.includes("/")) occupied.add(parentOf(folder));
  }
}
