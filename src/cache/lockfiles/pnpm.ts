// Reads pnpm-lock.yaml, where each dependency names the very package that it leads to, with its peers and its patch.
import { posix } from "node:path";
import { fieldsOf } from "../../base/jsonc.ts";
import { foldersAbove } from "../../base/paths.ts";
import { type Edge, type Fields, importerId, type LockGraph, type LockNode, textOf } from "./graph.ts";
import { yamlDocuments } from "./yaml.ts";

export const PNPM_GROUPS = ["dependencies", "devDependencies", "optionalDependencies"];

/** The flags follow from how the whole workspace uses a package. */
const PASSED_OVER = [...PNPM_GROUPS, "specifiers", "dev", "optional", "deprecated"];

/** The effect of these settings shows in the packages that they concern. */
const SHOWN_IN_PACKAGES = ["overrides", "catalogs", "patchedDependencies", "packageExtensionsChecksum", "time"];

/** How each major version of the format makes an id from a name and a version. */
const IDS: Readonly<Record<string, (name: string, version: string) => string>> = {
  5: (name, version) => `/${name}/${version}`,
  6: (name, version) => `/${name}@${version}`,
  9: (name, version) => `${name}@${version}`,
};

/** From version 9 on, `packages` says what a package is, and `snapshots` what it depends on. */
export const pnpmSnapshots = (lockfile: Fields): Fields => fieldsOf(lockfile.snapshots ?? lockfile.packages);
export const pnpmVersion = (dependency: unknown): unknown => fieldsOf(dependency).version ?? dependency;

export function readPnpm(text: string): LockGraph | undefined {
  // An earlier document of the file locks pnpm itself and its plugins.
  const earlier = yamlDocuments(text);
  const lockfile = fieldsOf(earlier.pop());
  const idOf = IDS[/^\d+(?=\.|$)/.exec(String(lockfile.lockfileVersion))?.[0] ?? ""];
  if (!idOf) return undefined;
  const [folders, snapshots] = [fieldsOf(lockfile.importers), pnpmSnapshots(lockfile)];

  const edgeTo = (name: string, kind: string, version: string, from: string): Edge => {
    if (!version.startsWith("link:")) {
      // An alias has a whole id for its version.
      const id = idOf(name, version);
      return { name, note: kind, to: Object.hasOwn(snapshots, id) ? id : version };
    }
    // A link may lead to a folder within a package, such as the one that it publishes.
    const target = posix.join(from, version.slice("link:".length));
    const home = [target, ...foldersAbove(target)].find((folder) => Object.hasOwn(folders, folder));
    return { name, note: `${kind} ${target}`, to: importerId(home ?? ".") };
  };
  const edgesIn = (entry: Fields, from: string): Edge[] =>
    PNPM_GROUPS.flatMap((kind) =>
      Object.entries(fieldsOf(entry[kind])).map(([name, one]) => edgeTo(name, kind, String(pnpmVersion(one)), from)),
    );

  const nodes = new Map<string, LockNode>();
  const add = (id: string, entry: Fields, from: string): unknown =>
    nodes.set(id, { text: id + textOf(entry, PASSED_OVER), edges: edgesIn(entry, from) });
  for (const [folder, entry] of Object.entries(folders)) add(importerId(folder), fieldsOf(entry), folder);
  for (const [id, snapshot] of Object.entries(snapshots)) {
    const about = lockfile.snapshots ? fieldsOf(lockfile.packages)[id.replace(/\(.*\)$/, "")] : snapshot;
    if (fieldsOf(about).resolution) add(id, { ...fieldsOf(about), ...fieldsOf(snapshot) }, ".");
  }
  return {
    global: textOf(lockfile, ["importers", "packages", "snapshots", ...SHOWN_IN_PACKAGES]) + JSON.stringify(earlier),
    importers: new Map(Object.keys(folders).map((folder) => [folder, importerId(folder)])),
    nodes,
  };
}
