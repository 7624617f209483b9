// How a listing describes what a task found at a path, where that is not a file with a digest.
import { type Dirent, readdirSync } from "node:fs";
import { codeOf } from "../../base/errors.ts";
import { digestOf, isDigest } from "../fs/digest.ts";
import { compareText, encodeListing, type Listing, pathOfRead } from "../scan/scan.ts";

export const ABSENT = "absent";
export const FOLDER = "folder";
/** The path changed while the task ran. No result is stored under a key that holds this. */
export const UNKNOWN = "unknown";
const ENTRIES = "entries";

/** One entry of a folder: the letter of its kind, as `kindAt` gives it, and then its name. */
export type FolderEntry = string;

export const describeEntries = (entries: readonly FolderEntry[]): string =>
  [ENTRIES, ...entries.toSorted(compareText)].join("/");

/** The entries in the description of a folder's list. Any other description gives `undefined`. */
export function entriesIn(content: string): FolderEntry[] | undefined {
  return content.startsWith(ENTRIES) ? content.split("/").slice(1) : undefined;
}

export const describeLink = (target: string): string => `link to ${target}`;

export const isFileContent = (content: string): boolean => isDigest(content.slice(0, 64));

/** The item of a read set that stands for the list of a folder. */
export const listOf = (folder: string): string => `${pathOfRead(folder) || "."}/`;

/** A folder that cannot be listed has no entries. */
export function readEntries(folder: string): FolderEntry[] {
  const kindOf = (entry: Dirent): string =>
    entry.isFile() ? "f" : entry.isDirectory() ? "d" : entry.isSymbolicLink() ? "l" : "s";
  try {
    return readdirSync(folder, { withFileTypes: true }).map((entry) => kindOf(entry) + entry.name);
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return [];
  }
}

/** The folder of the installed package that a path lies in. */
export const packageOf = (path: string): string | undefined =>
  /^(.*\/)?node_modules\/(@[^/]+\/)?[^/@.][^/]*(?=\/|$)/.exec(path)?.[0];

/** Replaces the paths for which `folderOf` gives a folder by that folder, with a digest and a count of them. */
export function grouped(listing: Listing, folderOf: (path: string) => string | undefined): Listing {
  const result = new Map<string, string>();
  const groups = new Map<string, string[]>();
  listing.forEach((content, path) => {
    const folder = folderOf(path);
    if (folder === undefined) result.set(path, content);
    else if (!groups.get(folder)?.push(path)) groups.set(folder, [path]);
  });
  for (const [folder, paths] of groups) {
    const pairs = paths.map((path) => [path, listing.get(path) ?? ""] as const);
    const count = `${paths.length} ${paths.length === 1 ? "path" : "paths"}`;
    result.set(
      listOf(folder),
      pairs.every((pair) => pair[1] === ABSENT) ? ABSENT : `${digestOf(encodeListing(pairs))} ${count}`,
    );
  }
  return result;
}
