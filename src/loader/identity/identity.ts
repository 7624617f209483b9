// A task's code identity: the digests of all the units that its statement reaches in the code graph.
import { digestOf } from "../../cache/fs/digest.ts";
import type { CodeIdentity, MemoSite } from "../../define/project.ts";
import { Quoter } from "./quotes.ts";
import { sideFileDigests } from "./side-files.ts";

export interface CodeUnit {
  readonly label: string;
  readonly digest: string;
  /** With the values of its matrices, where `digest` leaves them out. */
  readonly fullDigest?: string;
  readonly edges: readonly number[];
  readonly place: string;
  readonly range?: readonly [start: number, end: number];
  /** The one name that the statement declares. */
  readonly name?: string;
  readonly doc?: string;
  /** Its position in the order of evaluation, if that can matter. */
  readonly rank?: number;
  /** It may change other units' values. */
  readonly effect?: boolean;
  readonly methods?: readonly (readonly [name: string, unit: number])[];
  readonly wrapped?: number;
  /** Files outside the bundle that it loads or reads, from the root. */
  readonly files?: readonly (readonly [path: string, when: "load" | "run" | "maybe"])[];
  readonly env?: readonly string[];
  readonly words?: readonly string[];
  readonly anyEnv?: boolean;
  readonly anyCode?: boolean;
  readonly readsResults?: boolean;
  readonly usesPackages?: boolean;
  readonly workspace?: boolean;
  /** Set for a call of `memo`. `rank` is that of its statement. */
  readonly site?: {
    readonly name: string;
    readonly line: number;
    readonly column: number;
    readonly rank: number;
    readonly unseen: readonly string[];
  };
}

export interface CodeGraph {
  /** By id. */
  readonly units: readonly CodeUnit[];
  /** Units that may affect any task. */
  readonly ambient: readonly number[];
  /** The digest of each module's text. */
  readonly texts: readonly (readonly [file: string, digest: string])[];
}

export interface Identity extends CodeIdentity {
  /** Whether it can see every package of the workspace. */
  readonly workspace: boolean;
  /** Side files that were read while tasks.ts loaded, and those that will be when the task runs. */
  readonly loaded: readonly string[];
  readonly loadedLater: readonly string[];
}

/** With no `start`, where the code came from is unknown, and the identity covers the whole program. */
function identityOf(graph: CodeGraph, start: readonly number[] | undefined, quoter: Quoter): Identity {
  // Statements that run after a memoized function was made only use it. They are no part of its code.
  const until = graph.units[start?.[0] ?? -1]?.site?.rank ?? Infinity;
  const ids = new Set([...(start ?? []), ...graph.ambient.filter((id) => (graph.units[id]?.rank ?? -1) < until)]);
  let whole = start === undefined;
  for (const id of ids) {
    for (const next of graph.units[id]?.edges ?? []) ids.add(next);
    whole ||= graph.units[id]?.anyCode === true;
  }
  const units = (whole ? graph.units : [...ids].flatMap((id) => graph.units[id] ?? [])).toSorted(
    (a, b) => (a.rank ?? -1) - (b.rank ?? -1) || (a.digest < b.digest ? -1 : 1),
  );

  const declarations: Record<string, string> = {};
  for (const unit of units) {
    const { label } = unit;
    const digest = (whole && unit.fullDigest) || unit.digest;
    const earlier = declarations[label];
    declarations[label] = earlier === undefined ? digest : digestOf(earlier + digest);
  }
  if (units.some((unit) => unit.effect)) {
    const order = units.filter((unit) => unit.rank !== undefined).map((unit) => unit.label);
    declarations["order of top-level statements"] = digestOf(order.join("\n"));
  }
  const anyEnv = units.some((unit) => unit.anyEnv);
  const files = units.flatMap((unit) => unit.files ?? []);
  const loaded = files.filter(([, when]) => when === "load").map(([path]) => path);
  const loadedLater = files.filter(([, when]) => when === "run" || (when === "maybe" && whole)).map(([path]) => path);
  return {
    declarations,
    loaded,
    loadedLater,
    readsResults: units.some((unit) => unit.readsResults),
    usesPackages: units.some((unit) => unit.usesPackages),
    workspace: units.some((unit) => unit.workspace),
    sources: () => quoter.quote(units),
    env: units.flatMap((unit) => [...(unit.env ?? []), ...((anyEnv && unit.words) || [])]),
  };
}

export type Identify = (start: readonly number[] | undefined) => Identity;

const firstSeen = new Map<string, string>();

/** Gives tasks' identities, with their side files. Call it as soon as the program has been evaluated. */
export function identifier(graph: CodeGraph, root: string): Identify {
  const quoter = new Quoter(graph.texts, root);
  const atLoad = graph.units.flatMap((unit) => unit.files ?? []).filter(([, when]) => when === "load");
  const asLoaded = new Map(atLoad.map(([path]) => [path, sideFileDigests(root, [path])]));
  const known = new Map<string, Identity>();
  return (start) => {
    const identity = known.get(String(start)) ?? identityOf(graph, start, quoter);
    known.set(String(start), identity);
    if (identity.loaded.length + identity.loadedLater.length === 0) return identity;
    // Node keeps a module for the life of the process, so what runs may be the version that was there first.
    const later = [...sideFileDigests(root, identity.loadedLater)].map(([path, digest]) => {
      const first = firstSeen.get(path) ?? digest;
      firstSeen.set(path, first);
      return [path, first === digest ? digest : digestOf(first + digest)] as const;
    });
    const files = [...later, ...identity.loaded.flatMap((path) => [...(asLoaded.get(path) ?? [])])];
    const labelled = files.map(([path, digest]) => [`${path}: content`, digest] as const);
    return { ...identity, declarations: { ...identity.declarations, ...Object.fromEntries(labelled) } };
  };
}

export function memoSite(graph: CodeGraph, id: number, identify: Identify): MemoSite {
  const { site, place = "" } = graph.units[id] ?? {};
  return { name: site?.name ?? "", place, code: identify([id]), unseen: site?.unseen ?? [] };
}
