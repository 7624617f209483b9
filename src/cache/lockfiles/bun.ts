// Reads bun.lock, which lists each package under the names of those that it is nested in, such as `app/debug/ms`.
import { isList, isRecord } from "../../base/checks.ts";
import { fieldsOf, parseJsonc } from "../../base/jsonc.ts";
import { digestOf } from "../fs/digest.ts";
import { DEPENDENCY_KINDS } from "../reads/fields.ts";
import { type Beside, edgesOf, importerId, type LockGraph, type LockNode, splitName, textOf } from "./graph.ts";

/** They differ in what Bun accepts and in how overrides are written, and not in how packages are listed. */
const VERSIONS: readonly unknown[] = [1, 2, 3];

/** The effect of these settings shows in the packages that they concern. */
const SHOWN_IN_PACKAGES = ["overrides", "catalog", "catalogs", "patchedDependencies"];

export function readBun(text: string, beside: Beside): LockGraph | undefined {
  const { value, mistake } = parseJsonc(text);
  const lockfile = fieldsOf(value);
  if (mistake || !VERSIONS.includes(lockfile.lockfileVersion)) return undefined;
  const packages = new Map<string, { spelt: string; folder: string | undefined; entry: readonly unknown[] }>();
  for (const [key, entry] of Object.entries(fieldsOf(lockfile.packages))) {
    if (!isList(entry) || typeof entry[0] !== "string") return undefined;
    packages.set(key, { spelt: entry[0], folder: /^workspace:(.*)/.exec(splitName(entry[0])[1])?.[1], entry });
  }
  const finderFrom = (key: string): ((name: string) => string | undefined) => {
    const parents = key.match(/(?:@[^/]+\/)?[^/]+/g) ?? [];
    return (name) => {
      for (let depth = parents.length; depth >= 0; depth--) {
        const path = [...parents.slice(0, depth), name].join("/");
        const found = packages.get(path);
        if (found) return found.folder === undefined ? path : importerId(found.folder);
      }
      return undefined;
    };
  };

  // The lockfile names each patch, but has no digest of it.
  const patches = new Map<string, string>();
  for (const [spelt, path] of Object.entries(fieldsOf(lockfile.patchedDependencies))) {
    const patch = typeof path === "string" ? beside.text(path) : undefined;
    if (patch === undefined) return undefined;
    patches.set(spelt, digestOf(patch));
  }

  const [nodes, importers] = [new Map<string, LockNode>(), new Map<string, string>()];
  const [places, unclaimed] = [new Map([["", [""]]]), new Map(patches)];
  for (const [key, { spelt, folder, entry }] of packages) {
    unclaimed.delete(spelt);
    if (folder !== undefined) places.set(folder, [...(places.get(folder) ?? []), key]);
    else {
      const edges = edgesOf(fieldsOf(entry.find(isRecord)), finderFrom(key));
      nodes.set(key, { text: JSON.stringify([entry, patches.get(spelt)]), edges });
    }
  }
  for (const [folder, entry] of Object.entries(fieldsOf(lockfile.workspaces))) {
    const edges = places.get(folder)?.flatMap((key) => edgesOf(fieldsOf(entry), finderFrom(key)));
    if (edges) nodes.set(importerId(folder), { text: folder + textOf(fieldsOf(entry), DEPENDENCY_KINDS), edges });
    importers.set(folder || ".", importerId(folder));
  }
  const settings = textOf(lockfile, ["workspaces", "packages", ...SHOWN_IN_PACKAGES]);
  return { global: settings + JSON.stringify([...unclaimed]), importers, nodes };
}
