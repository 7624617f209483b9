// Compares bun.lock with the packages at the top of node_modules. Bun keeps no list of what it has installed.
import { isList } from "../../base/checks.ts";
import { fieldsOf, parseJsonc } from "../../base/jsonc.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { namesIn, splitName } from "../../cache/lockfiles/graph.ts";
import { manifestAt } from "../../cache/reads/fields.ts";
import { disagreement, firstOf } from "./disagreement.ts";

export function compareBun(lockfile: string, _state: string, folder: string): string | undefined {
  const { packages, workspaces } = fieldsOf(parseJsonc(lockfile).value);
  // In a workspace, Bun may have been told to install only some of the packages.
  const required = namesIn(workspaces).length === 1 ? namesIn(fieldsOf(fieldsOf(workspaces)[""]).dependencies) : [];
  const plain = (version: string): string => version.replaceAll(/^[v=]|\+.*/g, "");
  let [missing, hasAny] = [undefined as string | undefined, false];
  const stale = firstOf(Object.entries(fieldsOf(packages)), ([name, entry]) => {
    const [, locked] = splitName(String(isList(entry) ? entry[0] : ""));
    if (!/^(@[^/]+\/)?[^/]+$/.test(name) || !/^\d+\.\d+\.\d+/.test(locked)) return undefined;
    const path = `${folder}/node_modules/${name}`;
    if (!statOf(path, false)) {
      if (required.includes(name) && isList(entry) && !fieldsOf(entry[2]).os) missing ??= name;
      return undefined;
    }
    hasAny = true;
    const { version } = manifestAt(`${path}/package.json`);
    const isSame = typeof version !== "string" || plain(version) === plain(locked);
    return isSame ? undefined : disagreement(name, version, locked);
  });
  return stale ?? (hasAny ? missing && disagreement(missing, undefined, undefined) : undefined);
}
