// Finds the packages of a workspace, and what each of them can reach.
import { UserError } from "../../base/errors.ts";
import { type Manifests, textsIn } from "../../cache/packages/manifests.ts";
import { compareText } from "../../cache/scan/scan.ts";
import { Edges, type Found } from "./edges.ts";
import type { Package, PackageRef } from "./types.ts";

export interface Members {
  /** Sorted by folder. The root is not among them. */
  readonly packages: Package[];
  /** The root as a package. Its `dependencies` leave out those that depend on it in turn. */
  readonly root: Package;
  /** Whether a package depends on the root. */
  readonly isRootUsed: boolean;
  /** The folders of a package, and of all the packages that it or the root depends on, directly or not. */
  readonly reachOf: (pkg: PackageRef) => string[];
  readonly warnings: readonly string[];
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

function foundIn(manifests: Manifests, dir: string): Found {
  const manifest = manifests.of(dir) ?? {};
  const name = typeof manifest.name === "string" && manifest.name !== "" ? manifest.name : dir;
  return { name, dir, manifest, version: typeof manifest.version === "string" ? manifest.version : undefined };
}

function packageOf({ name, dir, version, manifest }: Found, dependencies: readonly PackageRef[]): Package {
  const scripts = Object.fromEntries(textsIn(manifest.scripts));
  return { name, dir, version, scripts, manifest, dependencies, paths: pathsIn(dir) };
}

/** The root of a project that may be no workspace. */
export const rootPackage = (manifests: Manifests): Package => packageOf(foundIn(manifests, "."), []);

/** `undefined` if the root is no workspace. */
export function findMembers(manifests: Manifests): Members | undefined {
  const folders = manifests.folders();
  if (!folders) return undefined;
  const byName = new Map<string, Found>();
  for (const found of folders.map((dir) => foundIn(manifests, dir))) {
    const rival = byName.get(found.name);
    // Only pnpm lets packages share a name, as test fixtures often do. The later ones then go by their folders.
    if (rival && !manifests.pnpm()?.packages) {
      const message = `Two packages are named "${found.name}"; the other is in ${rival.dir}. Rename one.`;
      throw new UserError(message, `${found.dir}/package.json`);
    }
    const name = rival ? found.dir : found.name;
    byName.set(name, { ...found, name });
  }
  const named = foundIn(manifests, ".");
  const top = named.name === "." || byName.has(named.name) ? { ...named, name: "(root)" } : named;
  const edges = new Edges(manifests, top, byName);
  const packages = Array.from(byName.values(), (found) => packageOf(found, edges.of(found)));
  const usedByRoot = edges.of(top);

  const byFolder = new Map(packages.map((pkg) => [pkg.dir, pkg]));
  const foldersFrom = (starts: readonly PackageRef[]): Set<string> => {
    const reached = new Set(starts.map(({ dir }) => dir));
    for (const dir of reached) for (const next of byFolder.get(dir)?.dependencies ?? []) reached.add(next.dir);
    return reached;
  };
  const isRootUsed = packages.some(({ dependencies }) => dependencies.some(({ dir }) => dir === "."));
  return {
    packages,
    root: packageOf(top, isRootUsed ? usedByRoot.filter((pkg) => !foldersFrom([pkg]).has(".")) : usedByRoot),
    isRootUsed,
    reachOf: (pkg) => [...foldersFrom([pkg, ...usedByRoot])].toSorted(compareText),
    warnings: edges.warnings,
  };
}

/** `undefined` if the root is no workspace. The root itself is not among them. */
export const findPackages = (manifests: Manifests): Package[] | undefined => findMembers(manifests)?.packages;
