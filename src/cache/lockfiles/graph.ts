// What a lockfile says, in one form for all package managers: who depends on what.
import { fieldsOf } from "../../base/jsonc.ts";
import { DEPENDENCY_KINDS } from "../reads/fields.ts";

export type Fields = Readonly<Record<string, unknown>>;

export interface Edge {
  /** The name under which the dependency is imported. */
  readonly name: string;
  /** What else sets it apart, such as being a development dependency. */
  readonly note: string;
  /** The id of a node. If there is no such node, then no slice can be taken that has this edge. */
  readonly to: string | undefined;
}

export interface LockNode {
  /** All that decides what is installed for it. It says nothing of where the package lies, or of who else uses it. */
  readonly text: string;
  readonly edges: readonly Edge[];
}

export interface LockGraph {
  /** The settings that concern every package. Fields that a reader does not know belong here. */
  readonly global: string;
  /** The id of each importer, which is a package of the workspace, by its folder. The root is ".". */
  readonly importers: ReadonlyMap<string, string>;
  readonly nodes: ReadonlyMap<string, LockNode>;
}

/** The id for an importer, in a format that has none of its own for it. */
export const importerId = (folder: string): string => `importer ${folder || "."}`;

/** The files beside a lockfile, for the formats that do not say everything themselves. */
export interface Beside {
  /** `path` is from the root. */
  readonly text: (path: string) => string | undefined;
  /** The folders of the workspace's packages. */
  readonly folders: readonly string[];
}

/** Gives nothing, or throws, for a text that it does not understand. */
export type Reader = (lockfile: string, beside: Beside) => LockGraph | undefined;

export const namesIn = (field: unknown): string[] => Object.keys(fieldsOf(field));

/** `@scope/name@1.0.0` gives `@scope/name` and `1.0.0`. */
export function splitName(spelt: string): [name: string, rest: string] {
  const at = spelt.indexOf("@", 1);
  return at < 0 ? [spelt, ""] : [spelt.slice(0, at), spelt.slice(at + 1)];
}

export function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** The fields as text, without those that are `omitted`. So a field that a later version adds counts. */
export const textOf = (fields: Fields, omitted: readonly string[]): string =>
  JSON.stringify(Object.entries(fields).filter(([name]) => !omitted.includes(name)));

/** The edges of an entry that lists its dependencies as a package.json does. `find` gives the id for a name. */
export function edgesOf(entry: Fields, find: (name: string) => string | undefined): Edge[] {
  const bundled = entry.bundleDependencies;
  const mayBeAbsent = (kind: string, name: string): boolean =>
    kind === "peerDependencies" ||
    Object.hasOwn(fieldsOf(entry.optionalDependencies), name) ||
    bundled === true ||
    (Array.isArray(bundled) && bundled.includes(name));
  return DEPENDENCY_KINDS.flatMap((kind) =>
    namesIn(entry[kind]).flatMap((name) => {
      const to = find(name);
      return to === undefined && mayBeAbsent(kind, name) ? [] : { name, note: kind, to };
    }),
  );
}

/** The ids of some nodes, and of all that they depend on, directly or not. */
export function closureOf(nodes: LockGraph["nodes"], start: Iterable<string>): Set<string> {
  const ids = new Set(start);
  for (const id of ids) for (const { to } of nodes.get(id)?.edges ?? []) if (to !== undefined) ids.add(to);
  return ids;
}
