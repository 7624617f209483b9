// Moves the results of tasks between a run and its workers, through the remote cache.
import { digestOf } from "../cache/fs/digest.ts";
import { type Entry, makeEntry } from "../cache/store/entry.ts";
import { type BlobRef, portableDigest } from "../cache/store/output.ts";
import type { Store } from "../cache/store/store.ts";
import type { EntrySummary } from "../cache/store/summary.ts";
import type { TaskSpec } from "../define/project.ts";
import { type Caches, declaredOutputs } from "../runner/caches.ts";

/** One key can have several results, if the task is not deterministic. This digest tells them apart. */
export const contentOf = ({ outputsDigest, value }: Pick<EntrySummary, "outputsDigest" | "value">): string =>
  digestOf(outputsDigest + value?.digest);

export const contentOfEntry = ({ outputs, value }: Entry): string =>
  contentOf({ outputsDigest: portableDigest(outputs), value });

/** The value of an uncached task travels as an entry of its own. */
export const keyOfValue = ({ digest }: BlobRef): string => digestOf(`value\0${digest}`);

export async function entryOfValue(
  { caches, store }: { caches: Caches; store: Store },
  task: TaskSpec,
  text: string,
): Promise<Entry> {
  await caches.beginWriting();
  const value = await store.putBytes(Buffer.from(text));
  const entry = makeEntry({ key: keyOfValue(value), task: task.name, duration: 0, value });
  store.writeEntry(entry);
  return entry;
}

/** Resolves to whether the remote has this very result. */
export async function upload(caches: Caches, task: TaskSpec, entry: Entry): Promise<boolean> {
  const remote = await caches.remoteFor(task);
  if (!remote) return false;
  const { entry: there } = await remote.find(entry.key, declaredOutputs(task));
  return (there && contentOfEntry(there) === contentOfEntry(entry)) || remote.send(entry);
}
