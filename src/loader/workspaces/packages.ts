// Finds the packages of a workspace, and which of them depend on which.
import { posix } from "node:path";
import { UserError } from "../../base/errors.ts";
import { DEPENDENCY_KINDS } from "../../cache/reads/fields.ts";
import { compareText } from "../../cache/scan/scan.ts";
import { foldersOf } from "../../cache/scripts/package-folders.ts";
import { type Manifests, textsIn } from "./manifests.ts";
import type { Package, PackageRef } from "./types.ts";

const MANIFEST = "/package.json";

type Found = Pick<Package, "name" | "dir" | "version" | "manifest">;

/** The part of a version that every match of a range such as `^2.1.0` shares: `2` of 2.1.0, and `0.3` of 0.3.1. */
const lineOf = (version: string): string | undefined => /^[=^~v]?(0\.\d+|[1-9]\d*)(?:\.[\w.+-]+)?$/.exec(version)?.[1];

/** In doubt a package of the same name is the one meant: an edge too many only costs a miss. */
function resolve(from: Found, [name, range]: [string, string], byName: ReadonlyMap<string, Found>): Found | undefined {
  const path = /^(?:(?:file|link|portal):|workspace:(?=\.)|(?=\.\.?\/))(.*)$/.exec(range)?.[1];
  if (path !== undefined) {
    const dir = posix.join(from.dir, path.replaceAll("\\", "/")).replace(/\/$/, "");
    return [...byName.values()].find((other) => other.dir === dir);
  }
  if (range.startsWith("workspace:")) return byName.get(/^workspace:(.+)@/.exec(range)?.[1] ?? name);
  const found = byName.get(name);
  if (!found || /^(?!catalog:)[a-z+]+:|\//.test(range)) return undefined;
  const [wanted, present] = [lineOf(range), lineOf(found.version ?? "")];
  return wanted !== undefined && present !== undefined && wanted !== present ? undefined : found;
}

function pathsIn(dir: string): Package["paths"] {
  const folder = dir.startsWith("!") ? `./${dir}` : dir;
  return (...patterns) => {
    if (patterns.some((pattern) => typeof pattern !== "string"))
      throw new UserError('paths() takes each pattern as an argument of its own: pkg.paths("src/", "tsconfig.json").');
    return (patterns.length > 0 ? patterns : [""]).map((pattern) =>
      pattern.startsWith("!") ? `!${folder}/${pattern.slice(1)}` : `${folder}/${pattern}`,
    );
  };
}

/** The packages of the workspace that `from` depends on directly. */
function usedBy(from: Found, byName: ReadonlyMap<string, Found>): PackageRef[] {
  const used = new Set(
    DEPENDENCY_KINDS.flatMap((kind) => textsIn(from.manifest[kind]).map((pair) => resolve(from, pair, byName))),
  );
  return [...used].flatMap((other) => (other && other.dir !== from.dir ? [{ name: other.name, dir: other.dir }] : []));
}

/** The folders of a package, and of all the packages that it or the root depends on, directly or not. */
export function reachOf(start: Package, packages: readonly Package[], manifests: Manifests): string[] {
  const byName = new Map(packages.map((pkg) => [pkg.name, pkg]));
  const root = { name: "", dir: ".", version: undefined, manifest: manifests.json("package.json") ?? {} };
  const names = new Set([start, ...usedBy(root, byName)].map(({ name }) => name));
  for (const name of names) for (const next of byName.get(name)?.dependencies ?? []) names.add(next.name);
  return [...names].flatMap((name) => byName.get(name)?.dir ?? []).toSorted(compareText);
}

/** `undefined` if the root is no workspace. The root itself is never a package. */
export function findPackages(manifests: Manifests): Package[] | undefined {
  const patterns = manifests.patterns();
  if (!patterns) return undefined;
  const byName = new Map<string, Found>();
  for (const dir of foldersOf(manifests.root, patterns)) {
    const manifest = manifests.json(dir + MANIFEST) ?? {};
    const name = typeof manifest.name === "string" && manifest.name !== "" ? manifest.name : dir;
    const rival = byName.get(name);
    if (rival)
      throw new UserError(
        `Two packages are named "${name}"; the other is in ${rival.dir}. Rename one.`,
        dir + MANIFEST,
      );
    byName.set(name, {
      name,
      dir,
      manifest,
      version: typeof manifest.version === "string" ? manifest.version : undefined,
    });
  }
  return Array.from(byName.values(), (found) => {
    const { name, dir, version, manifest } = found;
    const dependencies = usedBy(found, byName);
    const scripts = Object.fromEntries(textsIn(manifest.scripts));
    return { name, dir, version, scripts, manifest, dependencies, paths: pathsIn(dir) };
  });
}
