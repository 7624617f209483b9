// The ways in which a task's turn can end.
import type { Cause } from "../../cache/explain/causes.ts";
import type { MissCause } from "../../cache/explain/decisions.ts";
import type { EntrySource } from "../../cache/store/lookup.ts";
import type { Output } from "../../cache/store/output.ts";
import type { EntrySummary } from "../../cache/store/summary.ts";
import type { TaskRef } from "../../define/project.ts";
import type { Reads } from "./keyed.ts";
import type { TaskValue } from "./results.ts";

/** What a task leaves for its dependents and for the history. */
export interface Finished {
  /** Absent if it could not be taken, and for an uncached task in a run that needs no keys. */
  readonly key: string | undefined;
  readonly value?: TaskValue;
  /** The read set in its key. */
  readonly reads?: Reads;
  /** If it declares outputs: the digest of those that it left on disk. */
  readonly outputsDigest?: string;
  /**
   * Set if what it made may not be what its key stands for, as when an input changed while it ran. It is mixed into
   * its dependents' keys, so that a clean run never hits on their results.
   */
  readonly salt?: string;
  /** If it was executed here: what it wrote, and the keys of its memoized calls. */
  readonly outputs?: readonly Output[];
  readonly calls?: ReadonlySet<string>;
  /** Set if its body has used `run()`: for which tasks. */
  readonly called?: readonly TaskRef[];
}

export interface Served extends Finished {
  readonly kind: "served";
  readonly key: string;
  readonly source: EntrySource["name"];
  readonly summary: EntrySummary;
}

export interface Executed extends Finished {
  readonly kind: "executed";
  readonly cause: MissCause;
  /** The cause in full, as it was shown when the task started. */
  readonly causes: readonly Cause[];
  readonly duration: number;
  /** Set if it failed. */
  readonly error?: string;
  /** For a cached task that succeeded: why its result is not in the store. */
  readonly notStored?: string;
  readonly worker?: string;
}

export interface NotExecuted extends Finished {
  /**
   * `gathered`: it has no body. `service`: it starts when a dependent needs it. `assumed`: this process takes its
   * result on trust, from an earlier run of the watch, from the machine that sent the job, or as a prediction.
   */
  readonly kind: "gathered" | "service" | "assumed";
}

/** It did not get as far as a result, and leaves nothing. */
export interface Abandoned {
  readonly kind: "abandoned";
  readonly status: "skipped" | "failed";
  readonly error: string;
}

export type Outcome = Served | Executed | NotExecuted | Abandoned;

export const NOT_STARTED: Abandoned = { kind: "abandoned", status: "skipped", error: "the run was stopping" };
