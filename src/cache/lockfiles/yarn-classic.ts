// Reads the yarn.lock of Yarn 1. It has no entries for the packages of the workspace, so their manifests stand in.
import { fieldsOf } from "../../base/jsonc.ts";
import { DEPENDENCY_KINDS, parseManifest } from "../reads/fields.ts";
import { type Beside, type Edge, type Fields, importerId, type LockGraph, type LockNode, textOf } from "./graph.ts";
import { idOfEntry, type YarnEntry, YarnRequests } from "./yarn-requests.ts";

const WORD = /"(?:[^"\\]|\\.)*"|[^\s",]+/g;

const unquoted = (word: string): string => (word.startsWith('"') ? (JSON.parse(word) as string) : word);

/** Throws at a line that Yarn would not have written. */
export function classicEntries(text: string): YarnEntry[] {
  const entries: YarnEntry[] = [];
  // The entry that is being read, and the group within it, such as `dependencies`.
  const open: Record<string, unknown>[] = [];
  for (const line of text.split(/\r?\n/)) {
    if (/^\s*(#|$)/.test(line)) continue;
    const [depth, isGroup] = [line.search(/\S/) / 2, line.endsWith(":")];
    const words = (isGroup ? line.slice(0, -1) : line).match(WORD)?.map(unquoted) ?? [];
    const [holder, [key = "", value], fields] = [open[depth - 1], words, {}];
    if (depth === 0 && isGroup) entries.push({ requests: words, fields });
    else if (holder && words.length === (isGroup ? 1 : 2)) holder[key] = value ?? fields;
    else throw new Error(`yarn.lock has the line "${line}"`);
    open.length = depth;
    if (isGroup) open.push(fields);
  }
  return entries;
}

export function readClassic(text: string, beside: Beside): LockGraph | undefined {
  if (!/^# yarn lockfile v1\r?$/m.test(text)) return undefined;
  const entries = classicEntries(text);
  const manifests = new Map<string, Fields>();
  for (const folder of [".", ...beside.folders]) {
    const manifest = beside.text(folder === "." ? "package.json" : `${folder}/package.json`);
    if (manifest !== undefined) manifests.set(folder, parseManifest(manifest));
  }
  const requests = new YarnRequests(entries, manifests.get(".") ?? {});
  const siblings = new Map(Array.from(manifests, ([folder, { name }]) => [name, importerId(folder)]));

  const edgesIn = (entry: Fields): Edge[] =>
    DEPENDENCY_KINDS.flatMap((kind) =>
      Object.entries(fieldsOf(entry[kind])).flatMap(([name, range]): Edge[] => {
        if (kind === "peerDependencies") return isOwn(entry, name) ? [] : requests.toAny(name, kind);
        const edges = requests.edges(name, String(range), kind);
        return edges.length > 0 ? edges : [{ name, note: kind, to: siblings.get(name) }];
      }),
    );
  const nodes = new Map<string, LockNode>();
  for (const entry of entries) {
    const [id, { fields }] = [idOfEntry(entry), entry];
    // `name` comes and goes with the aliases that share the entry. A folder has no address, so its requests stand in.
    nodes.set(id, { text: (fields.resolved ? "" : id) + textOf(fields, ["name"]), edges: edgesIn(fields) });
  }
  for (const [folder, manifest] of manifests) nodes.set(importerId(folder), { text: folder, edges: edgesIn(manifest) });
  const importers = new Map(Array.from(manifests.keys(), (folder) => [folder, importerId(folder)]));
  return { global: "Yarn 1", importers, nodes };
}

/** Yarn installs no peer. One that a package does not also depend on is whichever has been hoisted. */
const isOwn = ({ dependencies, devDependencies }: Fields, name: string): boolean =>
  [dependencies, devDependencies].some((group) => Object.hasOwn(fieldsOf(group), name));
