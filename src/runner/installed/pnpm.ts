// Compares pnpm's lockfile with node_modules/.pnpm/lock.yaml, which is the part of a lockfile that pnpm has installed.
import type * as Yaml from "yaml";
import { fieldsOf } from "../../base/jsonc.ts";
import { disagreement, type Fields, firstOf, namesIn, splitName } from "./disagreement.ts";

const GROUPS = ["dependencies", "devDependencies", "optionalDependencies"];

/** An earlier document of the file locks pnpm itself. */
function parse(text: string): Fields {
  const documents = (require("yaml") as typeof Yaml).parseAllDocuments(text, { schema: "failsafe", uniqueKeys: false });
  return fieldsOf(documents.at(-1)?.toJS());
}

/** Before version 9 of the format, a project without a workspace is its own only importer. */
const importersOf = (lockfile: Fields): Fields => fieldsOf(lockfile.importers ?? { ".": lockfile });
const graphOf = (lockfile: Fields): Fields => fieldsOf(lockfile.snapshots ?? lockfile.packages);
const versionOf = (entry: unknown): unknown => fieldsOf(entry).version ?? entry;
const isLink = (version: unknown): boolean => typeof version === "string" && version.startsWith("link:");

export function comparePnpm(lockfile: string, state: string): string | undefined {
  if (lockfile === state) return undefined;
  const [locked, installed] = [parse(lockfile), parse(state)];
  if (locked.lockfileVersion !== installed.lockfileVersion) return undefined;
  const [importers, graph] = [importersOf(locked), graphOf(locked)];
  const present = Object.entries(importersOf(installed));
  // A group that no importer has was left out, as by --prod. An importer that has no group was filtered out.
  const hasGroup = (entry: unknown, group: string): boolean => namesIn(fieldsOf(entry)[group]).length > 0;
  const wanted = GROUPS.slice(0, 2).filter((group) => present.some(([, entry]) => hasGroup(entry, group)));
  return (
    firstOf(present, ([id, entry]) =>
      id in importers && GROUPS.some((group) => hasGroup(entry, group))
        ? compareEntries(fieldsOf(importers[id]), fieldsOf(entry), wanted)
        : undefined,
    ) ??
    firstOf(Object.entries(graphOf(installed)), ([id, entry]) => {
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
      GROUPS.flatMap((group) => Object.entries(fieldsOf(entry[group]))).map(([name, one]) => [name, versionOf(one)]),
    );
  const [wants, has] = [versionsIn(locked), versionsIn(installed)];
  const names = [...has.keys(), ...complete.flatMap((group) => namesIn(locked[group]))];
  const name = names.find((one) => {
    const versions = [has.get(one), wants.get(one)];
    return versions[0] !== versions[1] && !versions.every((version) => version === undefined || isLink(version));
  });
  return name && disagreement(name, has.get(name), wants.get(name));
}
