// What to scan for a read set: what is at each of its paths now.
import { readlinkSync } from "node:fs";
import { digestOf } from "../fs/digest.ts";
import { kindAt, type Look, stampOf } from "../fs/stamp.ts";
import { ifPresent } from "../fs/stat.ts";
import { pathOfRead, type ScannedPath } from "../scan/scan.ts";
import type { PathsQuery } from "../scan/scanner.ts";
import type { Walk } from "../scan/walk.ts";
import { ABSENT, describeLink, FOLDER, listOf } from "./contents.ts";
import { Folders } from "./folders.ts";
import { type FoundSet, pathsOfSet } from "./read-set.ts";
import { type PathOptions, Unkeyed } from "./unkeyed.ts";

/** Whose read set it is. */
export interface Reader {
  readonly name: string;
  readonly root: string;
  /** The store's folder, from the root. */
  readonly store: string;
  readonly options: PathOptions;
}

export function readsQuery({ name, root, store, options }: Reader, found: FoundSet): PathsQuery {
  const visit: PathsQuery["visit"] = async (look) => {
    const { read, own } = await pathsOfSet(found);
    const scanned = new Map<string, ScannedPath>();
    const unread: Walk["unread"] = [];
    const note = (path: string, stats: Look | undefined): ScannedPath => {
      const item = scanned.get(path) ?? { path, stamp: stampOf(stats), kind: kindAt(stats), content: "" };
      scanned.set(path, item);
      return item;
    };
    // A folder that is read only to see whether it is hollow gets a stamp too.
    const folders = new Folders(root, new Unkeyed(root, store, options, own), (folder) =>
      note(listOf(folder), look(folder, true)),
    );

    for (const item of read) {
      const [path, isList] = [pathOfRead(item), item.endsWith("/")];
      const seen = look(path, path !== item);
      const stats = isList && kindAt(seen) !== "d" ? undefined : seen;
      const scannedPath = note(item, stats);
      const { kind } = scannedPath;
      if (!stats) scannedPath.content = ABSENT;
      else if (isList) scannedPath.content = folders.describe(path);
      else if (kind === "f") unread.push({ item: scannedPath, stats });
      else if (kind === "d") scannedPath.content = folders.isHollow(path) ? ABSENT : FOLDER;
      else if (kind === "l") scannedPath.content = linkAt(root, path);
      else scannedPath.content = "special";
    }
    return { scanned: [...scanned.values()], unread, unmatched: [] };
  };
  const subject = digestOf(JSON.stringify([found.set.paths.digest, store, options.inputs, options.outputs]));
  return { role: "reads", owner: name, subject, visit };
}

/** A link that spells out the root reads the same in every clone. */
function linkAt(root: string, path: string): string {
  const target = ifPresent(() => readlinkSync(`${root}/${path}`));
  if (target === undefined) return ABSENT;
  return `${target}/`.startsWith(`${root}/`)
    ? describeLink(`(root)${target.slice(root.length)}`)
    : describeLink(target);
}
