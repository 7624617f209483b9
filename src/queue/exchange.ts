// Moves the results of tasks between a run and its workers, through the remote cache.
import { Matcher } from "../base/patterns.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { type Entry, makeEntry } from "../cache/store/entry.ts";
import { type BlobRef, portableDigest } from "../cache/store/output.ts";
import type { TaskSpec } from "../define/project.ts";
import type { Session } from "../runner/session.ts";

const outputsOf = ({ cache }: TaskSpec): Matcher => new Matcher(cache?.outputs ?? [], "outputs");

/** One key can have several results, if the task is not deterministic. This tells them apart. */
export const contentOf = ({ outputs, value }: Entry): string => digestOf(portableDigest(outputs) + value?.digest);

/** The value of an uncached task travels as an entry of its own. */
export const keyOfValue = ({ digest }: BlobRef): string => digestOf(`value\0${digest}`);

export async function entryOfValue(session: Session, task: TaskSpec, text: string): Promise<Entry> {
  await session.caches.beginWriting();
  const value = await session.store.putBytes(Buffer.from(text));
  const entry = makeEntry({ key: keyOfValue(value), task: task.name, duration: 0, value });
  session.store.writeEntry(entry);
  return entry;
}

/** Resolves to whether the remote has this very result. */
export async function upload(session: Session, task: TaskSpec, entry: Entry): Promise<boolean> {
  const remote = await session.caches.remoteFor(task);
  if (!remote) return false;
  const { entry: there } = await remote.find(entry.key, outputsOf(task));
  return (there && contentOf(there) === contentOf(entry)) || remote.send(entry);
}

/** Replaces the local entry with the remote's. */
export async function download(session: Session, task: TaskSpec, key: string): Promise<Entry | undefined> {
  await session.caches.beginWriting();
  return (await (await session.caches.remoteFor(task))?.fetch(key, outputsOf(task)))?.entry;
}
