// Compares npm's lockfile with node_modules/.package-lock.json, which lists what npm has installed in the same form.
import { isInstalled } from "../../base/paths.ts";
import { type Fields, namesIn } from "../../cache/lockfiles/graph.ts";
import { findInstalled, type NpmPackages, npmPackages } from "../../cache/lockfiles/npm.ts";
import { DEPENDENCY_KINDS, parseManifest } from "../../cache/reads/fields.ts";
import { countAskers, disagreement, firstOf, wasInstalled } from "./disagreement.ts";

const nameAt = (path: string): string => path.replace(/^.*node_modules\//, "");

export function compareNpm(lockfile: string, state: string): string | undefined {
  const [locked, installed] = [npmPackages(parseManifest(lockfile)), npmPackages(parseManifest(state))];
  // The first version of the lockfile has no such list.
  if (locked.size === 0 || installed.size === 0) return undefined;
  const stale = firstOf(installed, ([path, has]) => {
    const wants = locked.get(path);
    const isOwn = !isInstalled(path) || path.startsWith("../") || has.link === true || has.extraneous === true;
    if (isOwn || (wants ? isSame(has, wants) : has.inBundle === true)) return undefined;
    return disagreement(nameAt(path), has.version ?? "", wants?.link ? "a link" : wants?.version);
  });
  const missing = stale === undefined ? missingFrom(locked, installed) : undefined;
  return stale ?? (missing && disagreement(nameAt(missing), undefined, undefined));
}

/** The address is left out, since a mirror changes it. Only a commit in it counts. */
function isSame(a: Fields, b: Fields): boolean {
  const agree = (field: string, pattern: RegExp): boolean => {
    const [one, other] = [a[field], b[field]].map(
      (text) => (typeof text === "string" && pattern.exec(text)?.[0]) || "",
    );
    return !one || !other || one === other;
  };
  const isFromGit = String(b.resolved).startsWith("git");
  return a.version === b.version && (isFromGit ? agree("resolved", /#\w{40}$/) : agree("integrity", /sha512-\S+/));
}

/** The path of a package that the last installation would have brought, had it seen this lockfile. */
function missingFrom(locked: NpmPackages, installed: NpmPackages): string | undefined {
  const hasDev = [...installed.values()].some(({ dev }) => dev === true);
  const isMissing = (path: string): boolean => {
    const { optional, devOptional, peer, inBundle, extraneous, link, dev } = locked.get(path) ?? {};
    const mayBeLeftOut = [optional, devOptional, peer, inBundle, extraneous, link, dev && !hasDev].includes(true);
    return !installed.has(path) && isInstalled(path) && !path.startsWith("../") && !mayBeLeftOut;
  };
  const missing = [...locked.keys()].find(isMissing);
  if (missing === undefined || locked.get("")?.workspaces === undefined) return missing;

  // In a workspace, npm may have been told to install only some of the packages.
  const needs = new Map(
    Array.from(locked, ([path, entry]) => {
      const names = new Set(DEPENDENCY_KINDS.flatMap((kind) => namesIn(entry[kind])));
      return [path, [...names].flatMap((name) => findInstalled(locked, path, name) ?? [])];
    }),
  );
  const askers = countAskers(needs.values());
  const isThere = (path: string): boolean => installed.has(path) && !installed.get(path)?.link;
  const isWhole = [...locked].every(([path, { link }]) => !link || installed.has(path));
  const hasRivals = [...locked.values()].filter(({ link }) => link).length > 1;
  return firstOf(needs, ([path, group]) => {
    const counts = isInstalled(path)
      ? installed.has(path)
      : wasInstalled(group, askers, isThere) || (path !== "" && isWhole && hasRivals && installed.has(path));
    const peers = namesIn(locked.get(path)?.peerDependencies);
    return counts ? group.find((one) => isMissing(one) && !peers.includes(nameAt(one))) : undefined;
  });
}
