// An entry without its list of outputs. The last decision keeps one, so that the same hit again reads no entry.
import { stampCheck } from "../fs/raw-stat.ts";
import { type Stamp, stampOf } from "../fs/stamp.ts";
import { statOf } from "../fs/stat.ts";
import type { Entry } from "./entry.ts";
import { portableDigest, sortedOutputs, treeDigest } from "./output.ts";
import type { Store } from "./store.ts";

export interface EntrySummary extends Pick<Entry, "duration" | "log" | "value"> {
  /** The stamp of the entry's file. An entry is only ever replaced by rename, which changes the stamp. */
  readonly stamp: Stamp;
  /** The stamp of the value's blob. */
  readonly valueStamp?: Stamp;
  /** What a scan of the declared outputs must give for them to be in place, with the user's files that stay among them. */
  readonly tree: string;
  /** The same for the outputs that were found, if there are any. */
  readonly foundTree?: string;
  /** What the outputs add to the key of a dependent that propagates "outputs". */
  readonly outputsDigest: string;
  /** What its dependents' keys need beyond its own, as `Finished` describes it. */
  readonly salt?: string;
}

/** What a result means to its dependents. */
export function digestsOf({
  outputs,
  beside,
}: Pick<Entry, "outputs" | "beside">): Pick<EntrySummary, "outputsDigest" | "salt"> {
  const outputsDigest = portableDigest(beside ? sortedOutputs([...outputs, ...beside]) : outputs);
  // No key holds the user's files among the outputs, nor the user's part of a file that is updated in place.
  return { outputsDigest, salt: beside || outputs.some(({ origin }) => origin) ? outputsDigest : undefined };
}

export function summarize(store: Store, entry: Entry): EntrySummary {
  const { key, duration, log, outputs, beside, value } = entry;
  const stamp = stampOf(statOf(store.entryPath(key), true));
  const valueStamp = value && stampOf(statOf(store.blobPath(value.digest), true));
  const found = outputs.filter((output) => output.found);
  const declared = outputs.filter((output) => !output.found);
  const tree = treeDigest(beside ? sortedOutputs([...declared, ...beside]) : declared);
  const foundTree = found.length > 0 ? treeDigest(found) : undefined;
  return { stamp, duration, log, value, valueStamp, tree, foundTree, ...digestsOf(entry) };
}

export function isCurrent(store: Store, key: string, { stamp, value, valueStamp }: EntrySummary): boolean {
  const hasStamp = stampCheck(true);
  const isValueSame = !value || !valueStamp || hasStamp(store.blobPath(value.digest), valueStamp, 0);
  return stamp[0] > 0 && hasStamp(store.entryPath(key), stamp, 0) && isValueSame;
}
