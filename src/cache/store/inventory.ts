// Everything that a store holds, read in one pass.
import { isDigest } from "../fs/digest.ts";
import { namesIn } from "../fs/files.ts";
import { statOf } from "../fs/stat.ts";
import { Damage } from "./damage.ts";
import { blobsOf, type Entry } from "./entry.ts";
import type { Store } from "./store.ts";
import { readUses, usageId } from "./usage.ts";

export interface Item {
  readonly key: string;
  readonly task: string;
  readonly created: number;
  readonly lastUsed: number;
  readonly hits: number;
  /** The size of the entry's own file, without its blobs. */
  readonly size: number;
  readonly blobs: readonly string[];
  /** The base key under which its read set is listed. */
  readonly base?: string;
}

export interface Inventory {
  readonly items: readonly Item[];
  /** Entries that cannot be read, with the reason. */
  readonly damaged: ReadonlyMap<string, string>;
  readonly blobs: ReadonlyMap<string, { readonly size: number; readonly written: number }>;
  readonly size: number;
}

export const keysIn = (store: Store): string[] => namesIn(store.entryPath("")).filter(isDigest);

export function takeInventory(store: Store): Inventory {
  // Blobs are listed before entries. A blob written after this listing is never removed, so no new entry can lose its
  // blobs.
  const blobs = new Map<string, { size: number; written: number }>();
  let size = 0;
  for (const digest of namesIn(store.blobPath("")).filter(isDigest)) {
    const stats = statOf(store.blobPath(digest), false);
    if (stats) blobs.set(digest, { size: stats.size, written: stats.ctimeMs });
    size += stats?.size ?? 0;
  }
  const uses = readUses(store);
  const items: Item[] = [];
  const damaged = new Map<string, string>();
  for (const key of keysIn(store)) {
    let entry: Entry | undefined;
    try {
      entry = store.readEntry(key);
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      damaged.set(key, error.message);
    }
    const stats = entry && statOf(store.entryPath(key), false);
    if (!entry || !stats) continue;
    // The file's time, and not the entry's, since an entry may have been made elsewhere long before it came here.
    const created = stats.mtimeMs;
    const { last = 0, count = 0 } = uses.get(usageId(key)) ?? {};
    const digests = [...new Set(blobsOf(entry).map((blob) => blob.digest))];
    items.push({
      key,
      task: entry.task,
      created,
      lastUsed: Math.max(created, last),
      hits: count,
      size: stats.size,
      blobs: digests,
      base: entry.reads?.base,
    });
    size += stats.size;
  }
  return { items, damaged, blobs, size };
}
