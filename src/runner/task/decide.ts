// The cache's decision about one task: its outputs are in place, they can be restored, or it is a miss.
// A run, a prediction, an audit and a worker all get their answer here. Deciding never changes the task's outputs.
import type { Circumstance } from "../../cache/explain/causes.ts";
import { type DecisionRecord, type Decisions, type MissCause, wasUncached } from "../../cache/explain/decisions.ts";
import { idOfSet } from "../../cache/reads/read-set.ts";
import type { Entry } from "../../cache/store/entry.ts";
import { type EntrySource, lookUp, type Lookup } from "../../cache/store/lookup.ts";
import type { Store } from "../../cache/store/store.ts";
import { type EntrySummary, isCurrent, summarize } from "../../cache/store/summary.ts";
import type { CachedTask, Project } from "../../define/project.ts";
import { whyObserverIsOff } from "../observe/availability.ts";
import { isForced, type RunOptions } from "../options.ts";
import type { Outputs } from "../outputs/outputs.ts";
import { type CachedKey, type KeyOrObstacle, withoutReads } from "./keyed.ts";
import type { Keys } from "./keys.ts";

export type Decision = Hit | Miss;

export type Hit = {
  readonly keyed: CachedKey;
  readonly source: EntrySource["name"];
  readonly summary: EntrySummary;
} & ({ readonly kind: "in-place" } | { readonly kind: "restore"; readonly entry: Entry });

/** A miss can be put to `decide` again, with another source. */
export interface Miss extends KeyOrObstacle {
  readonly kind: "miss";
  readonly cause: MissCause;
}

export interface DecideContext {
  readonly project: Pick<Project, "config">;
  readonly options: Pick<RunOptions, "useCache" | "force">;
  readonly keys: Pick<Keys, "reads" | "remember" | "state">;
  readonly decisions: Pick<Decisions, "last">;
  readonly outputs: Pick<Outputs, "areInPlace">;
  readonly store: Store;
}

/**
 * Looks the task up in one source: under the key in `start`, and then under the key that each read set of the source
 * gives. So a hit may have another key than `start`. A miss has the same.
 */
export async function decide(
  context: DecideContext,
  task: CachedTask,
  start: KeyOrObstacle,
  source: EntrySource,
): Promise<Decision> {
  const { project, options, decisions, keys } = context;
  const { keyed } = start;
  const last = decisions.last(task.name);
  if (!keyed) return missOf(last, undefined, start.obstacle);
  if (!options.useCache) return missOf(last, keyed, { kind: "no-cache" });
  if (isForced(task, options)) return missOf(last, keyed, { kind: "forced" });
  const unobserved = task.cache.autoOutputs && whyObserverIsOff(project.config);
  if (unobserved) return missOf(last, keyed, { kind: "unobserved", detail: unobserved });

  let obstacle: Circumstance | undefined;
  const tried = new Set<string>();
  const hitOn = async (candidate: CachedKey | undefined): Promise<Hit | undefined> => {
    // No result of an observed task is stored under its base key.
    if (!candidate || tried.has(candidate.key) || (task.cache.autoInputs && !candidate.reads)) return undefined;
    tried.add(candidate.key);
    const changed = candidate.reads?.set.state?.changed;
    const detail = changed && keys.state.whyUnskippable(task, candidate.code, changed);
    const lookup: Lookup<Hit> = detail
      ? { obstacle: { kind: "shares-state", detail } as const }
      : await lookUpKey(context, task, candidate, source);
    obstacle ??= lookup.obstacle;
    if (lookup.found && candidate !== keyed) keys.remember(candidate);
    return lookup.found;
  };
  let hit = await hitOn(keyed);
  // Without its listing, the key is taken again before the task executes, and is then put to `decide` once more.
  if (hit || !keyed.hasListing()) return hit ?? missOf(last, keyed, obstacle ?? start.obstacle);
  const inOtherOrder = async (candidate: CachedKey | undefined): Promise<Hit | undefined> =>
    candidate?.reads && hitOn(await keys.reads.inOtherOrder(task, candidate));
  hit = (await inOtherOrder(keyed)) ?? (await hitOn(withoutReads(keyed.base)));
  for (const found of hit ? [] : await source.readSets(keyed.base.key)) {
    if (keyed.reads && idOfSet(keyed.reads.set) === idOfSet(found.set)) continue;
    const candidate = await keys.reads.with(task, keyed.base, found);
    if ((hit = (await hitOn(candidate)) ?? (await inOtherOrder(candidate)))) break;
  }
  return hit ?? missOf(last, keyed, obstacle ?? start.obstacle);
}

/** Looks for an entry under exactly this key. */
export async function lookUpKey(
  { decisions, outputs, store }: Pick<DecideContext, "decisions" | "outputs" | "store">,
  task: CachedTask,
  keyed: CachedKey,
  source: EntrySource,
): Promise<Lookup<Hit>> {
  // Outputs that cannot be scanned are not in place. Restoring them will say what is wrong.
  const areInPlace = (summary: EntrySummary): Promise<boolean> =>
    outputs.areInPlace(task, keyed.key, summary).catch(() => false);
  const isLocal = source.name === "local";

  // The same hit as last time needs no entry to be read.
  const known = isLocal ? knownSummary(store, decisions.last(task.name), keyed.key) : undefined;
  if (known && (await areInPlace(known)))
    return { found: { kind: "in-place", keyed, source: "local", summary: known } };

  return lookUp(source, keyed.key, async (entry): Promise<Hit> => {
    const summary = known ?? summarize(store, entry);
    if (isLocal && !known) {
      if (entry.value) await store.checkBlob(entry.value, "the value");
      if (await areInPlace(summary)) return { kind: "in-place", keyed, source: "local", summary };
    }
    return { kind: "restore", keyed, source: source.name, summary, entry };
  });
}

/** A miss with its cause. `record` is what happened to the task the last time. */
export function missOf(
  record: DecisionRecord | undefined,
  keyed: CachedKey | undefined,
  obstacle?: Circumstance,
): Miss {
  // A run without cached() stored nothing that this one could have hit.
  const last = record && wasUncached(record) ? undefined : record;
  const key = keyed?.key;
  const previous = key === undefined || last?.key === key ? undefined : last?.key;
  const circumstance = obstacle ?? (previous === undefined ? whyNoEntry(last) : undefined);
  return { kind: "miss", keyed, obstacle, cause: { key, previous, circumstance } };
}

/** Explains a miss that no change of the key explains. */
function whyNoEntry(last: DecisionRecord | undefined): Circumstance {
  if (!last) return { kind: "first-run" };
  if (last.outcome === "failed") return { kind: "failed" };
  return last.problem ? { kind: "not-stored", detail: last.problem } : { kind: "evicted" };
}

/** The last hit's summary, if it was for this key and the stamps show that the entry is still the same. */
function knownSummary(store: Store, last: DecisionRecord | undefined, key: string): EntrySummary | undefined {
  try {
    return last?.key === key && last.entry && isCurrent(store, key, last.entry) ? last.entry : undefined;
  } catch {
    // Reading the entry will say what is wrong with it.
    return undefined;
  }
}
