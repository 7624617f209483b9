// The `runtime` part of a key: Node's version, the platform and the lockfiles.
import { dirname } from "node:path";
import { statOf } from "../fs/stat.ts";
import { isSlice } from "../lockfiles/slice.ts";
import type { Listing } from "../scan/scan.ts";
import type { Query } from "../scan/walk.ts";
import { type Part, partFrom } from "./fingerprint.ts";

export const LOCKFILES = [
  "package-lock.json",
  "npm-shrinkwrap.json",
  "pnpm-lock.yaml",
  "yarn.lock",
  "bun.lock",
  "bun.lockb",
];

/** Each lockfile comes with its content as a scan lists it, or with a slice of it. */
export function runtimePart(lockfiles: Listing): Part {
  const digests = [...lockfiles].map(([path, item]) => [path, isSlice(item) ? item : item.slice(0, 64)] as const);
  const node = process.versions.node.split(".")[0] ?? "";
  return partFrom([["Node", node], ["OS", process.platform], ["CPU", process.arch], ...digests]);
}

/** The root's lockfiles, or in a package of a larger repository the nearest ones above it. */
export function lockfilesOf(root: string): Query {
  const patterns = [...LOCKFILES];
  for (let folder = root, up = ""; ; folder = dirname(folder), up += "../") {
    const found = LOCKFILES.filter((name) => statOf(`${folder}/${name}`, true));
    if (up !== "") patterns.push(...found.map((name) => up + name));
    if (found.length > 0 || statOf(`${folder}/.git`, false) || dirname(folder) === folder)
      return { role: "inputs", patterns };
  }
}
