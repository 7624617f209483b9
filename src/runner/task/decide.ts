// The cache's decision about one task: its outputs are in place, they can be restored, or it is a miss.
// A run, a prediction, an audit and a worker all get their answer here. Deciding never changes the task's outputs.
import type { Circumstance } from "../../cache/explain/causes.ts";
import { type DecisionRecord, type Decisions, type MissCause, wasUncached } from "../../cache/explain/decisions.ts";
import type { Entry } from "../../cache/store/entry.ts";
import { type EntrySource, lookUp } from "../../cache/store/lookup.ts";
import type { Store } from "../../cache/store/store.ts";
import { type EntrySummary, isCurrent, summarize } from "../../cache/store/summary.ts";
import type { CachedTask } from "../../define/project.ts";
import type { RunOptions } from "../options.ts";
import type { CachedKey, KeyOrObstacle } from "./keys.ts";
import type { Outputs } from "./outputs.ts";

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
  readonly options: Pick<RunOptions, "useCache" | "force">;
  readonly decisions: Pick<Decisions, "last">;
  readonly outputs: Pick<Outputs, "areInPlace">;
  readonly store: Store;
}

/**
 * Looks the task up in one source. Callers read the key from the decision and not from `start`, which leaves room for a
 * look-up that settles the key itself.
 */
export async function decide(
  context: DecideContext,
  task: CachedTask,
  start: KeyOrObstacle,
  source: EntrySource,
): Promise<Decision> {
  const { options, decisions, outputs, store } = context;
  const { keyed } = start;
  const last = decisions.last(task.name);
  if (!keyed) return missOf(last, undefined, start.obstacle);
  if (!options.useCache) return missOf(last, keyed, { kind: "no-cache" });
  if (options.force.has(task.name)) return missOf(last, keyed, { kind: "forced" });

  // Outputs that cannot be scanned are not in place. Restoring them will say what is wrong.
  const areInPlace = ({ tree }: EntrySummary): Promise<boolean> => outputs.areInPlace(task, tree).catch(() => false);
  const isLocal = source.name === "local";

  // The same hit as last time needs no entry to be read.
  const known = isLocal ? knownSummary(store, last, keyed.key) : undefined;
  if (known && (await areInPlace(known))) return { kind: "in-place", keyed, source: "local", summary: known };

  const { found, obstacle } = await lookUp(source, keyed.key, async (entry): Promise<Hit> => {
    const summary = known ?? summarize(store, entry);
    if (isLocal && !known) {
      if (entry.value) await store.checkBlob(entry.value, "the value");
      if (await areInPlace(summary)) return { kind: "in-place", keyed, source: "local", summary };
    }
    return { kind: "restore", keyed, source: source.name, summary, entry };
  });
  return found ?? missOf(last, keyed, obstacle ?? start.obstacle);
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
