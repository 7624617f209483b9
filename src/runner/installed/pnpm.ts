// Compares pnpm's lockfile with node_modules/.pnpm/lock.yaml, which is the part of a lockfile that pnpm has installed.
import { fieldsOf } from "../../base/jsonc.ts";
import { type Fields, namesIn, splitName } from "../../cache/lockfiles/graph.ts";
import { PNPM_GROUPS, pnpmSnapshots, pnpmVersion } from "../../cache/lockfiles/pnpm.ts";
import { yamlDocuments } from "../../cache/lockfiles/yaml.ts";
import { disagreement, firstOf } from "./disagreement.ts";

/** An earlier document of the file locks pnpm itself. */
const parse = (text: string): Fields => fieldsOf(yamlDocuments(text).at(-1));

/** Before version 9 of the format, a project without a workspace is its own only importer. */
const importersOf = (lockfile: Fields): Fields => fieldsOf(lockfile.importers ?? { ".": lockfile });
const isLink = (version: unknown): boolean => typeof version === "string" && version.startsWith("link:");

export function comparePnpm(lockfile: string, state: string): string | undefined {
  if (lockfile === state) return undefined;
  const [locked, installed] = [parse(lockfile), parse(state)];
  if (locked.lockfileVersion !== installed.lockfileVersion) return undefined;
  const [importers, graph] = [importersOf(locked), pnpmSnapshots(locked)];
  const present = Object.entries(importersOf(installed));
  // A group that no importer has was left out, as by --prod. An importer that has no group was filtered out.
  const hasGroup = (entry: unknown, group: string): boolean => namesIn(fieldsOf(entry)[group]).length > 0;
  const wanted = PNPM_GROUPS.slice(0, 2).filter((group) => present.some(([, entry]) => hasGroup(entry, group)));
  return (
    firstOf(present, ([id, entry]) =>
      id in importers && PNPM_GROUPS.some((group) => hasGroup(entry, group))
        ? compareEntries(fieldsOf(importers[id]), fieldsOf(entry), wanted)
        : undefined,
    ) ??
    firstOf(Object.entries(pnpmSnapshots(installed)), ([id, entry]) => {
      if (id in graph) return compareEntries(fieldsOf(graph[id]), fieldsOf(entry), []);
      const [name, version] = splitName(id.replace(/^\//, ""));
      const other = Object.keys(graph).find((one) => splitName(one.replace(/^\//, ""))[0] === name);
      return disagreement(name, version, other && splitName(other.replace(/^\//, ""))[1]);
    })
  );
}

/** Compares what one importer or package depends on. Nothing may be missing from the `complete` groups. */
function compareEntries(locked: Fields, installed: Fields, complete: readonly string[]): string | undefined {
  const versionsIn = (entry: Fields): Map<string, unknown> =>
    new Map(
      PNPM_GROUPS.flatMap((group) => Object.entries(fieldsOf(entry[group]))).map(([name, one]) => [
        name,
        pnpmVersion(one),
      ]),
    );
  const [wants, has] = [versionsIn(locked), versionsIn(installed)];
  const names = [...has.keys(), ...complete.flatMap((group) => namesIn(locked[group]))];
  const name = names.find((one) => {
    const versions = [has.get(one), wants.get(one)];
    return versions[0] !== versions[1] && !versions.every((version) => version === undefined || isLink(version));
  });
  return name && disagreement(name, has.get(name), wants.get(name));
}
