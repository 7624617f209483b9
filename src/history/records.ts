// What the history holds. These shapes are a stored format: within one format, fields may only be added.
import type { Cause, Trace } from "../cache/explain/causes.ts";
import type { BlobRef } from "../cache/store/output.ts";
import type { Args } from "../define/project.ts";
import type { Tags } from "../define/tags.ts";
import type { TaskReport } from "../runner/events.ts";

export const HISTORY_FORMAT = 1;

export interface RunRecord {
  readonly type: "run";
  readonly id: string;
  /** Milliseconds since 1970, at its start. */
  readonly time: number;
  readonly duration: number;
  readonly ok: boolean;
  readonly commit?: string;
  readonly tags?: Tags;
  readonly tasks: readonly TaskRow[];
}

export interface TaskRow extends Pick<TaskReport, "name" | "status" | "duration" | "saved" | "worker" | "error"> {
  /** An uncached task has one too, if its run needed keys. */
  readonly key?: string;
  readonly uncached?: true;
  readonly remote?: true;
  readonly args?: Args;
  readonly tags?: Tags;
  /** The first causes of its miss. */
  readonly causes?: readonly Cause[];
  /** Attempts that failed before the last. */
  readonly retries?: number;
}

/** A path from the root, and the digest of its content. */
export type FileRow = readonly [path: string, digest: string];

/** What stands behind a key. It is written when the key is new to the checkout, and at each execution. */
export interface ResultRecord {
  readonly type: "result";
  /**
   * A `call` is that of a memoized function. A task that only `gathers` is recorded so that lineage can pass through
   * it.
   */
  readonly kind: "cached" | "uncached" | "gathers" | "call";
  readonly key: string;
  readonly task: string;
  readonly place: string;
  readonly time: number;
  readonly commit?: string;
  readonly outcome: "ran" | "cached" | "failed";
  readonly duration: number;
  readonly args: Args;
  readonly tags: Tags;
  readonly trace: Trace;
  readonly inputs: readonly FileRow[];
  readonly outputs: readonly FileRow[];
  readonly value?: BlobRef;
  /** For a task: the keys of its first memoized calls. */
  readonly calls?: readonly string[];
  /** For a call: the digests of the values that it was given. */
  readonly uses?: readonly string[];
  readonly code: readonly (readonly [label: string, place: string, digest: string])[];
}

/** The text of one declaration. */
export interface CodeRecord {
  readonly type: "code";
  readonly digest: string;
  readonly text: string;
}

export type HistoryRecord = RunRecord | ResultRecord | CodeRecord;
