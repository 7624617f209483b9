// Watches the folders that a set of patterns can reach, and reports each path in them that may have changed.
import { once } from "node:events";
import { lstatSync, watch as watchFolder } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { watch } from "chokidar";
import { childOf, parentOf } from "../../base/paths.ts";
import { baseOf, candidates, isMatch, Matcher } from "../../base/patterns.ts";
import { existsIn, isMissing, statOf } from "../../cache/fs/stat.ts";
import type { Query } from "../../cache/scan/walk.ts";
import type { Workspace } from "../../cache/workspace.ts";

export interface Watched {
  readonly queries: readonly Query[];
  /** Single files, by absolute path. They need not exist. */
  readonly files: readonly string[];
  /** Folders, from the root, in which any new name matters. */
  readonly folders: readonly string[];
  /** Folders in installed packages. They are many and large, so they are watched without being read. */
  readonly installed: readonly string[];
  /** Where ntask itself writes, from the root. */
  readonly avoided: readonly string[];
}

/** The system limits the number of watches. The other folders are looked at whenever anything else changes. */
const MOST_INSTALLED = 2000;

/** Resolves, once the watches are in place, to the function that ends them. Paths are reported from the root. */
export async function watchFiles(
  workspace: Workspace,
  { queries, files, folders, installed, avoided }: Watched,
  onChange: (path: string) => void,
  onError: (error: unknown) => void,
): Promise<() => Promise<void>> {
  const { root } = workspace;
  const exists = existsIn(root);
  const matchers = queries.map(({ patterns }) => new Matcher(patterns, "inputs", exists));
  const singles = new Set<string>();
  for (let path of files.map((file) => workspace.relative(file)))
    for (; !/^(\.{0,2}|.*\/\.\.)$/.test(path); path = dirname(path)) singles.add(path);

  const listed = new Set(folders);
  const concerns = (path: string, isFolder: boolean): boolean => {
    if (path === "" || singles.has(path)) return true;
    if (avoided.some((folder) => `${path}/`.startsWith(`${folder}/`))) return false;
    if (!isFolder && listed.has(parentOf(path))) return true;
    return matchers.some((matcher) => {
      const progress = matcher.follow(path);
      return (!isFolder && isMatch(progress, false)) || candidates(progress).length > 0;
    });
  };
  // A folder's watch reports its files, so only a link to a file needs a watch of its own.
  const isIgnored = (path: string, stats?: { isFile(): boolean; isDirectory(): boolean }): boolean =>
    stats !== undefined &&
    ((stats.isFile() && !lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) ||
      !concerns(workspace.relative(path), stats.isDirectory()));

  const aboveRoot = [...matchers.flatMap((matcher) => matcher.rules.map(baseOf)), ...singles].filter((path) =>
    path.startsWith("../"),
  );
  const topFolders = new Set([root, ...aboveRoot.map((path) => resolve(root, /^(\.\.\/)+/.exec(path)?.[0] ?? ""))]);
  const watcher = watch([...topFolders], {
    ignoreInitial: true,
    ignored: (path, stats) => !topFolders.has(resolve(path)) && isIgnored(path, stats),
    atomic: false,
    ignorePermissionErrors: true,
  });
  const report = (path: string): void => {
    const relative = workspace.relative(path);
    if (concerns(relative, false)) onChange(relative);
  };
  watcher.on("all", (_event, path) => report(path));
  // chokidar's own events are throttled, and can drop the last of two quick saves.
  watcher.on("raw", (_event, name, details) => {
    const { watchedPath } = details as { watchedPath: string };
    report(
      name &&
        !statOf(watchedPath, true)?.isFile() &&
        (name !== basename(watchedPath) || exists(workspace.relative(join(watchedPath, name))))
        ? join(watchedPath, name)
        : watchedPath,
    );
  });
  await once(watcher, "ready");
  watcher.on("error", onError);
  const plain = installed.slice(0, MOST_INSTALLED).flatMap((folder) => {
    try {
      return watchFolder(join(root, folder), (_event, name) => onChange(childOf(folder, name ?? ""))).on(
        "error",
        onError,
      );
    } catch (error) {
      if (!isMissing(error)) onError(error);
      return [];
    }
  });
  return () => {
    for (const one of plain) one.close();
    return watcher.close();
  };
}
