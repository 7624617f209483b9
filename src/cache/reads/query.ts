// What to scan for a read set: what is at each of its paths now.
import { readlinkSync } from "node:fs";
import { beFrugal, MANY_PATHS } from "../../base/heap.ts";
import { childOf } from "../../base/paths.ts";
import { kindAt, type Look, stampOf } from "../fs/stamp.ts";
import { ifPresent } from "../fs/stat.ts";
import { pathOfRead } from "../scan/scan.ts";
import type { PathsQuery } from "../scan/scanner.ts";
import type { Walk } from "../scan/walk.ts";
import { ABSENT, describeLink, FOLDER, listOf } from "./contents.ts";
import { describeField, type Manifest, manifestAt, splitFieldItem } from "./fields.ts";
import { Folders } from "./folders.ts";
import { type FoundSet, pathsOfSet } from "./read-set.ts";
import type { Touch } from "./touches.ts";
import { type PathOptions, Unkeyed } from "./unkeyed.ts";

/** Whose read set it is. */
export interface Reader {
  readonly name: string;
  readonly root: string;
  /** The store's folder, from the root. */
  readonly store: string;
  readonly options: PathOptions;
  /** What its last run left, and what would be cleared before it ran again. That is its own under every read set. */
  readonly leftovers?: () => Promise<readonly string[]>;
}

/** What an execution that has just ended saw at each path, and when it began. That spares a look at each. */
interface Seen {
  readonly reads: ReadonlyMap<string, Pick<Touch, "before">>;
  readonly began: number;
}

/** The kind of a folder whose list holds for as long as its own stamp does, whatever the read set. */
const PLAIN_LIST = "D";

export function readsQuery(
  { name, root, store, options, leftovers }: Reader,
  found: FoundSet,
  execution?: Seen,
): PathsQuery {
  const visit: PathsQuery["visit"] = async (look, earlier) => {
    const { read, fields = [], own } = await pathsOfSet(found);
    if (read.length >= MANY_PATHS) beFrugal();
    const unkeyed = new Unkeyed(root, store, options, [...own, ...((!execution && (await leftovers?.())) || [])]);
    const walk: Walk = { scanned: [], unread: [], unmatched: [] };
    // A folder that is read only to see whether it is hollow gets a stamp too.
    const stamped = new Map<string, Look | undefined>();
    const folders = new Folders(root, unkeyed, (folder) => stamped.set(listOf(folder), look(folder, true)));

    for (const item of read) {
      const [path, isList] = [pathOfRead(item), item.endsWith("/")];
      const touch = isList ? undefined : execution?.reads.get(item);
      const seen = touch && kindAt(touch.before) !== "d" ? touch.before : look(path, path !== item);
      const stats = isList && kindAt(seen) !== "d" ? undefined : seen;
      const kind = stats && isList && unkeyed.isPlainPackageFolder(path) ? PLAIN_LIST : kindAt(stats);
      const known = kind === "f" || kind === PLAIN_LIST ? earlier(item, stats) : undefined;
      const scanned = { path: item, stamp: stampOf(stats), kind, content: "" };
      walk.scanned.push(scanned);
      if (!stats) scanned.content = ABSENT;
      else if (known?.startsWith(kind)) scanned.content = known.slice(1);
      else if (isList) {
        scanned.content = folders.describe(path);
        if (stamped.has(listOf(childOf(path, "node_modules")))) scanned.kind = "d";
      } else if (kind === "f") walk.unread.push({ item: scanned, stats });
      else if (kind === "d") scanned.content = folders.isHollow(path) ? ABSENT : FOLDER;
      else scanned.content = kind === "l" ? linkAt(root, path) : "special";
    }
    const manifests = new Map<string, Manifest>();
    for (const item of fields) {
      const { manifest: path = "", field = "" } = splitFieldItem(item) ?? {};
      // No file has a field's name, so its own stamp never changes. The manifest's stamp proves it.
      if (!manifests.has(path)) {
        stamped.set(`${path}/.`, look(path, true));
        manifests.set(path, manifestAt(`${root}/${path}`));
      }
      const content = describeField(manifests.get(path) ?? {}, field);
      walk.scanned.push({ path: item, stamp: stampOf(undefined), kind: kindAt(undefined), content });
    }
    for (const item of read) stamped.delete(item);
    for (const [path, stats] of stamped)
      walk.scanned.push({ path, stamp: stampOf(stats), kind: kindAt(stats), content: "" });
    return walk;
  };
  const owner = JSON.stringify([name, store, options.inputs, options.outputs]);
  return { role: "reads", owner, subject: found.set.paths.digest, lookedAt: execution?.began, visit };
}

/** A link that spells out the root reads the same in every clone. */
function linkAt(root: string, path: string): string {
  const target = ifPresent(() => readlinkSync(`${root}/${path}`));
  if (target === undefined) return ABSENT;
  return `${target}/`.startsWith(`${root}/`)
    ? describeLink(`(root)${target.slice(root.length)}`)
    : describeLink(target);
}
