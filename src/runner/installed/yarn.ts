// Compares yarn.lock with what Yarn has noted of its last installation.
import { isList } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { type Fields, namesIn, splitName } from "../../cache/lockfiles/graph.ts";
import { parseBerry } from "../../cache/lockfiles/yarn-berry.ts";
import { classicEntries } from "../../cache/lockfiles/yarn-classic.ts";
import { isBerry } from "../../cache/lockfiles/yarn-requests.ts";
import { manifestAt, parseManifest } from "../../cache/reads/fields.ts";
import { packageFolders } from "../../cache/scripts/package-folders.ts";
import { countAskers, disagreement, firstOf, wasInstalled } from "./disagreement.ts";

/** Yarn 1 notes in node_modules/.yarn-integrity the address that each request led to. */
export function compareClassic(lockfile: string, state: string, folder: string): string | undefined {
  const { lockfileEntries: noted, flags } = parseManifest(state);
  if (isBerry(lockfile) || noted === undefined) return undefined;
  // Only the end of an address counts, since a mirror changes the rest.
  const fileOf = (address: unknown): string => (typeof address === "string" ? address.replace(/^.*\//, "") : "");
  const versionIn = (file: string): string => /-(\d+\.\d+\.\d+.*?)\.tgz/.exec(file)?.[1] ?? file;
  const installed = new Map(Object.entries(fieldsOf(noted)).map(([request, address]) => [request, fileOf(address)]));
  const locked = new Map<string, string>();
  for (const { requests, fields } of classicEntries(lockfile))
    for (const request of requests) locked.set(request, fileOf(fields.resolved));
  const [lockedFiles, installedFiles] = [new Set(locked.values()), new Set(installed.values())];
  const stale = firstOf(installed, ([request, file]) => {
    if (file === "" || (locked.has(request) ? locked.get(request) === file : lockedFiles.has(file))) return undefined;
    const [name] = splitName(request);
    const other = locked.get(request) ?? [...locked].find(([one]) => splitName(one)[0] === name)?.[1];
    return disagreement(name, versionIn(file), other && versionIn(other));
  });
  const isNew = (request: string): boolean =>
    Boolean(locked.get(request)) && !installedFiles.has(locked.get(request) ?? "");
  if (stale !== undefined || ![...locked.keys()].some(isNew)) return stale;

  const hasDev = !(isList(flags) && flags.includes("production"));
  // A lockfile may keep entries that nothing needs, so only those count that a manifest asks for.
  return firstOf([".", ...packageFolders(folder)], (home) => {
    const { dependencies, devDependencies } = manifestAt(`${folder}/${home}/package.json`);
    const requests = Object.entries({ ...fieldsOf(dependencies), ...fieldsOf(hasDev && devDependencies) });
    const [name] = requests.find(([one, range]) => isNew(`${one}@${String(range)}`)) ?? [];
    return name && disagreement(name, undefined, undefined);
  });
}

/** Yarn 2 and later list the installed packages in node_modules/.yarn-state.yml, or with Plug'n'Play in .pnp.cjs. */
export function compareBerry(lockfile: string, state: string, folder: string): string | undefined {
  if (!isBerry(lockfile)) return undefined;
  const spelt = /^__metadata:/m.test(state)
    ? Array.from(state.matchAll(/^"(.+)":\r?$/gm), ([, locator = ""]) => locator)
    : Array.from(
        state.matchAll(/\["([^"]+)", "((?:virtual:\w+#)?(?:npm|patch|workspace):[^"]+)"\]/g),
        ([, name, reference]) => `${name}@${reference}`,
      );
  const installed = new Set(spelt.map((locator) => locator.replace(/@virtual:\w+#/, "@")));
  const byRequest = new Map<string, Fields>();
  for (const { requests, fields } of parseBerry(lockfile).entries)
    for (const request of requests) byRequest.set(request, fields);
  const locked = new Map(Array.from(byRequest.values(), (entry) => [String(entry.resolution), entry]));

  const stale = firstOf(installed, (locator) => {
    const [name, reference] = splitName(locator);
    if (locked.has(locator) || /^(workspace|link|portal):/.test(reference)) return undefined;
    const other = [...locked].find(([one]) => splitName(one)[0] === name)?.[1];
    return disagreement(name, reference.replace(/^npm:/, ""), other?.version);
  });
  return stale ?? (installed.size > 0 ? missingFromBerry(locked, byRequest, installed, folder) : undefined);
}

function missingFromBerry(
  locked: ReadonlyMap<string, Fields>,
  byRequest: ReadonlyMap<string, Fields>,
  installed: ReadonlySet<string>,
  folder: string,
): string | undefined {
  // A patched package is installed under another locator than the one that is asked for, so names stand for both.
  const nameOf = (entry: Fields): string => splitName(String(entry.resolution))[0];
  const present = new Set(Array.from(installed, (locator) => splitName(locator)[0]));
  const needs = (entry: Fields, names: readonly string[]): string[] =>
    names.flatMap((name) => {
      const range = String(fieldsOf(entry.dependencies)[name]);
      const found = byRequest.get(`${name}@${range}`) ?? byRequest.get(`${name}@npm:${range}`);
      return found?.linkType === "hard" && found.conditions === undefined ? nameOf(found) : [];
    });
  const everyGroup = Array.from(locked.values(), (entry) => needs(entry, namesIn(entry.dependencies)));
  const askers = countAskers(everyGroup);
  const workspaces = [...locked].filter(([locator]) => splitName(locator)[1].startsWith("workspace:"));
  return firstOf(workspaces, ([locator, entry]) => {
    const manifest = manifestAt(`${folder}/${splitName(locator)[1].slice("workspace:".length)}/package.json`);
    return firstOf(["dependencies", "devDependencies"], (kind) => {
      const group = needs(entry, namesIn(manifest[kind]));
      const isCertain = kind === "dependencies" && workspaces.length === 1;
      const counts = isCertain || wasInstalled(group, askers, (name) => present.has(name));
      const name = counts ? group.find((one) => !present.has(one)) : undefined;
      return name && disagreement(name, undefined, undefined);
    });
  });
}
