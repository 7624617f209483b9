// What a run needs of a remote cache. src/remote implements it.
import type { Matcher } from "../base/patterns.ts";
import type { FoundSet } from "./reads/read-set.ts";
import type { Entry } from "./store/entry.ts";
import type { Store } from "./store/store.ts";

export interface Fetched {
  readonly entry?: Entry;
  /** Why an entry that was there could not be used. */
  readonly refused?: string;
}

export interface Uploads {
  readonly done: number;
  readonly total: number;
  readonly bytes: number;
}

export interface SharedCache {
  readonly reads: boolean;
  readonly writes: boolean;
  /** Reads and checks an entry, without its content, and writes nothing. */
  find(key: string, declared: Matcher): Promise<Fetched>;
  /** Brings an entry and its content into the local store, once all of it is verified. */
  fetch(key: string, declared: Matcher): Promise<Fetched>;
  /** The read sets under a base key. Their paths are downloaded when they are asked for. Nothing is written. */
  readSets(base: string): Promise<FoundSet[]>;
  /** Uploads a local entry. It never rejects, and resolves to whether the remote now has it. */
  send(entry: Entry): Promise<boolean>;
  /** Waits for the uploads, and gives the warnings that had to wait for the end. */
  finish(onProgress: (uploads: Uploads) => void): Promise<void>;
}

export type OpenRemote = (context: {
  readonly store: Store;
  readonly signal: AbortSignal;
  /** Warns once for each topic. */
  readonly warn: (message: string, topic: string) => void;
}) => Promise<SharedCache>;
