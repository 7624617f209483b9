// Turns a list of files into a few patterns that match them, and little else.
import { posix } from "node:path";
import { childOf, foldersAbove } from "../../base/paths.ts";
import { patternFor } from "../../base/patterns.ts";
import { compareText } from "../../cache/scan/scan.ts";

export interface GlobRules {
  /** The project's files, apart from installed packages. */
  readonly all: readonly string[];
  /** A file that no pattern may match. */
  readonly isBarred: (path: string) => boolean;
  /** Folders that the task listed, and in which a new file would therefore count. */
  readonly listed?: ReadonlySet<string>;
}

/** So many files are worth a pattern. */
const SEVERAL = 3;
/** A folder stands for its files if at least this share of them is wanted. */
const MOST = 0.6;

export function globsFor(files: readonly string[], { all, isBarred, listed }: GlobRules): string[] {
  const wanted = new Set(files);
  const cover = (folder: string, below: readonly string[]): string[] => {
    const chosen = below.filter((path) => wanted.has(path));
    if (chosen.length === 0) return [];
    const start = folder === "" ? 0 : folder.length + 1;
    const groups = new Map<string, string[]>();
    for (const path of below) {
      const end = path.indexOf("/", start);
      const group = end < 0 ? `*${posix.extname(path)}` : path.slice(0, end + 1);
      if (!groups.get(group)?.push(path)) groups.set(group, [path]);
    }
    const isWorthIt = (count: number): boolean => count >= SEVERAL || (folder !== "" && listed?.has(folder) === true);
    const used = [...groups].filter(([, paths]) => paths.some((path) => wanted.has(path)));
    const liesDeeper = used.length === 1 && used[0]?.[0].endsWith("/") && !listed?.has(folder);
    const holdsPackages = [...groups].some(([group, paths]) => paths.includes(`${group}package.json`));
    const isWhole = folder !== "" && isWorthIt(chosen.length) && chosen.length >= MOST * below.length;
    if (isWhole && !liesDeeper && !holdsPackages && !below.some(isBarred)) return [`${folder}/`];
    return used.flatMap(([group, paths]) => {
      if (group.endsWith("/")) return cover(group.slice(0, -1), paths);
      const own = paths.filter((path) => wanted.has(path));
      return group !== "*" && own.length === paths.length && isWorthIt(own.length) ? childOf(folder, group) : own;
    });
  };
  return cover(
    "",
    [
      ...new Set([...all.filter((path) => !foldersAbove(path).some((folder) => wanted.has(folder))), ...files]),
    ].toSorted(compareText),
  ).map(patternFor);
}
