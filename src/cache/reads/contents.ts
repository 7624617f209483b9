// How a listing describes what a task found at a path, where that is not a file with a digest.
import { type Dirent, readdirSync } from "node:fs";
import { codeOf } from "../../base/errors.ts";
import { digestOf, isDigest } from "../fs/digest.ts";
import { compareText, encodeListing, type Listing, pathOfRead } from "../scan/scan.ts";

export const ABSENT = "absent";
export const FOLDER = "folder";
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

/** Replaces the many paths in each installed package by one: the package's folder, with a digest and a count of them. */
export function groupByPackage(listing: Listing): Listing {
  const grouped = new Map<string, string>();
  const packages = new Map<string, [string, string][]>();
  for (const [path, content] of listing) {
    const folder = /^(.*\/)?node_modules\/(@[^/]+\/)?[^/@.][^/]*(?=\/|$)/.exec(path)?.[0];
    const group = folder && `${folder}/`;
    if (!group) grouped.set(path, content);
    else if (!packages.get(group)?.push([path, content])) packages.set(group, [[path, content]]);
  }
  for (const [folder, paths] of packages) {
    const isAbsent = paths.every(([, content]) => content === ABSENT);
    grouped.set(
      folder,
      isAbsent ? ABSENT : `${digestOf(encodeListing(paths))} ${paths.length} ${paths.length === 1 ? "path" : "paths"}`,
    );
  }
  return grouped;
}
