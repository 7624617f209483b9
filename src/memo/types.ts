// The types of memo().
import type { Span } from "../base/quantities.ts";
import type { Serializers } from "../define/serializers.ts";
import type { Tags } from "../define/tags.ts";

export interface MemoOptions<A extends unknown[] = unknown[]> {
  /** Change it to leave every earlier result behind. */
  readonly version?: string | number;
  /** Gives what stands for the arguments in the key, so that some can be left out. */
  readonly key?: (...args: A) => unknown;
  /** The files that the function reads, as globs relative to the working directory. */
  readonly inputs?: readonly string[] | ((...args: A) => readonly string[]);
  /** A call that took less is kept only in memory. */
  readonly minDuration?: Span;
  /** `"memory"` keeps results for the life of the process only, and as they are, so they may be anything. */
  readonly storage?: "memory" | "disk";
  /** Labels for the history. They are no part of the key. */
  readonly tags?: Tags | ((...args: A) => Tags);
  /** Variables that the function closes over, and that you vouch do not change its results. */
  readonly stable?: readonly string[];
  /** Lets arguments and results hold instances of these classes. */
  readonly serializers?: Serializers;
  /** `false` leaves Node's version, the OS, the CPU and the lockfile out of the key, for portable results. */
  readonly strict?: boolean;
  /** `false` keeps the function away from the remote cache. */
  readonly remote?: boolean;
}

/** Counts of the calls in this process. */
export interface MemoStats {
  /** All of the next three. A call that joined an equal one in progress is a memory hit. */
  readonly hits: number;
  readonly memoryHits: number;
  readonly diskHits: number;
  readonly remoteHits: number;
  /** Calls that executed the function. */
  readonly misses: number;
  /** Milliseconds that the hits took when they were executed. */
  readonly saved: number;
}

export interface Memo<A extends unknown[], R> {
  (...args: A): Promise<R>;
  /** The key of this call, as `ntask history` takes it. */
  key(...args: A): Promise<string>;
  /** Whether this call would be a hit. */
  has(...args: A): Promise<boolean>;
  /** Executes the function, and replaces the stored result. */
  refresh(...args: A): Promise<R>;
  /** Drops all its results from memory and from the local store, those of earlier versions too. */
  clear(): Promise<void>;
  readonly stats: MemoStats;
}
