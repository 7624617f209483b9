// Finds the packages that the selectors of --filter pick. A package is known by its folder.
import { posix } from "node:path";
import type * as Minimatch from "minimatch";
import { UserError } from "../../base/errors.ts";
import { foldersAbove, nameOf } from "../../base/paths.ts";
import { suggest } from "../../base/suggest.ts";
import { namePattern } from "../../graph/patterns.ts";
import type { Package } from "../../loader/workspaces/types.ts";
import type { Selector } from "./selector.ts";

/** The root is no package, and is never picked. Packages may depend on it, though. */
export const ROOT = ".";

export type Node = Pick<Package, "name" | "dir" | "dependencies">;

export interface Surroundings {
  readonly packages: readonly Node[];
  /** The absolute path of the root, with forward slashes. */
  readonly root: string;
  /** The current folder, from the root. */
  readonly here: string;
  /** The paths, from the root, that have changed since the merge base with a ref. */
  readonly changesSince: (ref: string) => readonly string[];
}

/** The innermost of the folders that is, or holds, the path. */
export const homeOf = (path: string, folders: ReadonlySet<string>): string | undefined =>
  [path, ...foldersAbove(path)].find((folder) => folders.has(folder));

function inFolder(pattern: string, { packages, root, here }: Surroundings): Node[] {
  const { minimatch } = require("minimatch") as typeof Minimatch;
  // The current folder stays out of the glob, since its name may have brackets in it.
  const [, up = "", glob = ""] = /^((?:\.\.?\/)*)(.*)$/s.exec(posix.normalize(`${pattern}/`)) ?? [];
  const base = posix.join("/", root, here, up);
  return packages.filter(({ dir }) => {
    const path = posix.relative(base, posix.join("/", root, dir));
    if (`${path}/`.startsWith("../")) return false;
    const spelt = path === "" ? "" : `${path}/`;
    // With a segment in front, `**` also matches the base itself.
    return spelt === glob || minimatch(`base/${spelt}`, `base/${glob.replace(/\/$/, "")}`, { dot: true });
  });
}

function withName(name: string, among: readonly Node[], { text }: Selector): Node[] {
  const matching = (word: string): Node[] => {
    const pattern = namePattern(word);
    return among.filter((pkg) => pattern.test(pkg.name));
  };
  const found = matching(name);
  if (found.length > 0 || /[@/]/.test(name)) return found;
  const scoped = matching(`@*/${name}`);
  if (scoped.length <= 1) return scoped;
  const names = scoped.map((pkg) => pkg.name).join(" or ");
  throw new UserError(`--filter "${text}" may mean ${names}. Add the scope, or write "@*/${name}" for them all.`);
}

function folderRemedy(pattern: string, around: Surroundings): string {
  const below = `${pattern.replace(/\/$/, "")}/**`;
  if (inFolder(below, around).length > 0) return ` Did you mean "${below}"?`;
  const spelt = around.packages.map(({ dir }) => pathTo(dir, around));
  return suggest(pattern, spelt) || " A path starts at the current folder, and ends at a package's own.";
}

function nameRemedy(name: string, around: Surroundings): string {
  const { packages } = around;
  const byFolder = packages.find(({ dir }) => dir === name || nameOf(dir) === name);
  if (byFolder) return ` Did you mean "${byFolder.name}"?`;
  if (inFolder(name, around).length > 0) return ` Did you mean "./${name}"?`;
  const names = packages.flatMap((pkg) => [pkg.name, nameOf(pkg.name)]);
  return suggest(name, names) || " Use the name in a package's package.json.";
}

function pathTo(dir: string, { here }: Surroundings): string {
  const path = posix.relative(`/${here}`, `/${dir}`);
  return path.startsWith("..") ? path : `./${path}`;
}

/** The folders that a selector starts from. Only its ref may leave none. */
function startOf(selector: Selector, around: Surroundings): string[] {
  const { text, name, folder, ref } = selector;
  const unmatched = (remedy: string): UserError => new UserError(`--filter "${text}" matches no package.${remedy}`);
  let found = around.packages;
  if (folder !== undefined) {
    found = inFolder(folder, around);
    if (found.length === 0) throw unmatched(folderRemedy(folder, around));
  }
  if (name !== undefined) {
    found = withName(name, found, selector);
    if (found.length === 0)
      throw unmatched(folder === undefined ? nameRemedy(name, around) : ` None in ${folder} has that name.`);
  }
  const folders = found.map(({ dir }) => dir);
  if (ref === undefined) return folders;

  const all = new Set(around.packages.map(({ dir }) => dir));
  const paths = new Set(around.changesSince(ref).filter((path) => !path.startsWith("../")));
  const homes = new Set(Array.from(paths, (path) => homeOf(path, all) ?? ROOT));
  // A change to a submodule or a link has the path of a folder, which may hold packages.
  const hasChanged = (dir: string): boolean => homes.has(dir) || homeOf(dir, paths) !== undefined;
  return (name === undefined && folder === undefined ? [...folders, ROOT] : folders).filter(hasChanged);
}

type Edges = ReadonlyMap<string, readonly string[]>;

/** All that is one step or more away. */
function reachedFrom(start: readonly string[], edges: Edges): string[] {
  const found = new Set(start.flatMap((dir) => edges.get(dir) ?? []));
  for (const dir of found) for (const next of edges.get(dir) ?? []) found.add(next);
  return [...found];
}

/** The packages that some selector picks and none excludes. With only exclusions, all the others. */
export function pick(selectors: readonly Selector[], around: Surroundings): Node[] {
  const { packages } = around;
  const uses = new Map(packages.map(({ dir, dependencies }) => [dir, dependencies.map((other) => other.dir)]));
  const usedBy = new Map([ROOT, ...uses.keys()].map((dir): [string, string[]] => [dir, []]));
  for (const [dir, used] of uses) for (const other of used) usedBy.get(other)?.push(dir);

  const foldersOf = (selector: Selector): string[] => {
    const start = startOf(selector, around);
    const dependents = selector.withDependents ? reachedFrom(start, usedBy) : [];
    // As in pnpm, `...web...` also has what the dependents depend on.
    const dependencies = selector.withDependencies ? reachedFrom([...start, ...dependents], uses) : [];
    return [...(selector.withSelf ? start : []), ...dependents, ...dependencies];
  };
  const wanted = selectors.filter(({ excludes }) => !excludes);
  const included = new Set(wanted.length > 0 ? wanted.flatMap(foldersOf) : uses.keys());
  const excluded = new Set(selectors.filter(({ excludes }) => excludes).flatMap(foldersOf));
  return packages.filter(({ dir }) => included.has(dir) && !excluded.has(dir));
}
