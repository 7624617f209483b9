// An entry without its list of outputs. The last decision keeps one, so that the same hit again reads no entry.
import { stampCheck } from "../fs/raw-stat.ts";
import { type Stamp, stampOf } from "../fs/stamp.ts";
import { statOf } from "../fs/stat.ts";
import type { Entry } from "./entry.ts";
import { portableDigest, treeDigest } from "./output.ts";
import type { Store } from "./store.ts";

export interface EntrySummary extends Pick<Entry, "duration" | "log" | "value"> {
  /** The stamp of the entry's file. An entry is only ever replaced by rename, which changes the stamp. */
  readonly stamp: Stamp;
  /** The stamp of the value's blob. */
  readonly valueStamp?: Stamp;
  /** What a scan of the declared outputs must give for them to be in place. */
  readonly tree: string;
  /** The same for the outputs that were found, if there are any. */
  readonly foundTree?: string;
  /** What the outputs add to the key of a dependent that propagates "outputs". */
  readonly outputsDigest: string;
}

export function summarize(store: Store, { key, duration, log, outputs, value }: Entry): EntrySummary {
  const stamp = stampOf(statOf(store.entryPath(key), true));
  const valueStamp = value && stampOf(statOf(store.blobPath(value.digest), true));
  const found = outputs.filter((output) => output.found);
  const tree = treeDigest(outputs.filter((output) => !output.found));
  const foundTree = found.length > 0 ? treeDigest(found) : undefined;
  return { stamp, duration, log, value, valueStamp, tree, foundTree, outputsDigest: portableDigest(outputs) };
}

export function isCurrent(store: Store, key: string, { stamp, value, valueStamp }: EntrySummary): boolean {
  const hasStamp = stampCheck(true);
  const isValueSame = !value || !valueStamp || hasStamp(store.blobPath(value.digest), valueStamp, 0);
  return stamp[0] > 0 && hasStamp(store.entryPath(key), stamp, 0) && isValueSame;
}
