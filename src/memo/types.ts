// The types of memo().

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
